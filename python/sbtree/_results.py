"""What the calls return. Offsets count bytes of UTF-8, not characters, or else tokens."""

from pathlib import Path
from typing import NamedTuple

import numpy
from numpy.typing import NDArray


class _BuildFigures(NamedTuple):
    algorithm: str
    documents: int
    text_bytes: int
    index_bytes: int
    reads: int
    writes: int
    notices: list[str]


class BuildReport(_BuildFigures):
    """A tuple of seven. `skipped` (broken records and files) and `tokens` are only attributes."""

    skipped: int = 0
    tokens: int = 0


class Continuations(NamedTuple):
    """What follows a context, the most frequent first. The symbol -1 is the end of a document."""

    symbols: NDArray[numpy.int64]
    counts: NDArray[numpy.int64]
    probabilities: NDArray[numpy.float64]
    context_length: int
    context_count: int


class Scores(NamedTuple):
    """An entry for each symbol of a text, given the longest context before it that occurs."""

    symbols: NDArray[numpy.int64]
    context_lengths: NDArray[numpy.int64]
    context_counts: NDArray[numpy.int64]
    counts: NDArray[numpy.int64]
    probabilities: NDArray[numpy.float64]


class CleanedFile(NamedTuple):
    """The bytes are those of the records' text, except where they are the file's."""

    file: Path
    output: Path
    records_in: int
    records_out: int
    bytes_in: int
    bytes_out: int
    range_bytes: int
    file_bytes_in: int
    file_bytes_out: int


class _CleanSums(NamedTuple):
    files: list[CleanedFile]
    records_in: int
    records_out: int
    bytes_in: int
    bytes_out: int
    range_bytes: int
    file_bytes_in: int
    file_bytes_out: int
    skipped: int
    reads: int
    writes: int
    notices: list[str]


class CleanReport(_CleanSums):
    """The files, and the sums of their figures. Those of a test set are only in attributes."""

    test_items: int = 0
    too_short: int = 0
    skipped_tests: int = 0
    records_with_test_data: int = 0


class Document(NamedTuple):
    name: str
    number: int
    length: int


class Match(NamedTuple):
    document: str
    document_number: int
    offset: int
    strand: str = "+"
    mismatches: int = 0


class RegexMatch(Match):
    """A `Match`, with its `length` as an attribute."""

    length: int = 0


class Stretch(NamedTuple):
    """A range of a query's document that occurs in the index."""

    document: str
    document_number: int
    start: int
    end: int
    occurrence_count: int
    occurrences: list[Match]


class Repeat(NamedTuple):
    length: int
    occurrence_count: int
    occurrences: list[Match]


class _Range(NamedTuple):
    document: str
    document_number: int
    start: int
    end: int


class Passage(_Range):
    """A tuple of four. Where its first window first occurs is only in attributes."""

    earlier_document: str = ""
    earlier_document_number: int = 0
    earlier_offset: int = 0


class _Overlap(NamedTuple):
    document: str
    length: int
    share: float
    ranges: list[tuple[int, int]]


class Overlap(_Overlap):
    """A document of a test set, and its (start, end) ranges that occur in the corpus.

    The attribute `too_short` says that it was not checked.
    """

    too_short: bool = False


class Mum(NamedTuple):
    """Offsets count from 0; on the strand "-", the query's in its reverse complement."""

    reference: str
    reference_offset: int
    query: str
    query_offset: int
    length: int
    strand: str
