"""The calls that work on paths."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from . import _native
from ._notices import log_notices
from ._results import BuildReport, Mum
from ._values import Inputs, PathLike, Setting, Text, decode_name, encode_name, encode_settings


def build(inputs: Inputs, output: PathLike, **settings: Setting) -> BuildReport:
    """Builds an index in the folder `output`. After an interruption, the same call resumes.

    `inputs` is a file or folder, several of them, or any iterable of (name, text) pairs, which is
    read one pair at a time. Settings: memory, block_size, threads, tmp_dir, max_disk, io,
    algorithm, starts, format, field, id_field, keep_fields, encoding, on_error, include, exclude,
    gitignore, normalize, ignore_case, force and skip_if_built.
    """
    return write_documents(inputs, Path(output), False, settings)


def write_documents(
    inputs: Inputs,
    output: Path,
    adds: bool,
    settings: dict[str, Setting],
    watch: Callable[[list[str]], None] = log_notices,
) -> BuildReport:
    """`watch` gets the new notices many times a second, and stops the build by raising."""
    notices: list[str] = []

    def keep_notices(new: list[str]) -> None:
        notices.extend(new)
        watch(new)

    rest: Iterator[Any] = iter([inputs] if isinstance(inputs, str | os.PathLike) else inputs)
    first = list(itertools.islice(rest, 1))
    items = itertools.chain(first, rest)
    are_paths = all(isinstance(item, str | os.PathLike) for item in first)
    paths, documents = (
        ([Path(item) for item in items], None) if are_paths else ([], _flatten(items))
    )
    algorithm, figures = _native.build(
        paths, documents, output, adds, encode_settings(settings), keep_notices
    )
    count, text_bytes, index_bytes, reads, writes, skipped = figures
    report = BuildReport(algorithm, count, text_bytes, index_bytes, reads, writes, notices)
    report.skipped = skipped
    return report


def _flatten(pairs: Iterable[tuple[Text | int, Text]]) -> Iterator[Text]:
    for name, text in pairs:
        yield encode_name(name)
        yield text


def discard(output: PathLike) -> bool:
    """Removes what an unfinished build left, and says whether there was any. An index stays."""
    return _native.discard(Path(output))


def merge(
    inputs: Iterable[PathLike], output: PathLike, *, force: bool = False, **settings: Setting
) -> None:
    """Joins indexes that were built apart, without sorting again."""
    _native.merge([Path(path) for path in inputs], Path(output), force, encode_settings(settings))


def mums(
    reference: PathLike,
    query: PathLike,
    min_length: int = 20,
    *,
    both_strands: bool = False,
    **settings: Setting,
) -> Iterator[Mum]:
    """The maximal unique matches of two FASTA files, as `mummer -mum` finds them."""
    rows = _native.mums(
        Path(reference), Path(query), min_length, both_strands, encode_settings(settings)
    )
    return (
        Mum(decode_name(record), start, decode_name(other), other_start, length, "+-"[strand])
        for record, start, other, other_start, length, strand in rows
    )
