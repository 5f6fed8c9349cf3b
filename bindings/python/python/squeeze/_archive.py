"""`Archive`: reads and searches a .sqar file."""

import array
import functools
import io
import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, Literal, Self, TypedDict, Unpack, cast

from . import _native
from ._arguments import Path, decode_name, encode_name, file_name, is_path, subject
from ._errors import Error
from ._options import Existing, Globs, Patterns, Searching
from ._records import Difference, Line, MemberInfo, Original, Run
from ._sources import source_of
from ._streams import BUFFER_BYTES, MemberStream

_ENTRIES_A_CALL = 4096
_MOST_NOTES = 20


class SearchOptions(TypedDict, total=False):
    """As ripgrep's -i, -F, -w, -x and -v."""

    ignore_case: bool
    fixed_strings: bool
    whole_words: bool
    whole_lines: bool
    invert: bool


def _info(entry: "_native._Entry") -> MemberInfo:
    name, kind, size, mode, seconds, nanoseconds, link = entry
    target = None if link is None else decode_name(link)
    return MemberInfo(decode_name(name), kind, size, mode, seconds * 10**9 + nanoseconds, target)


def _name(member: Path | MemberInfo | Original) -> bytes:
    return encode_name(member.name if isinstance(member, MemberInfo | Original) else member)


def _names(members: Iterable[Path | MemberInfo | Original] | None) -> list[bytes] | None:
    if is_path(members):
        raise TypeError("members is an iterable of names, and not one name")
    return None if members is None else [_name(member) for member in members]


def _raise_first(failures: list[Exception]) -> None:
    if not failures:
        return
    first, *others = failures
    if isinstance(first, FileExistsError):
        first.add_note('existing="replace" or "skip" allows this')
    for other in others[:_MOST_NOTES]:
        first.add_note(f"also failed: {other}")
    if len(others) > _MOST_NOTES:
        first.add_note(f"and {len(others) - _MOST_NOTES} more")
    raise first


def shown_url(file: object) -> str | None:
    """None unless it is a URL. A file whose name looks like one is still a file."""
    url = _native.shown_url(os.fsencode(file)) if isinstance(file, str) else None
    return None if url is None or os.path.lexists(str(file)) else url


def _check_part(part: int, parts: int) -> None:
    if not 0 <= part < parts:
        raise Error(f"part {part} is not from 0 to {parts - 1}")


def _search(
    pattern: Patterns, options: SearchOptions, where: Callable[[str], object] | None
) -> tuple[Searching, Callable[[bytes], object] | None]:
    given = [pattern] if isinstance(pattern, str | bytes) else pattern
    patterns = [each.decode() if isinstance(each, bytes) else each for each in given]
    wanted = None if where is None else lambda name: where(decode_name(name))
    return Searching(patterns, **options), wanted


class Archive(Mapping[str, bytes]):
    """The files of an archive, from their names to their contents, in the order of the names.

    `file` is a path, an http or https URL, or a seekable binary file object, which is left open.
    A member of more than `max_size` bytes is refused. `cache_size` bounds the bytes of decoded
    blocks that are kept. A URL's server gets `headers`, and may be silent for `timeout` seconds.
    Threads and forked processes may share an archive, and one from a path or a URL can be pickled.
    """

    def __init__(
        self,
        file: Path | IO[bytes],
        mode: Literal["r"] = "r",
        *,
        max_size: int | None = None,
        cache_size: int | None = None,
        threads: int | None = None,
        headers: Mapping[str, str] | None = None,
        timeout: float | None = None,
    ) -> None:
        if mode != "r":
            raise ValueError(
                f'invalid mode: {mode!r}; an Archive has "r", and ArchiveWriter writes'
            )
        name, url = file_name(file), shown_url(file)
        self.filename = url or name or None
        self._subject = url or subject(file)
        self._path = name if url else os.path.abspath(name) if is_path(file) else None
        source: _native._Source
        if url:
            source = (name, list((headers or {}).items()), timeout)
        else:
            source = name if is_path(file) else source_of(cast(IO[bytes], file))
        self._opened: _native.Archive | None
        self._opened = _native.Archive(source, max_size, cache_size, threads, self._subject)
        self._fingerprint = self._opened.fingerprint()
        self._reopen = functools.partial(
            type(self), max_size=max_size, cache_size=cache_size, threads=threads
        )
        if url:
            self._reopen.keywords.update(headers=dict(headers or {}), timeout=timeout)
        self._process = os.getpid()
        self._numbers: array.array[int] | None = None

    @property
    def _archive(self) -> _native.Archive:
        if self._opened is None:
            raise ValueError("the archive is closed")
        if self._process != os.getpid():
            self._opened, self._process = self._opened.reopened(), os.getpid()
        return self._opened

    @property
    def format_version(self) -> int:
        """1 for an archive that release 0.2 can read, 4 for one with originals, and else 2."""
        return self._archive.format_version()

    def close(self) -> None:
        self._opened = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[..., object], tuple[str], tuple[int]]:
        if self._path is None:
            raise TypeError("an archive over a file object cannot be pickled")
        return self._reopen, (self._path,), (self._fingerprint,)

    def __setstate__(self, state: tuple[int]) -> None:
        if state != (self._fingerprint,):
            raise Error(f"{self._subject}: the archive has changed since it was pickled")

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
        return len(self._file_numbers())

    def _file_numbers(self) -> "array.array[int]":
        """Among the members of all kinds."""
        if self._numbers is None:
            files = (number for number, info in enumerate(self.members()) if info.kind == "file")
            self._numbers = array.array("Q", files)
        return self._numbers

    def item(self, number: int) -> tuple[str, bytes]:
        """The name and content of a file, by its place in `namelist()`."""
        try:
            member = self._file_numbers()[operator.index(number)]
        except IndexError:
            raise IndexError(f"there is no file {number} among {len(self)}") from None
        name, content = self._archive.item(member)
        return decode_name(name), content

    def shuffled(self, seed: int = 0, part: int = 0, parts: int = 1) -> Iterator[tuple[str, bytes]]:
        """The name and content of each file of a part, in an order that depends only on the seed.

        With one seed, each file is in exactly one of the parts. Blocks come in a random order, and
        the files of 32 MiB of them are mixed, so that each block is decoded once.
        """
        _check_part(part, parts)
        return self._shuffled(operator.index(seed) % 2**64, part, parts)

    def _shuffled(self, seed: int, part: int, parts: int) -> Iterator[tuple[str, bytes]]:
        given = 0
        # After a fork it starts again, and passes over what it has given.
        while True:
            archive, seen = self._archive, 0
            files = archive.shuffled(seed, part, parts)
            while archive is self._archive:
                if not (batch := files.batch()):
                    return
                fresh, seen = batch[max(0, given - seen) :], seen + len(batch)
                given += len(fresh)
                yield from ((decode_name(name), content) for name, content in fresh)

    def members(self, part: int = 0, parts: int = 1) -> Iterator[MemberInfo]:
        """Files, folders and links, from the index alone; or one of some even parts of them."""
        _check_part(part, parts)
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

    def extract(
        self, member: Path | MemberInfo, path: Path | None = None, *, existing: Existing = "refuse"
    ) -> str:
        """Unpacks one member as `extractall` does, and returns its path."""
        self.extractall(path, [member], existing=existing)
        folder = os.getcwd() if path is None else os.fsdecode(path)
        return os.path.normpath(os.path.join(folder, os.fsdecode(_name(member).lstrip(b"/"))))

    def extractall(
        self,
        path: Path | None = None,
        members: Iterable[Path | MemberInfo] | None = None,
        *,
        existing: Existing = "refuse",
        strip_components: int = 0,
    ) -> None:
        """Unpacks into a folder as `sqar extract` does: nothing is written outside it.

        `existing` says what becomes of a member whose file is there. If some members fail, the rest
        are unpacked, and then the first failure is raised, with notes on the others.
        """
        names = _names(members)
        _raise_first(self._archive.extract(names, path or ".", existing, strip_components))

    def originals(self) -> list[Original]:
        """The files that were imported with `exact`, in the order of their names."""
        return [
            Original(
                decode_name(name), size, sha256, decode_name(folder) if folder else None, whole
            )
            for name, size, sha256, folder, whole in self._archive.originals()
        ]

    def read_original(self, name: Path | Original) -> bytes:
        """The very bytes of such a file, once they have passed its SHA-256."""
        return self._archive.read_original(_name(name))

    def export(
        self,
        path: Path | None = None,
        originals: Iterable[Path | Original] | None = None,
        *,
        existing: Existing = "refuse",
    ) -> None:
        """Writes originals into a folder as `sqar export` does, and fails as `extractall` does."""
        _raise_first(self._archive.export(_names(originals), path or ".", existing))

    def grep(
        self,
        pattern: Patterns,
        *,
        where: Callable[[str], object] | None = None,
        limit: int | None = None,
        **options: Unpack[SearchOptions],
    ) -> list[Line]:
        """The first `limit` lines that match a pattern, in the files whose names pass `where`.

        Patterns have ripgrep's syntax. The options are `ignore_case`, `fixed_strings`,
        `whole_words`, `whole_lines` and `invert`. Only the blocks that may hold a match are decoded.
        """
        found = self._archive.grep(*_search(pattern, options, where), limit)
        return [Line(decode_name(name), number, text) for name, number, text in found]

    def grep_once(
        self,
        pattern: Patterns,
        *,
        where: Callable[[str], object] | None = None,
        limit: int | None = None,
        **options: Unpack[SearchOptions],
    ) -> list[Run]:
        """Which releases had a line: as `grep`, but once for each unbroken run of top folders."""
        found = self._archive.grep_once(*_search(pattern, options, where), limit)
        return [
            Run(decode_name(first), decode_name(last), decode_name(path), number, text)
            for first, last, path, number, text in found
        ]

    def diff(
        self, old: Path, new: Path, *, context: int = 3, glob: Globs = None
    ) -> list[Difference]:
        """What differs between two folders or files. Together, the patches suit `patch -p1`."""
        found = self._archive.diff(encode_name(old), encode_name(new), context, glob)
        return [
            Difference(decode_name(name), patch, *(lines or (None, None)))
            for name, patch, lines in found
        ]
