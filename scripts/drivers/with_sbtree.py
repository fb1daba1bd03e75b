"""Times our Python package for the benchmark: `each INDEX PHRASES` or `batch INDEX PHRASES`."""

import sys
import time

import sbtree
from timing import read_phrases, report, time_calls


def batch(index: sbtree.Index, phrases: list[str]) -> None:
    start = time.monotonic()
    counts = index.count_many(phrases)
    seconds = time.monotonic() - start
    report(counts.tolist(), seconds)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["each", index, phrases]:
            time_calls(sbtree.Index(index).count, read_phrases(phrases))
        case ["batch", index, phrases]:
            batch(sbtree.Index(index), read_phrases(phrases))
        case _:
            sys.exit(__doc__)
