#!/usr/bin/env python3
"""Prints the corpus prose-95M as JSONL, from Debian packages unpacked in a folder."""

import gzip
import json
import sys
from collections.abc import Iterator
from pathlib import Path

LINES_A_PIECE = 200


def documents(root: Path) -> Iterator[tuple[str, str]]:
    manual = root / "usr/share/doc/linux-doc-6.1"
    for page in sorted(manual.rglob("*.rst.txt")):
        yield str(page.relative_to(manual)), page.read_text(encoding="utf-8")
    for name in ["gcide", "wn"]:
        with gzip.open(root / f"usr/share/dictd/{name}.dict.dz", "rt", encoding="latin-1") as file:
            lines = file.readlines()
        for start in range(0, len(lines), LINES_A_PIECE):
            yield f"{name}:{start + 1}", "".join(lines[start : start + LINES_A_PIECE])


if __name__ == "__main__":
    for name, text in documents(Path(sys.argv[1])):
        print(json.dumps({"id": name, "text": text}))
