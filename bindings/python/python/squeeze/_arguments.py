"""The kinds of argument that several modules take."""

import os
from typing import TYPE_CHECKING, Any, TypeAlias

from ._native import Model

if TYPE_CHECKING:
    import typing_extensions

    Buffer: TypeAlias = typing_extensions.Buffer
else:
    Buffer = bytes | bytearray | memoryview

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Sheet: TypeAlias = Model | str | Buffer


def is_path(file: object) -> bool:
    return isinstance(file, str | bytes | os.PathLike)


def file_name(file: Any) -> str:
    """The path of a file or file object, or "" if it has none."""
    name = file if is_path(file) else getattr(file, "name", "")
    return os.fsdecode(name) if is_path(name) else ""


def subject(file: object) -> str:
    """What messages call a file."""
    return readable(os.fsencode(file_name(file)))


def readable(name: bytes) -> str:
    return name.decode(errors="backslashreplace")


def encode_name(name: Path) -> bytes:
    """A member's name is UTF-8 whatever the locale, and other bytes survive as surrogates."""
    name = os.fspath(name)
    return name if isinstance(name, bytes) else name.encode(errors="surrogateescape")


def decode_name(name: bytes) -> str:
    return name.decode(errors="surrogateescape")


def as_model(sheet: Sheet | None) -> Model | None:
    return sheet if sheet is None or isinstance(sheet, Model) else Model.from_sheet(sheet)
