"""`train`: makes a sheet as the program of that name does."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias, TypedDict, Unpack

from ._arguments import Buffer, Path
from ._native import Model, Trainer

Item: TypeAlias = Buffer | str | os.PathLike[str] | tuple[Path, Buffer]

# Texts are lexed on all cores, this much at a time.
_BATCH_BYTES = 16 << 20
_BATCH_TEXTS = 4096


class Options(TypedDict, total=False):
    """As the program's options. `base` is a model, a built-in one's name, or "none"."""

    base: Model | str | None
    plain: bool
    comments: bool
    strings: bool
    max_tokens: int | None
    max_token_bytes: int | None
    min_count: int | None
    min_files: int | None
    min_projects: int | None
    ultra: bool
    max_size: int | None


@dataclass
class Settings:
    """What a native trainer is made from. It can be pickled."""

    language: str | None
    base: Model | str | None = None
    plain: bool = False
    comments: bool = False
    strings: bool = False
    max_tokens: int | None = None
    max_token_bytes: int | None = None
    min_count: int | None = None
    min_files: int | None = None
    min_projects: int | None = None
    ultra: bool = False
    max_size: int | None = None

    def __post_init__(self) -> None:
        self.has_base = self.base != "none"
        if isinstance(self.base, str):
            self.base = Model.builtin(self.base) if self.has_base else None


def train(
    items: Iterable[Item] | Buffer | str | os.PathLike[str],
    language: str | None = "cpp",
    *,
    hidden: bool = False,
    no_ignore: bool = False,
    threads: int | None = None,
    **options: Unpack[Options],
) -> str:
    """The text of a sheet, for `Model.from_sheet`. Keep it: it is the only key to its frames.

    An item is a path to a file or folder (str or PathLike), a text (bytes), or a pair of a name and
    a text. Each path is a project, and all texts together are one. With `language=None`, each
    language that has a tenth of the code gets a part of the sheet, and every text needs a name.
    """
    trainer = Trainer(Settings(language, **options), threads)
    is_one = isinstance(items, str | bytes | bytearray | memoryview | os.PathLike)
    paths: list[tuple[int, Path]] = []
    texts: list[tuple[Path | None, Buffer]] = []
    project: int | None = None
    size = 0
    each: Iterable[Item] = [items] if is_one else items  # type: ignore[assignment, list-item]
    for number, item in enumerate(each):
        if isinstance(item, str | os.PathLike):
            paths.append((number, item))
            continue
        project = number if project is None else project
        name, buffer = item if isinstance(item, tuple) else (None, item)
        # The next item may come in the same buffer.
        text = buffer if isinstance(buffer, bytes) else memoryview(buffer).tobytes()
        texts.append((name, text))
        size += len(text)
        if size >= _BATCH_BYTES or len(texts) >= _BATCH_TEXTS:
            trainer.add_texts(project, texts)
            texts, size = [], 0
    trainer.add_texts(project or 0, texts)
    for warning in trainer.add_paths(paths, hidden, no_ignore):
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return trainer.finish()
