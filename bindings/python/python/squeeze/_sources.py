"""Reading a file object at any position, from several threads and from forked processes.

A fork shares each descriptor's position, and may come while another thread is in the middle of a
read. So a fork waits for that read, and the child then opens the object's descriptors anew.
"""

import contextlib
import errno
import gc
import io
import os
import stat
import tempfile
import threading
import time
import types
import weakref
from collections.abc import Callable
from typing import IO, Any

ReadAt = Callable[[int, int], bytes]

# How long a fork waits for reads. One from a disk is done long before.
_PATIENCE_SECONDS = 1
# A member of a compressed tar has its descriptor about ten references away.
_MOST_REFERENCES = 16
_MOST_OBJECTS = 10_000
_MOST_TRIES = 100
_NOT_STATE = (type, types.ModuleType, types.FunctionType, types.FrameType)


def source_of(file: IO[bytes]) -> tuple[ReadAt, int]:
    """A function that reads some bytes at a position, and the file's size."""
    if not (hasattr(file, "read") and hasattr(file, "seek")) or isinstance(file, io.TextIOBase):
        raise TypeError("file must be a path or a seekable binary file object")
    file.seek(0, io.SEEK_END)
    given: Any = file
    raw = given.raw if type(given) in (io.BufferedReader, io.BufferedRandom) else given
    if type(raw) is io.FileIO and hasattr(os, "pread"):
        return lambda size, position: os.pread(file.fileno(), size, position), file.tell()
    if type(file).__module__ == "pyarrow.lib" and type(file).__name__ != "PythonFile":
        return given.read_at, file.tell()
    return _Seeking(file), file.tell()


class _Seeking:
    """For an object that must seek and then read. Threads take turns."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        # A file object may itself fork, while it reads.
        self.lock = threading.RLock()
        self.was_forked = False
        self.is_usable = True
        _seeking.add(weakref.ref(self, _seeking.discard))

    def __call__(self, size: int, position: int) -> bytes:
        with self.lock:
            for _ in range(_MOST_TRIES if self.is_usable else 0):
                self.file.seek(position)
                part = self.file.read(size)
                # This catches a position that is shared in some way that a fork could not see.
                if not self.was_forked or self.file.tell() == position + len(part or b""):
                    return part
        cause = "this file object shares its position with another process"
        raise OSError(errno.EBUSY, f"{cause}: open it after the fork, or give Archive a path")


def _descriptors(file: object) -> set[int]:
    """Those that an object says it has, or that the objects inside it read from."""
    found, seen, level = set[int](), {id(file)}, [file]
    # To ask one of these moves it from memory to a disk.
    if not isinstance(file, tempfile.SpooledTemporaryFile) and hasattr(file, "fileno"):
        with contextlib.suppress(OSError, ValueError, AttributeError, NotImplementedError):
            return {file.fileno()}
    for _ in range(_MOST_REFERENCES):
        raws = (each for each in level if isinstance(each, io.FileIO) and not each.closed)
        found |= {raw.fileno() for raw in raws if raw.readable()}
        inside = (each for each in gc.get_referents(*level) if not isinstance(each, _NOT_STATE))
        fresh = {id(each): each for each in inside if gc.is_tracked(each) and id(each) not in seen}
        seen |= fresh.keys()
        level = [each for each in fresh.values() if not _is_large(each)]
        if found or len(seen) > _MOST_OBJECTS:
            break
    return found


def _is_large(value: object) -> bool:
    """Such as a zip's table of members, which would use up the search."""
    return isinstance(value, list | dict | set | tuple) and len(value) > 100


def _positions(file: object) -> dict[int, int]:
    positions = {}
    for descriptor in _descriptors(file):
        # What is closed or no file has no position to share.
        with contextlib.suppress(OSError, TypeError):
            if stat.S_ISREG(os.fstat(descriptor).st_mode):
                positions[descriptor] = os.lseek(descriptor, 0, os.SEEK_CUR)
    return positions


def _make_private(descriptor: int, position: int) -> None:
    import fcntl

    flags = fcntl.fcntl(descriptor, fcntl.F_GETFL) & (os.O_ACCMODE | os.O_APPEND)
    own = os.open(f"/proc/self/fd/{descriptor}", flags)
    try:
        os.lseek(own, position, os.SEEK_SET)
        os.dup2(own, descriptor, os.get_inheritable(descriptor))
    finally:
        os.close(own)


class _Fork(threading.local):
    """What the forking thread notes of each source: whether it has its lock, and its positions."""

    def __init__(self) -> None:
        self._noted: list[tuple[_Seeking, bool, dict[int, int]]] = []

    def before(self) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        for reference in _seeking.copy():
            if (source := reference()) is not None:
                source.was_forked = True
                is_idle = source.lock.acquire(timeout=max(0, deadline - time.monotonic()))
                positions: dict[int, int] = {}
                self._noted.append((source, is_idle, positions))
                positions |= _positions(source.file)

    def in_parent(self) -> None:
        noted, self._noted = self._noted, []
        for source, is_idle, _ in noted:
            if is_idle:
                source.lock.release()

    def in_child(self) -> None:
        noted, self._noted = self._noted, []
        for reference in _seeking.copy():
            if (source := reference()) is not None:
                source.lock = threading.RLock()
        for source, is_idle, positions in noted:
            # A buffer that was caught in mid-read may be locked for good.
            source.is_usable &= is_idle or not positions
            try:
                for descriptor, position in positions.items():
                    _make_private(descriptor, position)
            except OSError:
                source.is_usable = False


# Unlike a WeakSet, this can be copied while other threads change it.
_seeking: set[weakref.ref[_Seeking]] = set()
if hasattr(os, "register_at_fork"):
    _fork = _Fork()
    os.register_at_fork(
        before=_fork.before, after_in_parent=_fork.in_parent, after_in_child=_fork.in_child
    )
