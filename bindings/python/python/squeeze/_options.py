"""Groups of options, as the native module reads them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from ._arguments import Path
from ._native import Model

Level: TypeAlias = int | Literal["ultra"]
Existing: TypeAlias = Literal["refuse", "replace", "skip"]
Globs: TypeAlias = str | Iterable[str] | None
Patterns: TypeAlias = str | bytes | Iterable[str | bytes]


class Writing(NamedTuple):
    level: Level
    sheet: Model | None
    block_size: int | None
    filters: bool
    threads: int | None


class Packing(NamedTuple):
    glob: Globs
    prefix: bytes
    directory: Path = ""
    strip_components: int = 0
    gitignore: bool = False
    dereference: bool = False
    max_size: int | None = None
    exact: bool = False


class Searching(NamedTuple):
    patterns: list[str]
    ignore_case: bool = False
    fixed_strings: bool = False
    whole_words: bool = False
    whole_lines: bool = False
    invert: bool = False
