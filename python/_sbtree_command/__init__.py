"""Starts the `sbtree` command, which lives in the extension module.

This is outside the package, whose import of NumPy would take longer than most commands, and more
memory than a small cap allows.
"""

import os
import signal
import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType


def load_extension() -> ModuleType:
    package = find_spec("sbtree")
    spec = package and PathFinder.find_spec("sbtree._native", package.submodule_search_locations)
    if spec is None or spec.loader is None:
        sys.exit("sbtree: error: the extension module is missing: install the package again")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def fill_closed_streams() -> None:
    """As a Rust program does at its start. Otherwise rows could go to a file of an index."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)


def main() -> None:
    # Python's handler only sets a flag, which nothing would look at. An ignored Ctrl-C stays so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    fill_closed_streams()
    load_extension().run_command(sys.argv)
