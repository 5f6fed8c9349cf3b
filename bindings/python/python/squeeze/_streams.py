"""The native readers as raw streams, for `io.BufferedReader`, and writing to any file object."""

import contextlib
import copy
import io
import sys
from abc import abstractmethod
from collections.abc import Callable
from typing import IO

from . import _native
from ._arguments import Buffer

BUFFER_BYTES = 64 << 10


def write_all(file: IO[bytes], data: bytes) -> None:
    """A raw file may take less than it is given. Some others don't say how much they took."""
    while data:
        taken: int | None = file.write(data)
        if taken is None and isinstance(file, io.RawIOBase):
            raise BlockingIOError("the file is non-blocking, and takes no data now")
        data = b"" if taken is None else data[taken:]


class _Stream(io.RawIOBase):
    _reader: _native.FrameReader | _native.MemberReader
    _position = 0

    @abstractmethod
    def _size(self) -> int: ...

    @abstractmethod
    def _go_to(self, position: int) -> None: ...

    def _read(self, size: int = sys.maxsize) -> bytes:
        part = self._reader.read(size)
        self._position += len(part)
        return part

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Buffer, /) -> int:
        with memoryview(buffer) as view, view.cast("B") as room:
            part = self._read(len(room))
            room[: len(part)] = part
        return len(part)

    def readall(self) -> bytes:
        return b"".join(iter(self._read, b""))

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            offset += self._size()
        self._go_to(max(offset, 0))
        return self._position


class FrameStream(_Stream):
    """The text of a file's frames. To go back, it starts again."""

    # The native reader repeats only the message of a failure. This one is never raised: it would
    # get a traceback that leads back here, and keep the file open until Python looks for cycles.
    _failure: BaseException | None = None

    def __init__(self, file: IO[bytes], new_reader: Callable[[], _native.FrameReader]) -> None:
        self._file = file
        self._new_reader = new_reader
        self._reader = new_reader()
        self._start = file.tell() if hasattr(file, "seekable") and file.seekable() else None

    def _read(self, size: int = sys.maxsize) -> bytes:
        if self._failure is not None:
            raise copy.copy(self._failure)
        try:
            return super()._read(size)
        except BlockingIOError:
            raise
        except BaseException as failure:
            # If it cannot be copied, the message serves.
            with contextlib.suppress(Exception):
                self._failure = copy.copy(failure)
            raise

    def seekable(self) -> bool:
        return self._start is not None

    def _size(self) -> int:
        self._go_to(sys.maxsize)
        return self._position

    def _go_to(self, position: int) -> None:
        if position < self._position and self._start is not None:
            self._file.seek(self._start)
            self._reader, self._position, self._failure = self._new_reader(), 0, None
        while self._position < position and self._read(position - self._position):
            pass


class MemberStream(_Stream):
    """The content of an archive's member."""

    _reader: _native.MemberReader

    def __init__(self, reader: _native.MemberReader, name: str, size: int) -> None:
        self.name = name
        self._reader = reader
        self._bytes = size

    def seekable(self) -> bool:
        return True

    def _size(self) -> int:
        return self._bytes

    def _go_to(self, position: int) -> None:
        self._position = self._reader.seek(min(position, self._bytes))
