"""`Archive`: reads and searches a .sqar file."""

import functools
import io
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, Literal, NamedTuple, Self, cast

from . import _native
from ._arguments import Path, decode_name, encode_name, file_name, is_path, subject
from ._errors import Error
from ._sources import source_of
from ._streams import BUFFER_BYTES, MemberStream

_ENTRIES_A_CALL = 4096


class MemberInfo(NamedTuple):
    """What the index says of a member. A name may start with "/" or lead through ".."."""

    name: str
    kind: Literal["file", "folder", "link"]
    size: int
    mode: int
    mtime_ns: int
    target: str | None


class Line(NamedTuple):
    """A line that `Archive.grep` has found. It is numbered from 1, and has no LF."""

    name: str
    number: int
    text: bytes


def _info(entry: "_native._Entry") -> MemberInfo:
    name, kind, size, mode, seconds, nanoseconds, link = entry
    target = None if link is None else decode_name(link)
    return MemberInfo(decode_name(name), kind, size, mode, seconds * 10**9 + nanoseconds, target)


def _name(member: Path | MemberInfo) -> bytes:
    return encode_name(member.name if isinstance(member, MemberInfo) else member)


class Archive(Mapping[str, bytes]):
    """The files of an archive, from their names to their contents, in the order of the names.

    `file` is a path or a seekable binary file object, which is left open. A member of more than
    `max_size` bytes is refused. `cache_size` bounds the bytes of decoded blocks that are kept.
    Threads and forked processes may share an archive, and one from a path can be pickled.
    """

    def __init__(
        self,
        file: Path | IO[bytes],
        mode: Literal["r"] = "r",
        *,
        max_size: int | None = None,
        cache_size: int | None = None,
        threads: int | None = None,
    ) -> None:
        if mode != "r":
            raise ValueError(
                f'invalid mode: {mode!r}; an Archive has "r", and ArchiveWriter writes'
            )
        self.filename = file_name(file) or None
        source = file_name(file) if is_path(file) else source_of(cast(IO[bytes], file))
        self._opened: _native.Archive | None
        self._opened = _native.Archive(source, max_size, cache_size, threads, subject(file))
        self._path = os.path.abspath(source) if isinstance(source, str) else None
        self._reopen = functools.partial(
            type(self), max_size=max_size, cache_size=cache_size, threads=threads
        )
        self._files: int | None = None

    @property
    def _archive(self) -> _native.Archive:
        if self._opened is None:
            raise ValueError("the archive is closed")
        return self._opened

    def close(self) -> None:
        self._opened = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[..., object], tuple[str]]:
        if self._path is None:
            raise TypeError("an archive over a file object cannot be pickled")
        return self._reopen, (self._path,)

    def __repr__(self) -> str:
        return f"<squeeze.Archive {self.filename!r}>"

    def _find(self, name: object) -> MemberInfo | None:
        entry = self._archive.find(encode_name(cast(Path, name))) if is_path(name) else None
        return None if entry is None else _info(entry)

    def __contains__(self, name: object) -> bool:
        info = self._find(name)
        return info is not None and info.kind == "file"

    def __getitem__(self, name: Path) -> bytes:
        if not is_path(name):
            raise KeyError(name)
        return self._archive.read(encode_name(name))

    def __iter__(self) -> Iterator[str]:
        return (info.name for info in self.members() if info.kind == "file")

    def __len__(self) -> int:
        if self._files is None:
            self._files = sum(1 for _ in self)
        return self._files

    def members(self, part: int = 0, parts: int = 1) -> Iterator[MemberInfo]:
        """Files, folders and links, from the index alone; or one of some even parts of them."""
        if not 0 <= part < parts:
            raise Error(f"part {part} is not from 0 to {parts - 1}")
        count = self._archive.count()
        end = count * (part + 1) // parts
        for start in range(count * part // parts, end, _ENTRIES_A_CALL):
            yield from map(_info, self._archive.entries(start, min(start + _ENTRIES_A_CALL, end)))

    def namelist(self) -> list[str]:
        """The names of the files."""
        return list(iter(self))

    def getinfo(self, name: Path) -> MemberInfo:
        info = self._find(name)
        if info is None:
            raise KeyError(name)
        return info

    def read(self, name: Path | MemberInfo) -> bytes:
        return self[name.name if isinstance(name, MemberInfo) else name]

    def read_many(self, names: Iterable[Path | MemberInfo]) -> list[bytes]:
        """The contents of these files. It decodes each block once, on all cores."""
        return self._archive.read_many([_name(name) for name in names])

    def open(self, name: Path | MemberInfo, mode: Literal["r", "rb"] = "r") -> io.BufferedReader:
        """A file's content as a seekable binary file, for one of any size."""
        if mode not in ("r", "rb"):
            raise ValueError(f'invalid mode: {mode!r}; a member is opened with "r", as binary')
        reader, info = self._archive.open(_name(name)), self.getinfo(_name(name))
        return io.BufferedReader(MemberStream(reader, info.name, info.size), BUFFER_BYTES)

    def grep(
        self,
        pattern: str | bytes | Iterable[str | bytes],
        *,
        ignore_case: bool = False,
        fixed_strings: bool = False,
        whole_words: bool = False,
        whole_lines: bool = False,
        invert: bool = False,
        where: Callable[[str], object] | None = None,
        limit: int | None = None,
    ) -> list[Line]:
        """The first `limit` lines that match a pattern, in the files whose names pass `where`.

        Patterns have ripgrep's syntax. Only the blocks that may hold a match are decoded.
        """
        given = [pattern] if isinstance(pattern, str | bytes) else pattern
        patterns = [each.decode() if isinstance(each, bytes) else each for each in given]
        flags = [*map(bool, (ignore_case, fixed_strings, whole_words, whole_lines, invert))]
        wanted = None if where is None else lambda name: where(decode_name(name))
        found = self._archive.grep(patterns, flags, wanted, limit)
        return [Line(decode_name(name), number, text) for name, number, text in found]
