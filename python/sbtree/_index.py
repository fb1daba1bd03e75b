"""An open index."""

import json
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy
from numpy.typing import NDArray

from . import _ids, _native
from ._building import write_documents
from ._notices import log_notices
from ._results import (
    BuildReport,
    Continuations,
    Document,
    Match,
    Overlap,
    Passage,
    RegexMatch,
    Repeat,
    Scores,
    Stretch,
)
from ._values import (
    UNLIMITED,
    IdArray,
    Inputs,
    NativeSetting,
    PathLike,
    Pattern,
    Setting,
    Text,
    decode_name,
    encode_name,
    encode_settings,
    many,
)
from ._version import expect_version, read_version


def _rules(rules: dict[str, Setting | bytes]) -> dict[str, NativeSetting]:
    settings = {name: value for name, value in rules.items() if not isinstance(value, bytes)}
    if (wildcard := rules.get("wildcard")) is not None:
        encoded = wildcard if isinstance(wildcard, bytes) else str(wildcard).encode()
        if len(encoded) != 1:
            raise ValueError("the wildcard must be one byte")
        settings["wildcard"] = encoded[0]
    return encode_settings(settings)


def _limit(limit: int | None) -> int:
    return UNLIMITED if limit is None else limit


def _which(document: Text | int) -> bytes | int:
    return document if isinstance(document, int) else encode_name(document)


def _document(row: list[Any]) -> Document:
    return Document(decode_name(row[0]), *row[1:])


def _match(row: list[Any]) -> Match:
    name, number, offset, strand, mismatches, _ = row
    return Match(decode_name(name), number, offset, "+-"[strand], mismatches)


def _regex_match(row: list[Any]) -> Match:
    match = RegexMatch(*_match(row))
    match.length = row[-1]
    return match


def _stretch(row: list[Any]) -> Stretch:
    name, number, start, end, count = row[:5]
    occurrences = [_match(row[first : first + 6]) for first in range(5, len(row), 6)]
    return Stretch(decode_name(name), number, start, end, count, occurrences)


def _repeat(row: list[Any]) -> Repeat:
    places = zip(map(decode_name, row[2::3]), row[3::3], row[4::3], strict=True)
    return Repeat(row[0], row[1], [Match(*place) for place in places])


class Index:
    """An index on disk. Threads and forks may share it, and it pickles as its path and settings.

    Settings: memory, cache, threads, tmp_dir and io. A pattern is `bytes`, or a `str` for its
    UTF-8. In a token index it may also be an array or a list of ids, and lengths count tokens.
    The rules of a search are word, both_strands, mismatches, wildcard and iupac, or else regex.
    A document is given by its name, or as an `int` by its number.
    """

    def __init__(self, path: PathLike, **settings: Setting) -> None:
        self.__setstate__((Path(path).absolute(), settings))
        if settings.get("block_size") is not None:
            log_notices(["`block_size` has no effect: an index keeps the blocks it was built with"])

    def __getstate__(self) -> tuple[Path, dict[str, Setting]]:
        return self.path, self._settings

    def __setstate__(self, state: tuple[Path, dict[str, Setting]]) -> None:
        self.path, self._settings = state
        self.reopen()

    def __repr__(self) -> str:
        return f"Index({str(self.path)!r})"

    def reopen(self) -> None:
        """Shows what others have committed since, and starts the counters again."""
        version = read_version(self.path)
        self._native = _native.Index(self.path, encode_settings(self._settings))
        self._version = version

    def _usable(self) -> _native.Index:
        """A child that was forked during a call may have inherited held locks, so it opens anew."""
        if not self._native.is_usable():
            with expect_version(
                self.path, self._version, "since the parent opened it: call reopen()"
            ):
                native = _native.Index(self.path, encode_settings(self._settings))
            self._native = native
        return self._native

    def info(self) -> dict[str, Any]:
        """The keys of `sbtree info`."""
        return self._usable().info()

    def stats(self) -> dict[str, int]:
        """The counters: queries, reads, writes, node_reads, text_reads and cache_hits."""
        return self._usable().stats()

    def count(self, pattern: Pattern, **rules: Setting | bytes) -> int:
        """The number of matches, overlapping ones included."""
        if rules:
            return int(self.count_many([pattern], **rules)[0])
        return self._usable().count(_ids.plain(pattern))

    def count_many(
        self, patterns: Iterable[Pattern], **rules: Setting | bytes
    ) -> NDArray[numpy.int64]:
        """The counts of any number of patterns, as one batch on all threads."""
        native = self._usable()
        is_tokens = native.info()["starts"] == "tokens"
        given: Any = many(patterns)
        strings = map(native.pattern, _ids.plain_rows(given)) if is_tokens else iter(given)
        counts = native.count_many(strings, _rules(rules))
        return numpy.frombuffer(counts, numpy.int64).copy()

    def locate(
        self,
        pattern: Pattern,
        limit: int | None = None,
        *,
        sample: int | None = None,
        seed: int | None = None,
        **rules: Setting | bytes,
    ) -> Iterator[Match]:
        """The matches, or so many drawn at random, lazily, by document and then offset."""
        if sample is not None and limit is not None:
            raise ValueError("limit and sample exclude each other")
        draw = None if sample is None else (sample, secrets.randbits(64) if seed is None else seed)
        rows = self._usable().locate(_ids.plain(pattern), _limit(limit), draw, _rules(rules))
        return map(_regex_match if rules.get("regex") else _match, rows)

    def select(
        self,
        patterns: Iterable[Pattern],
        not_: Iterable[Pattern] = (),
        within: int | None = None,
        **rules: Setting | bytes,
    ) -> Iterator[Document]:
        """The documents that have all `patterns`, at most `within` apart, and none of `not_`."""
        wanted, unwanted = (list(_ids.plain_rows(many(own))) for own in (patterns, not_))
        return map(
            _document, self._usable().select(wanted, unwanted, _limit(within), _rules(rules))
        )

    def matches(
        self, path: PathLike, min_length: int, limit: int | None = 100, **settings: Setting
    ) -> Iterator[Stretch]:
        """The maximal stretches of a file's documents that occur, each with `limit` occurrences.

        Settings: both_strands, max_count, and those of input.
        """
        rows = self._usable().matches(
            Path(path), min_length, _limit(limit), encode_settings(settings)
        )
        return map(_stretch, rows)

    def match_lengths(
        self, path: PathLike, **settings: Setting
    ) -> Iterator[tuple[str, NDArray[numpy.int64]]]:
        """Each document's name, and the length of the longest match from each of its offsets."""
        rows = self._usable().match_lengths(Path(path), encode_settings(settings))
        return (
            (decode_name(name), numpy.frombuffer(table, numpy.int64).copy())
            for name, _, table in rows
        )

    def extract(self, document: Text | int, start: int = 0, length: int | None = None) -> bytes:
        """The stored bytes, or decoded tokens. Finding a name, unlike a number, takes a scan."""
        return self._usable().extract(_which(document), start, _limit(length))

    def extract_ids(
        self, document: Text | int, start: int = 0, length: int | None = None
    ) -> NDArray[numpy.uint32]:
        """As `extract`, for the ids of a token index."""
        ids = self._usable().extract_ids(_which(document), start, _limit(length))
        return numpy.frombuffer(ids, numpy.uint32).copy()

    def tokenize(self, text: Text) -> NDArray[numpy.uint32]:
        """The ids that a search for `text` looks for."""
        return numpy.array(self._usable().tokenize(text), numpy.uint32)

    def decode(self, ids: IdArray) -> str:
        """The text of some ids."""
        return self._usable().decode(_ids.plain(ids))

    def next(
        self, pattern: Pattern, top: int | None = None, *, backoff: bool = False
    ) -> Continuations:
        """The symbols that follow `pattern`, or with `backoff`, its longest end that occurs."""
        found = self._usable().next(_ids.plain(pattern), _limit(top), backoff)
        return _ids.continuations_of(*found)

    def score(self, text: Pattern) -> Scores:
        """Predicts each symbol of one text from the longest context before it that occurs."""
        return _ids.scores_of(self._usable().score(_ids.plain(text)))

    def score_file(self, path: PathLike, **settings: Setting) -> Iterator[tuple[str, Scores]]:
        """The name and scores of each document of a file or folder that is not empty, lazily."""
        rows = self._usable().score_file(Path(path), encode_settings(settings))
        return ((decode_name(name), _ids.scores_of(table)) for name, _, table in rows)

    def fields(self, document: Text | int) -> dict[str, Any]:
        """What `keep_fields` has stored of a document's record."""
        return dict(json.loads(self._usable().fields(_which(document))))

    def documents(self) -> Iterator[Document]:
        """All documents, lazily, in order."""
        return map(_document, self._usable().documents())

    def verify(self) -> None:
        """Raises `SbtreeError` unless checksums, tree and suffix order are all sound."""
        self._usable().verify()

    def add(self, inputs: Inputs, **settings: Setting) -> BuildReport:
        """Adds documents in one commit. It takes the inputs and settings of `build`."""
        # Those two were given for opening, and are no mistake of this call.
        own = self._settings | {"cache": None, "block_size": None}
        report = write_documents(inputs, self.path, True, own | settings)
        self.reopen()
        return report

    def remove(self, names: Text | Iterable[Text]) -> int:
        """Removes every document with one of the names in one commit, and gives their number."""
        encoded = map(encode_name, [names] if isinstance(names, str | bytes) else names)
        removed = _native.remove(self.path, encoded, encode_settings(self._settings))
        self.reopen()
        return removed

    def compact(self) -> None:
        """Makes the index one segment, which the repeats need."""
        _native.compact(self.path, encode_settings(self._settings))
        self.reopen()

    def longest_repeat(self, limit: int | None = 100, *, only_bases: bool = False) -> Repeat:
        """The longest string that occurs twice, with its first `limit` occurrences."""
        return _repeat(next(self._usable().longest_repeat(_limit(limit), only_bases)))

    def repeats(
        self, min_length: int, limit: int | None = 100, *, only_bases: bool = False
    ) -> Iterator[Repeat]:
        """The maximal repeats, lazily, each with its first `limit` occurrences."""
        return map(_repeat, self._usable().repeats(min_length, _limit(limit), only_bases))

    def common(self, min_docs: int | None = None, limit: int | None = 100) -> Repeat:
        """The longest string in all documents, or in `min_docs` of them."""
        wanted = self.info()["documents"] if min_docs is None else min_docs
        return _repeat(next(self._usable().common(wanted, _limit(limit))))

    def duplicates(self, min_length: int) -> Iterator[Passage]:
        """The ranges to cut so that each passage of `min_length` bytes keeps its first copy."""
        rows = self._usable().duplicates(min_length)
        return map(_passage, rows)

    def overlap(
        self, test_set: PathLike, min_length: int, **settings: Setting
    ) -> Iterator[Overlap]:
        """Each document of a file or folder, with its ranges that occur in the corpus.

        One that is shorter than `min_length` is not checked: it is `too_short`, and a warning
        says how many are.
        """
        rows = self._usable().overlap(Path(test_set), min_length, encode_settings(settings))
        for name, _, length, covered, too_short, *ends in rows:
            ranges = list(zip(ends[::2], ends[1::2], strict=True))
            overlap = Overlap(decode_name(name), length, covered / max(length, 1), ranges)
            overlap.too_short = bool(too_short)
            yield overlap

    def lce(self, document: Text | int, offset: int, other: Text | int, other_offset: int) -> int:
        """How many bytes are equal from two places on."""
        return self._usable().lce((_which(document), offset), (_which(other), other_offset))


def _passage(row: list[Any]) -> Passage:
    passage = Passage(decode_name(row[0]), *row[1:4])
    passage.earlier_document = decode_name(row[4])
    passage.earlier_document_number, passage.earlier_offset = row[5:]
    return passage
