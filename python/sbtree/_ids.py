"""Arrays of token ids, as the native module takes and gives them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy

from ._results import Continuations, Scores
from ._values import IdArray, Pattern

_ROWS_AT_ONCE = 4096


def plain(pattern: Pattern) -> Any:
    """Text as it is, and ids as a sequence of Python's own integers."""
    return pattern.tolist() if isinstance(pattern, numpy.ndarray) else pattern


def plain_rows(patterns: Iterable[Pattern]) -> Iterator[Any]:
    if isinstance(patterns, numpy.ndarray) and patterns.ndim == 2:
        for start in range(0, len(patterns), _ROWS_AT_ONCE):
            yield from patterns[start : start + _ROWS_AT_ONCE].tolist()
    else:
        yield from map(plain, patterns)


def to_bytes(ids: IdArray) -> bytes:
    """Native 32-bit integers."""
    array = numpy.asarray(ids)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError("a document of ids must be a flat sequence of integers")
    if array.size and not 0 <= int(array.min()) <= int(array.max()) < 2**32:
        raise ValueError("an id is negative, or has more than 32 bits")
    return array.astype(numpy.uint32).tobytes()


def _columns(table: bytes, count: int) -> Any:
    return numpy.frombuffer(table, numpy.int64).reshape(-1, count).T.copy()


def continuations_of(table: bytes, context_length: int, context_count: int) -> Continuations:
    symbols, counts = _columns(table, 2)
    return Continuations(
        symbols, counts, counts / max(context_count, 1), context_length, context_count
    )


def scores_of(table: bytes) -> Scores:
    symbols, lengths, totals, counts = _columns(table, 4)
    return Scores(symbols, lengths, totals, counts, counts / numpy.maximum(totals, 1))
