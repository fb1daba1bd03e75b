"""What the drivers share. Each runs under an interpreter that has its package."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

Query = TypeVar("Query")

SECONDS = 3
WARM_UP_CALLS = 50


def read_documents(corpus: str) -> Iterator[str]:
    with open(corpus, "rb") as lines:
        yield from (json.loads(line)["text"] for line in lines)


def read_phrases(path: str) -> list[str]:
    return list(json.loads(Path(path).read_text()))


def read_ids(path: str) -> list[list[int]]:
    return list(json.loads(Path(path).read_text()))


def report(counts: list[Any], seconds: float) -> None:
    print(json.dumps({"counts": counts, "seconds": seconds}))


def time_calls(count: Callable[[Query], Any], queries: Sequence[Query]) -> None:
    """Answers one query a call, until they or the time run out."""
    # An index may load its parts on first use.
    for query in queries[-WARM_UP_CALLS:]:
        count(query)
    counts, start = [], time.monotonic()
    for query in queries:
        counts.append(count(query))
        if time.monotonic() - start > SECONDS:
            break
    report(counts, time.monotonic() - start)
