"""`open` and `SqueezeFile`, after those of `compression.zstd`."""

import builtins
import io
import threading
from collections.abc import Iterable
from contextlib import ExitStack
from typing import IO, Any, Literal, cast, overload

from ._arguments import Buffer, Path, file_name, is_path, subject
from ._native import FrameReader, FrameWriter, Model
from ._options import Level
from ._streams import BUFFER_BYTES, FrameStream, write_all

BinaryMode = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]
TextMode = Literal["rt", "wt", "xt", "at"]

# A long write is copied and compressed this much at a time.
_STEP_BYTES = 1 << 20


class SqueezeFile(io.BufferedIOBase):
    """A .sqz file, to read or to write. A file object that is passed in is left open.

    `level`, `model` and `name` are as for `compress`, and the name is by default the file's own
    without .sqz. `models` and `max_size` are as for `decompress`.
    """

    _reader: io.BufferedReader | None = None
    _writer: FrameWriter | None = None

    def __init__(
        self,
        file: Path | IO[bytes],
        /,
        mode: str = "r",
        *,
        level: Level = 3,
        model: Model | str | None = None,
        name: Path | None = None,
        models: Iterable[Model] | Model | None = (),
        max_size: int | None = None,
    ) -> None:
        self._lock = threading.RLock()
        self._closing = ExitStack()
        self._written = 0
        self._ends_blocks = True
        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        self.mode = "rb" if "r" in mode else "wb"
        self.name = file_name(file)
        # Bad settings are found before a file is emptied.
        name = self.name.removesuffix(".sqz") if name is None else name
        writer = FrameWriter(level, model, name)

        if is_path(file):
            self._file = self._closing.enter_context(builtins.open(self.name, mode[0] + "b"))  # noqa: SIM115
        elif hasattr(file, "read" if "r" in mode else "write"):
            self._file = cast(IO[bytes], file)
        else:
            raise TypeError("file must be a path or a binary file object")
        if "r" not in mode:
            self._writer = writer
            return

        given = [models] if isinstance(models, Model) else list(models or ())
        given += [model] if isinstance(model, Model) else []
        # From a pipe, `read` would wait for more than the block in hand needs.
        is_buffered = isinstance(self._file, io.BufferedReader)
        read = getattr(self._file, "read1" if is_buffered else "read")
        stream = FrameStream(self._file, lambda: FrameReader(read, given, max_size, subject(file)))
        self._reader = io.BufferedReader(stream, BUFFER_BYTES)
        self._closing.enter_context(self._reader)

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def _reading(self) -> io.BufferedReader:
        self._check_open()
        if self._reader is None:
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader

    def readable(self) -> bool:
        self._check_open()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def fileno(self) -> int:
        self._check_open()
        return self._file.fileno()

    def read(self, size: int | None = -1, /) -> bytes:
        return self._reading().read(-1 if size is None or size < 0 else size)

    def read1(self, size: int = -1, /) -> bytes:
        return self._reading().read1(size)

    def readinto(self, buffer: Buffer, /) -> int:
        return self._reading().readinto(buffer)

    def readline(self, size: int | None = -1, /) -> bytes:
        return self._reading().readline(size)

    def peek(self, size: int = 0, /) -> bytes:
        return self._reading().peek(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """Decodes up to that place, and from the start if it lies behind."""
        return self._reading().seek(offset, whence)

    def tell(self) -> int:
        return self._reading().tell() if self.readable() else self._written

    def write(self, data: Buffer, /) -> int:
        with self._lock, memoryview(data) as view:
            self._check_open()
            writer = self._writer
            if writer is None:
                raise io.UnsupportedOperation("the file is not open for writing, or a write failed")
            is_flat = view.c_contiguous and view.nbytes > 0
            with view.cast("B") if is_flat else memoryview(view.tobytes()) as text:
                # If this fails, the frame is never ended, and so cannot pass for whole.
                self._writer = None
                for start in range(0, len(text), _STEP_BYTES):
                    write_all(self._file, writer.write(text[start : start + _STEP_BYTES]))
                self._writer = writer
            self._written += view.nbytes
            return view.nbytes

    def flush(self) -> None:
        """Ends a block, so that a reader gets all that was written. That costs a little size."""
        with self._lock:
            self._check_open()
            if self._writer is not None and self._ends_blocks:
                writer, self._writer = self._writer, None
                write_all(self._file, writer.flush())
                self._writer = writer
                if hasattr(self._file, "flush"):
                    self._file.flush()

    def close(self) -> None:
        with self._lock, self._closing:
            writer, self._writer = self._writer, None
            super().close()
            if writer is not None:
                write_all(self._file, writer.finish())


class _TextFile(io.TextIOWrapper):
    def close(self) -> None:
        # Closing flushes first, which would add a block that the `squeeze` program doesn't write.
        cast(SqueezeFile, self.buffer)._ends_blocks = False
        super().close()


@overload
def open(file: Path | IO[bytes], /, mode: BinaryMode = "rb", **options: Any) -> SqueezeFile: ...
@overload
def open(file: Path | IO[bytes], /, mode: TextMode, **options: Any) -> io.TextIOWrapper: ...
@overload
def open(file: Path | IO[bytes], /, mode: str, **options: Any) -> IO[Any]: ...
def open(
    file: Path | IO[bytes],
    /,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Any,
) -> Any:
    """Opens a .sqz file in binary mode, or with "t" in text mode. See `SqueezeFile` for options."""
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline are not supported in binary mode")
        return SqueezeFile(file, mode, **options)
    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    encoding = io.text_encoding(encoding)
    # Bad settings are found before a file is emptied.
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    binary: Any = SqueezeFile(file, mode.replace("t", "", 1), **options)
    return _TextFile(binary, encoding, errors, newline)
