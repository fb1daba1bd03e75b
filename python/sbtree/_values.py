"""Python's values as the native module takes and gives them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy
from numpy.typing import NDArray

Text: TypeAlias = str | bytes
IdArray: TypeAlias = Sequence[int] | NDArray[numpy.integer[Any]]
Pattern: TypeAlias = Text | IdArray
PathLike: TypeAlias = str | os.PathLike[str]
Setting: TypeAlias = int | PathLike | list[str] | tuple[str, ...] | None
NativeSetting: TypeAlias = int | str | list[str]
Inputs: TypeAlias = (
    PathLike | Iterable[PathLike] | Iterable[tuple[Text | int, Pattern]] | Iterable[IdArray]
)

UNLIMITED = 2**64 - 1


def encode_settings(settings: Mapping[str, Setting]) -> dict[str, NativeSetting]:
    return {name: _encode_setting(value) for name, value in settings.items() if value is not None}


def _encode_setting(value: Setting) -> NativeSetting:
    """Any other value, such as a float or one of NumPy's numbers, is read from its text."""
    if isinstance(value, list | tuple | set | frozenset):
        return list(map(str, value))
    if isinstance(value, int) and 0 <= value <= UNLIMITED:
        return value
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def encode_name(name: Text | int) -> bytes:
    return name if isinstance(name, bytes) else str(name).encode(errors="surrogateescape")


def decode_name(name: bytes) -> str:
    """A name that is not UTF-8 survives the way there and back, as a file's name does."""
    return name.decode(errors="surrogateescape")


def many(patterns: Iterable[Pattern]) -> Iterable[Pattern]:
    if isinstance(patterns, str | bytes):
        raise TypeError("expected an iterable of strings, not one string")
    return patterns
