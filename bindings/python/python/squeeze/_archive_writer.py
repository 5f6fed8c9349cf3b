"""`ArchiveWriter`, which makes a .sqar file or adds to one, whole or not at all; and `repack`."""

import errno
import os
import stat
import tempfile
import threading
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from typing import IO, Literal, Self, cast

from . import _native
from ._arguments import (
    Buffer,
    Path,
    Sheet,
    as_model,
    decode_name,
    encode_name,
    file_name,
    is_path,
    subject,
)
from ._options import Existing, Globs, Level, Packing, Writing
from ._streams import write_all

_COPY_BYTES = 1 << 20


def _stat(mode: int, mtime_ns: int) -> tuple[int, int, int]:
    return (mode, *divmod(mtime_ns, 10**9))


def _is_stream(file: Path | IO[bytes], mode: str) -> bool:
    """Whether it is a file object, a pipe or a device, which gets a copy of a temporary file."""
    if mode not in ("w", "x", "a"):
        raise ValueError(f"invalid mode: {mode!r}")
    if is_path(file):
        path = file_name(file)
        if mode == "x" and os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), path)
        return mode == "w" and os.path.exists(path) and not _is_file_or_folder(path)
    if not hasattr(file, "write"):
        raise TypeError("file must be a path or a binary file object")
    if mode == "a":
        raise ValueError("only a path can be appended to")
    return True


def _is_file_or_folder(path: str) -> bool:
    return os.path.isfile(path) or os.path.isdir(path)


def _copy(whole: IO[bytes], target: Path | IO[bytes]) -> None:
    with ExitStack() as stack:
        file = cast(IO[bytes], target)
        if is_path(target):
            file = stack.enter_context(open(file_name(target), "wb"))
        while part := whole.read(_COPY_BYTES):
            write_all(file, part)
        if hasattr(file, "flush"):
            file.flush()


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, RuntimeWarning, stacklevel=3)


class ArchiveWriter:
    """Writes an archive. Nothing shows before `close`, and an exception in `with` undoes it all.

    `file` is a path or a binary file object, which need not seek and is left open. Mode "w"
    replaces a file, "x" refuses to, and "a" adds to it. `sheet` is stored in the archive. A smaller
    `block_size` makes random reads quicker and the archive larger. Without `filters`, a search
    decodes every block. Of two members with one name, the later wins.
    """

    _is_open = False
    _whole: IO[bytes] | None = None

    def __init__(
        self,
        file: Path | IO[bytes],
        mode: Literal["w", "x", "a"] = "w",
        *,
        level: Level = 3,
        sheet: Sheet | None = None,
        block_size: int | None = None,
        filters: bool = True,
        threads: int | None = None,
    ) -> None:
        self.filename = file_name(file) or None
        self._file, self._lock, self._process = file, threading.RLock(), os.getpid()
        self._path = os.path.realpath(file_name(file))
        options = Writing(level, as_model(sheet), block_size, filters, threads)
        if _is_stream(file, mode):
            # The name goes at once, so that a process which is killed leaves nothing.
            with tempfile.NamedTemporaryFile() as temporary:
                self._packer = _native.Packer(temporary.name, "t", options, subject(file))
                self._whole = open(temporary.name, "rb")  # noqa: SIM115
        else:
            self._packer = _native.Packer(self._path, mode, options, subject(file))
        self._is_open = True

    def _is_own(self) -> bool:
        return self._process == os.getpid()

    def _turn(self) -> threading.RLock:
        if not self._is_own():
            raise ValueError("an ArchiveWriter belongs to the process that made it, not to a fork")
        return self._lock

    def writestr(
        self, name: Path, data: Buffer | str, *, mode: int = 0o644, mtime_ns: int = 0
    ) -> None:
        """Adds a file from memory. A str is stored as UTF-8. "d/" with no data is a folder."""
        content = data.encode() if isinstance(data, str) else data
        if encode_name(name).endswith(b"/") and not memoryview(content).nbytes:
            with self._turn():
                searchable = mode | (mode & 0o444) >> 2
                self._packer.add_folder(encode_name(name), _stat(searchable, mtime_ns))
        else:
            self._add(name, content, mode, mtime_ns)

    def _add(self, name: Path, content: Buffer, mode: int = 0o644, mtime_ns: int = 0) -> None:
        with self._turn():
            self._packer.add(encode_name(name), _stat(mode, mtime_ns), content)

    def write(self, filename: Path, arcname: Path | None = None) -> None:
        """Adds a file with its mode and time, or a folder without what it holds.

        The archive itself is passed over, and so is its temporary file.
        """
        status = os.stat(filename)
        name = os.path.normpath(encode_name(filename if arcname is None else arcname))
        name = os.path.splitdrive(name)[1].replace(os.sep.encode(), b"/").lstrip(b"/")
        attributes = _stat(status.st_mode, status.st_mtime_ns)
        with self._turn():
            if stat.S_ISDIR(status.st_mode):
                self._packer.add_folder(name, attributes)
            elif not self._is_archive(os.fsdecode(filename), status):
                self._packer.add_file(name, attributes, filename)

    def _is_archive(self, path: str, status: os.stat_result) -> bool:
        if os.name == "posix" and os.path.samestat(status, os.fstat(self._packer.fileno())):
            return True
        is_namesake = os.path.basename(path) == os.path.basename(self._path)
        return is_namesake and os.path.realpath(path) == self._path

    def mkdir(self, name: Path, mode: int = 0o755) -> None:
        """Adds a folder. Files need none."""
        with self._turn():
            self._packer.add_folder(encode_name(name), _stat(mode, 0))

    def write_tree(
        self,
        folder: Path,
        arcname: Path | None = None,
        *,
        glob: Globs = None,
        gitignore: bool = False,
        dereference: bool = False,
        sync: bool = False,
    ) -> None:
        """Adds a folder with all that it holds, as `sqar add` does with the options of these names.

        `arcname` is its name in the archive, and with "" what it holds lies at the top. `sync`
        takes this folder for the only source of that name, but keeps what this writer has added.
        """
        options = Packing(glob, b"", gitignore=gitignore, dereference=dereference)
        if arcname is not None:
            prefix = encode_name(arcname)
            # The walk gives names that start with "./". Under a prefix, "." itself gets that name.
            strip = 0 if prefix else 1
            options = options._replace(prefix=prefix, directory=folder, strip_components=strip)
        with self._turn():
            heard, _ = self._packer.add_tree(folder if arcname is None else ".", sync, options)
        _warn(heard)

    def write_members(
        self,
        file: Path | IO[bytes],
        prefix: Path = "",
        *,
        glob: Globs = None,
        strip_components: int = 0,
        max_size: int | None = None,
    ) -> None:
        """Adds the members of a zip or a tar, plain or compressed, below the folder `prefix`."""
        options = Packing(glob, encode_name(prefix), "", strip_components, max_size=max_size)
        read = None if is_path(file) else cast(IO[bytes], file).read
        with self._turn():
            heard, _ = self._packer.add_bundle(file_name(file) or "<stream>", read, options)
        _warn(heard)

    def import_releases(
        self,
        files: Path | Iterable[Path],
        prefix: Path = "",
        *,
        glob: Globs = None,
        existing: Existing = "refuse",
        max_size: int | None = None,
        exact: bool = False,
    ) -> list[str]:
        """Adds each tar or zip as a folder that is named for it, as `sqar import` does.

        It returns the folders that it added. One that is there with the same contents is skipped;
        if it has others, `existing` decides. No file replaces another of the same call. A folder
        among `files` is walked. `exact` also keeps each file's original, for `Archive.export`; one
        that has no members is returned by its own name.
        """
        paths = [cast(Path, files)] if is_path(files) else list(cast(Iterable[Path], files))
        options = Packing(glob, encode_name(prefix), max_size=max_size, exact=exact)
        with self._turn():
            heard, folders = self._packer.add_releases(paths, existing, options)
        _warn(heard)
        return [decode_name(folder) for folder in folders]

    def remove(self, name: Path) -> int:
        """Drops a member with all below it, and returns how many that was. See `repack` too."""
        with self._turn():
            # To the library, no name is the top folder.
            count = self._packer.remove(encode_name(name)) if encode_name(name) else 0
        if not count:
            raise KeyError(name)
        return count

    def remove_original(self, name: Path) -> None:
        """Drops an original. Its members stay, and may then be changed."""
        with self._turn():
            if not self._packer.remove_original(encode_name(name)):
                raise KeyError(name)

    def close(self) -> None:
        """Writes what is left, and commits."""
        if not self._is_open:
            return
        with self._turn():
            try:
                if self._is_open:
                    self._packer.finish()
                if self._whole is not None:
                    _copy(self._whole, self._file)
            finally:
                self.abort()

    def abort(self) -> None:
        """Gives up, and leaves the archive as it was before. In a fork it does nothing."""
        if self._is_own():
            with self._lock:
                self._is_open, whole, self._whole = False, self._whole, None
                self._packer.abandon()
                if whole is not None:
                    whole.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *rest: object) -> None:
        if kind is None and self._is_own():
            self.close()
        else:
            self.abort()

    def __del__(self) -> None:
        if self._is_open and self._is_own():
            self.abort()
            message = f"{self.filename or 'an archive'} was not closed, and so not written"
            warnings.warn(message, RuntimeWarning, stacklevel=1)


def repack(
    path: Path,
    *,
    level: Level = 3,
    sheet: Sheet | None = None,
    block_size: int | None = None,
    filters: bool = True,
    threads: int | None = None,
) -> tuple[int, int]:
    """Writes an archive anew, as `sqar repack` does, and returns its old and its new size.

    That gathers each file's versions, gives back the room of what was removed or replaced, and
    brings it to the newest format. Readers that have it open go on with the old contents.
    """
    return _native.repack(path, Writing(level, as_model(sheet), block_size, filters, threads))
