"""The calls that work on paths."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy

from . import _ids, _native
from ._notices import log_notices
from ._results import BuildReport, Mum
from ._values import Inputs, PathLike, Setting, Text, decode_name, encode_name, encode_settings


def build(inputs: Inputs, output: PathLike, **settings: Setting) -> BuildReport:
    """Builds an index in the folder `output`. After an interruption, the same call resumes.

    `inputs` is a file or folder, several of them, or any iterable of (name, text) pairs, which is
    read one pair at a time. Arrays of ids, with or without names, make a token index.
    Settings: memory, block_size, threads, tmp_dir, max_disk, io, algorithm, starts, tokenizer, eos,
    format, field, id_field, keep_fields, encoding, on_error, include, exclude,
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

    is_one_array = isinstance(inputs, numpy.ndarray) and inputs.ndim == 1
    is_one = is_one_array or isinstance(inputs, str | os.PathLike)
    given: Any = [inputs] if is_one else inputs
    rest: Iterator[Any] = iter(given)
    first = list(itertools.islice(rest, 1))
    items = itertools.chain(first, rest)
    are_paths = all(isinstance(item, str | os.PathLike) for item in first)
    paths, documents = [Path(item) for item in items] if are_paths else [], None
    if not are_paths:
        is_named = _is_pair(first[0])
        pairs = map(tuple, items) if is_named else enumerate(items)
        _, sample = first_pair = next(pairs)
        has_ids = not isinstance(sample, str | bytes)
        if has_ids:
            is_narrow = isinstance(sample, numpy.ndarray) and sample.itemsize <= 2
            settings = {"has_ids": True, "format": "u16" if is_narrow else "u32"} | settings
        documents = _flatten(itertools.chain([first_pair], pairs), has_ids)
    algorithm, figures = _native.build(
        paths, documents, output, adds, encode_settings(settings), keep_notices
    )
    count, text_bytes, index_bytes, reads, writes, skipped, tokens = figures
    report = BuildReport(algorithm, count, text_bytes, index_bytes, reads, writes, notices)
    report.skipped, report.tokens = skipped, tokens
    return report


def _is_pair(item: Any) -> bool:
    """Whether it is no array of ids."""
    if isinstance(item, numpy.ndarray):
        return item.dtype.kind not in "iu" and item.size > 0
    return not isinstance(item, list | tuple | range) or not all(
        isinstance(entry, int | numpy.integer) for entry in item
    )


def _flatten(pairs: Iterable[tuple[Text | int, Any]], has_ids: bool) -> Iterator[Text]:
    for name, text in pairs:
        yield encode_name(name)
        yield _ids.to_bytes(text) if has_ids else text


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
    """The maximal unique matches of two FASTA files, as `mummer -mum` finds them.

    Settings: mumreference, maxmatch, forward_positions (mummer's -c) and only_bases (-n).
    """
    rows = _native.mums(
        Path(reference), Path(query), min_length, both_strands, encode_settings(settings)
    )
    return (
        Mum(decode_name(record), start, decode_name(other), other_start, length, "+-"[strand])
        for record, start, other, other_start, length, strand in rows
    )
