"""Tells whether two processes have opened the same version of an index.

Every commit changes the manifest, and never back. So they have if it was the same before the first
opened the index as after the second did.
"""

import contextlib
import hashlib
from collections.abc import Iterator
from pathlib import Path

from ._native import SbtreeError


def read_version(index: Path) -> bytes | None:
    try:
        return hashlib.sha256((index / "manifest").read_bytes()).digest()
    except OSError:
        # Opening the index says better what is wrong.
        return None


@contextlib.contextmanager
def expect_version(index: Path, version: bytes | None, when: str) -> Iterator[None]:
    """Goes around the second opening, whose own failure may be due to the change."""
    try:
        yield
    finally:
        if read_version(index) != version:
            raise SbtreeError(f"{index} was changed or removed {when}")
