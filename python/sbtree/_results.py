"""What the calls return. Offsets count bytes of UTF-8, not characters."""

from typing import NamedTuple


class _BuildFigures(NamedTuple):
    algorithm: str
    documents: int
    text_bytes: int
    index_bytes: int
    reads: int
    writes: int
    notices: list[str]


class BuildReport(_BuildFigures):
    """A tuple of seven. `skipped`, the number of broken records and files, is only an attribute."""

    skipped: int = 0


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


class Repeat(NamedTuple):
    length: int
    occurrence_count: int
    occurrences: list[Match]


class Passage(NamedTuple):
    document: str
    document_number: int
    start: int
    end: int


class Overlap(NamedTuple):
    """A document of a test set, and its (start, end) ranges that occur in the corpus."""

    document: str
    length: int
    share: float
    ranges: list[tuple[int, int]]


class Mum(NamedTuple):
    """Offsets count from 0; on the strand "-", the query's in its reverse complement."""

    reference: str
    reference_offset: int
    query: str
    query_offset: int
    length: int
    strand: str
