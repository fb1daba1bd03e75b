#!/usr/bin/env python3
"""Checks what ARCHITECTURE.md says of the code.

Imports point down its table and form no circle, and only `sys/` calls the operating system.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "src"
# These only gather what the folders offer.
ABOVE_ALL = {"lib.rs", "main.rs", "internals.rs"}
SYSTEM_CALL = re.compile(r'\b(libc|io_uring|target_os|os::linux)\b|"/(proc|sys)\b')

Module = tuple[str, ...]


def rows() -> dict[str, int]:
    """Each folder's row in the table, from the top."""
    lines = (ROOT / "ARCHITECTURE.md").read_text().splitlines()
    cells = [line.split("|")[1] for line in lines if re.match(r"\| `\w+/`", line)]
    return {name: row for row, cell in enumerate(cells) for name in re.findall(r"`(\w+)/`", cell)}


def module_of(file: Path) -> Module:
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


def code_of(file: Path) -> str:
    """A file without its comments and its tests."""
    return re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]\nmod tests {")[0])


def expand(tree: str) -> Iterator[str]:
    """The paths of a `use` tree."""
    group = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if group is None:
        yield from filter(None, tree.split(","))
        return
    paths = ",".join(group[1] + item for item in group[2].split(",") if item)
    yield from expand(tree[: group.start()] + paths + tree[group.end() :])


class Crate:
    def __init__(self) -> None:
        files = (file for file in SOURCE.rglob("*.rs") if file.name != "tests.rs")
        self.files = {module_of(file): file for file in files}

    def uses(self, module: Module, prefix: str) -> Iterator[list[str]]:
        for tree in re.findall(rf"^\s*{prefix}use ([^;]+);", code_of(self.files[module]), re.M):
            for path in expand(re.sub(r"\s+as\s+\w+|\s+", "", tree)):
                yield path.split("::")

    def home(self, module: Module, path: list[str]) -> Module | None:
        """The file that defines what `module` calls `path`; None for another crate's."""
        if path[0] == "crate":
            module, path = (), path[1:]
        elif path[0] != "super" and (*module, path[0]) not in self.files:
            return None
        for name in path:
            if name == "super":
                module = module[:-1]
            elif (*module, name) in self.files:
                module = (*module, name)
            else:
                offered = (use for use in self.uses(module, r"pub\S* ") if use[-1] == name)
                return next((self.home(module, use) for use in offered), module)
        return module

    def imports(self, module: Module) -> set[Module]:
        body = re.sub(r"^\s*(pub\S* )?use [^;]+;", "", code_of(self.files[module]), flags=re.M)
        inline = [path.split("::") for path in re.findall(r"(?<![\w:])[a-z_]+(?:::\w+)+", body)]
        homes = (self.home(module, path) for path in [*self.uses(module, ""), *inline])
        return {home for home in homes if home and home != module}


def system_calls() -> Iterator[str]:
    for file in [*SOURCE.rglob("*.rs"), *(ROOT / "python/src").rglob("*.rs")]:
        call = SYSTEM_CALL.search(re.sub(r"//.*", "", file.read_text()))
        if call and not file.is_relative_to(SOURCE / "sys"):
            yield f"{file.relative_to(ROOT)} has {call[0]}, which belongs in src/sys/"


def faults() -> Iterator[str]:
    crate = Crate()
    row = rows()
    # The files directly in `src/` share this row, within which any import is allowed.
    shared = row["parallel"]
    checked = (module for module, file in crate.files.items() if file.name not in ABOVE_ALL)
    graph = {module: crate.imports(module) for module in checked}
    for module, imported in graph.items():
        file = crate.files[module].relative_to(ROOT)
        if (SOURCE / module[0]).is_dir() and module[0] not in row:
            yield f"{file} is in a folder that ARCHITECTURE.md does not list"
        for other in imported:
            own, theirs = row.get(module[0], shared), row.get(other[0], shared)
            is_below = theirs > own or theirs == own == shared
            if other[0] != module[0] and not is_below:
                yield f"{file} imports {'::'.join(other)}, which is not below it"
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        yield "a circle: " + " <- ".join("::".join(module) for module in error.args[1])


if __name__ == "__main__":
    sys.exit("\n".join([*faults(), *system_calls()]) or None)
