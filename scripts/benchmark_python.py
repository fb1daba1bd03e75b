#!/usr/bin/env python3
"""Times `Index.count_many` beside `sbtree count`, on a million patterns drawn from an index."""

import argparse
import random
import subprocess
import tempfile
import time
from pathlib import Path

import sbtree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help="the sbtree command")
    parser.add_argument("index", type=Path, help="an index whose first document is large")
    args = parser.parse_args()

    text, generator = sbtree.Index(args.index).extract(0), random.Random(1)
    starts = [generator.randrange(len(text) - 32) for _ in range(1_000_000)]
    patterns = [text[start : start + 32] for start in starts]
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(f"{pattern.hex()}\n" for pattern in patterns)
        file.flush()
        # The first round brings the index into the page cache.
        for _ in range(2):
            start = time.monotonic()
            line = [args.command, "count", args.index, "--hex", "-f", file.name]
            subprocess.run(line, check=True, stdout=subprocess.DEVNULL)
            middle = time.monotonic()
            sbtree.Index(args.index).count_many(patterns)
            command, python = middle - start, time.monotonic() - middle
    print(f"command {1e6 / command:,.0f} a second, count_many {1e6 / python:,.0f} a second")


if __name__ == "__main__":
    main()
