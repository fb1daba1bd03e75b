"""Index text far larger than RAM, and answer substring queries from disk.

Keyword settings are the command's flags with underscores: `memory="1GiB"`, `id_field="url"`.
Long calls release the GIL and stop on Ctrl-C. Notices go to the logger "sbtree".
"""

from ._building import build, discard, merge, mums
from ._cleaning import clean
from ._index import Index
from ._native import SbtreeError
from ._results import (
    BuildReport,
    CleanedFile,
    CleanReport,
    Continuations,
    Document,
    Match,
    Mum,
    Overlap,
    Passage,
    RegexMatch,
    Repeat,
    Scores,
    Stretch,
)

__all__ = [
    "BuildReport",
    "CleanReport",
    "CleanedFile",
    "Continuations",
    "Document",
    "Index",
    "Match",
    "Mum",
    "Overlap",
    "Passage",
    "RegexMatch",
    "Repeat",
    "SbtreeError",
    "Scores",
    "Stretch",
    "build",
    "clean",
    "discard",
    "merge",
    "mums",
]
