"""`ArchiveWriter`: makes a .sqar file or adds to one, whole or not at all."""

import contextlib
import errno
import os
import secrets
import stat
import tempfile
import threading
import warnings
from collections.abc import Callable
from typing import IO, Literal, Self, cast

from ._arguments import Buffer, Path, Sheet, as_model, encode_name, file_name, is_path, subject
from ._native import Packer
from ._streams import write_all

_COPY_BYTES = 1 << 20


def _stat(mode: int, mtime_ns: int) -> tuple[int, int, int]:
    return (mode, *divmod(mtime_ns, 10**9))


def _failure(number: int, path: str) -> OSError:
    return OSError(number, os.strerror(number), path)


class _Destination:
    """Where the bytes go. As it stands, it is an archive that is added to in place."""

    def commit(self) -> None:
        pass

    def release(self) -> None:
        pass


class _NewFile(_Destination):
    """A temporary file beside the target, which takes that name once it is whole."""

    def __init__(self, target: str, *, replaces: bool) -> None:
        if not replaces and os.path.lexists(target):
            raise _failure(errno.EEXIST, target)
        if os.path.isdir(target):
            raise _failure(errno.EISDIR, target)
        self._target, self._replaces = os.path.realpath(target), replaces
        self.path = os.path.join(os.path.dirname(self._target), f".sqar-{secrets.token_hex(8)}")
        self._mode = stat.S_IMODE(os.stat(target).st_mode) if os.path.exists(target) else None
        try:
            mode = 0o666 if self._mode is None else 0o600
            os.close(os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode))
        except OSError as cause:
            cause.filename = target
            raise

    def commit(self) -> None:
        with open(self.path, "rb+") as file:
            os.fsync(file.fileno())
        if self._mode is not None:
            os.chmod(self.path, self._mode)
        if not self._replaces:
            try:
                return os.link(self.path, self._target)
            except OSError:
                # Or else this file system has no hard links.
                if os.path.lexists(self._target):
                    raise _failure(errno.EEXIST, self._target) from None
        os.replace(self.path, self._target)

    def release(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(self.path)


class _Stream(_Destination):
    """A file object, a pipe or a device, which gets a copy of a temporary file."""

    def __init__(self, target: Path | IO[bytes], temporary: str) -> None:
        self._target = target
        self._whole = open(temporary, "rb")  # noqa: SIM115

    def commit(self) -> None:
        if is_path(self._target):
            with open(file_name(self._target), "wb") as file:
                self._copy(file)
        else:
            self._copy(cast(IO[bytes], self._target))

    def _copy(self, file: IO[bytes]) -> None:
        while part := self._whole.read(_COPY_BYTES):
            write_all(file, part)
        if hasattr(file, "flush"):
            file.flush()

    def release(self) -> None:
        self._whole.close()


def _start(
    file: Path | IO[bytes], mode: str, new_packer: Callable[[str, bool], Packer]
) -> tuple[Packer, _Destination]:
    if mode not in ("w", "x", "a"):
        raise ValueError(f"invalid mode: {mode!r}")
    if is_path(file):
        path = file_name(file)
        is_empty = os.path.isfile(path) and os.path.getsize(path) == 0
        if mode == "a" and is_empty:
            mode = "w"
        if mode == "a" and os.path.exists(path):
            return new_packer(path, True), _Destination()
        if mode != "w" or not os.path.exists(path) or os.path.isfile(path) or os.path.isdir(path):
            new = _NewFile(path, replaces=mode == "w")
            try:
                return new_packer(new.path, False), new
            except BaseException:
                new.release()
                raise
    elif not hasattr(file, "write"):
        raise TypeError("file must be a path or a binary file object")
    elif mode == "a":
        raise ValueError("only a path can be appended to")
    # The name goes at once, so that a process which is killed leaves nothing.
    with tempfile.NamedTemporaryFile() as temporary:
        return new_packer(temporary.name, False), _Stream(file, temporary.name)


class ArchiveWriter:
    """Writes an archive. Nothing shows before `close`, and an exception in `with` undoes it all.

    `file` is a path or a binary file object, which need not seek and is left open. Mode "w"
    replaces a file, "x" refuses to, and "a" adds to it. `sheet` is stored in the archive. Of two
    members with one name, the later wins.
    """

    _destination: _Destination | None = None

    def __init__(
        self,
        file: Path | IO[bytes],
        mode: Literal["w", "x", "a"] = "w",
        *,
        level: int = 3,
        sheet: Sheet | None = None,
        threads: int | None = None,
    ) -> None:
        self.filename = file_name(file) or None
        self._lock = threading.RLock()
        self._process = os.getpid()

        def new_packer(path: str, appends: bool) -> Packer:
            return Packer(path, appends, level, as_model(sheet), threads, subject(file))

        self._packer, self._destination = _start(file, mode, new_packer)

    def writestr(
        self, name: Path, data: Buffer | str, *, mode: int = 0o644, mtime_ns: int = 0
    ) -> None:
        """Adds a file from memory. A str is stored as UTF-8. "d/" with no data is a folder."""
        content = data.encode() if isinstance(data, str) else data
        if encode_name(name).endswith(b"/") and not memoryview(content).nbytes:
            with self._lock:
                self._packer.add_folder(encode_name(name), _stat(mode | 0o111, mtime_ns))
        else:
            self._add(name, content, mode, mtime_ns)

    def _add(self, name: Path, content: Buffer, mode: int = 0o644, mtime_ns: int = 0) -> None:
        with self._lock:
            self._packer.add(encode_name(name), _stat(mode, mtime_ns), content)

    def write(self, filename: Path, arcname: Path | None = None) -> None:
        """Adds a file with its mode and time, or a folder without what it holds."""
        status = os.stat(filename)
        name = os.path.normpath(encode_name(filename if arcname is None else arcname))
        name = os.path.splitdrive(name)[1].replace(os.sep.encode(), b"/").lstrip(b"/")
        attributes = _stat(status.st_mode, status.st_mtime_ns)
        with self._lock:
            if stat.S_ISDIR(status.st_mode):
                self._packer.add_folder(name, attributes)
            else:
                self._packer.add_file(name, attributes, filename)

    def mkdir(self, name: Path, mode: int = 0o755) -> None:
        """Adds a folder. Files need none."""
        with self._lock:
            self._packer.add_folder(encode_name(name), _stat(mode, 0))

    def close(self) -> None:
        """Writes what is left, and commits."""
        with self._lock:
            try:
                if self._destination is not None:
                    self._packer.finish()
                    self._destination.commit()
            finally:
                self.abort()

    def abort(self) -> None:
        """Gives up, and leaves the archive as it was before."""
        with self._lock:
            destination, self._destination = self._destination, None
            if destination is not None:
                self._packer.abandon()
                destination.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *rest: object) -> None:
        if kind is None:
            self.close()
        else:
            self.abort()

    def __del__(self) -> None:
        if self._destination is not None and self._process == os.getpid():
            self.abort()
            message = f"{self.filename or 'an archive'} was not closed, and so not written"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
