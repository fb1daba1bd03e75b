"""Cleaning a corpus, files to files."""

import os
from collections.abc import Iterable
from pathlib import Path

from . import _native
from ._notices import Heard
from ._results import CleanedFile, CleanReport
from ._values import PathLike, Setting, encode_settings

Paths = PathLike | Iterable[PathLike]
NativeReport = tuple[list[tuple[str, str, list[int]]], list[int], list[int], list[int]]


def clean(
    inputs: Paths,
    output: PathLike,
    min_length: int,
    *,
    against: Paths | None = None,
    **settings: Setting,
) -> CleanReport:
    """Writes the same files to the folder `output`, without passages that occurred before.

    With `against`, the passages are those that occur in that test set. Its items that are shorter
    than `min_length` are not looked for: a warning and the report's `too_short` say how many.
    After an interruption, the same call resumes.

    Settings: mode ("cut", "mark" or "drop"), snap ("bytes", "words" or "lines"), min_remaining,
    force, against_field, against_format, against_encoding, memory, block_size, threads, tmp_dir,
    max_disk, io, format, field, id_field, encoding, on_error, include, exclude and gitignore.
    """
    heard = Heard()
    cleaner = Cleaning(inputs, output, min_length, against, settings).native({})
    return report_of(cleaner.run(heard.log), heard.notices)


class Cleaning:
    """A call's arguments, which can be sent to another process."""

    def __init__(
        self,
        inputs: Paths,
        output: PathLike,
        min_length: int,
        against: Paths | None,
        settings: dict[str, Setting],
    ) -> None:
        self.paths = _paths(inputs, "inputs")
        self.output = Path(output)
        self.min_length = min_length
        self.tests = [] if against is None else _paths(against, "against")
        self.settings = encode_settings(settings)

    def make_absolute(self) -> None:
        self.paths = [path.absolute() for path in self.paths]
        self.tests = [path.absolute() for path in self.tests]
        self.output = self.output.absolute()

    def native(self, defaults: dict[str, Setting]) -> _native.Cleaner:
        settings = encode_settings(defaults) | self.settings
        return _native.Cleaner(self.paths, self.output, self.min_length, self.tests, settings)


def _paths(given: Paths, name: str) -> list[Path]:
    paths = [Path(given)] if isinstance(given, str | os.PathLike) else list(map(Path, given))
    if not paths:
        raise ValueError(f"{name} names no file or folder")
    return paths


def report_of(
    native: NativeReport, notices: list[str], *, more_reads: int = 0, more_writes: int = 0
) -> CleanReport:
    files, sums, (skipped, reads, writes), of_tests = native
    cleaned = [CleanedFile._make([Path(file), Path(output), *own]) for file, output, own in files]
    costs = [reads + more_reads, writes + more_writes]
    report = CleanReport._make([cleaned, *sums, skipped, *costs, notices])
    report.test_items, report.too_short = of_tests[:2]
    report.skipped_tests, report.records_with_test_data = of_tests[2:]
    return report
