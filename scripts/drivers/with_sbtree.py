"""Times our Python package for the benchmark.

each|batch INDEX PHRASES
count-ids|batch-ids|next|score INDEX IDS
"""

import sys
import time
from functools import partial
from typing import Any

import numpy

import sbtree
from timing import read_ids, read_phrases, report, time_calls


def batch(index: sbtree.Index, phrases: Any) -> None:
    start = time.monotonic()
    counts = index.count_many(phrases)
    seconds = time.monotonic() - start
    report(counts.tolist(), seconds)


def summarise_next(index: sbtree.Index, ids: list[int]) -> list[int]:
    found = index.next(ids)
    return [found.context_count, len(found.counts), int(found.counts[0])]


def score(index: sbtree.Index, texts: list[list[int]]) -> None:
    start = time.monotonic()
    scores = [index.score(text) for text in texts]
    seconds = time.monotonic() - start
    columns = [[own.context_lengths, own.context_counts, own.counts] for own in scores]
    report(numpy.hstack(columns).T.tolist(), seconds)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["each", index, phrases]:
            time_calls(sbtree.Index(index).count, read_phrases(phrases))
        case ["batch", index, phrases]:
            batch(sbtree.Index(index), read_phrases(phrases))
        case ["count-ids", index, ids]:
            time_calls(sbtree.Index(index).count, read_ids(ids))
        case ["batch-ids", index, ids]:
            batch(sbtree.Index(index), numpy.array(read_ids(ids)))
        case ["next", index, ids]:
            time_calls(partial(summarise_next, sbtree.Index(index)), read_ids(ids))
        case ["score", index, ids]:
            score(sbtree.Index(index), read_ids(ids))
        case _:
            sys.exit(__doc__)
