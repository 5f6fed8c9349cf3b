"""An archive as a read-only file system of fsspec, which finds it by the protocol "sqar"."""

import datetime
import errno
import functools
import os
from collections.abc import Iterable
from contextlib import ExitStack
from typing import IO, Any

import fsspec
from fsspec.implementations.cached import CachingFileSystem
from fsspec.implementations.local import LocalFileSystem
from fsspec.spec import AbstractFileSystem

from ._archive import Archive
from ._arguments import Path, file_name, is_path
from ._records import MemberInfo

__all__ = ["SqarFileSystem"]

_Info = dict[str, Any]


def _failure(number: int, path: str) -> OSError:
    return OSError(number, os.strerror(number), path)


def _plain(name: str) -> str:
    """A name as fsspec spells it, with no "./", and no "/" at its ends."""
    return "/".join(part for part in name.split("/") if part not in ("", "."))


class SqarFileSystem(AbstractFileSystem):  # type: ignore[misc]
    """The files and folders of an archive. Links are left out, as they are from an `Archive`.

    `fo` is a path, a URL or a seekable file object. `target_protocol` and `target_options` say how
    to open a URL, and the rest are the options of `Archive`.
    """

    protocol = "sqar"
    root_marker = ""
    # An instance is the archive as it was when it was opened.
    cachable = False

    def __init__(
        self,
        fo: Path | IO[bytes] = "",
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        *,
        max_size: int | None = None,
        cache_size: int | None = None,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self._closing = ExitStack()
        if fo == "":
            raise ValueError('no archive is given: write "sqar://NAME::ARCHIVE", or pass fo=')
        if is_path(fo):
            fo = self._source(file_name(fo), target_protocol, target_options or {})
        self.archive = Archive(fo, max_size=max_size, cache_size=cache_size, threads=threads)

    def _source(self, url: str, protocol: str | None, options: dict[str, Any]) -> str | IO[bytes]:
        system, path = fsspec.core.url_to_fs(url, **options, protocol=protocol)
        if isinstance(system, LocalFileSystem):
            return str(path)
        # The archive asks for just what it needs, and keeps what it has decoded. A cache that the
        # user has asked for chooses for itself.
        manner = {} if isinstance(system, CachingFileSystem) else {"cache_type": "none"}
        file: IO[bytes] = self._closing.enter_context(system.open(path, **manner))
        return file

    def close(self) -> None:
        self.archive.close()
        self._closing.close()

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        return _plain(super()._strip_protocol(path))

    @functools.cached_property
    def _folders(self) -> dict[str, dict[str, MemberInfo | None]]:
        """What each folder holds, by whole names. A folder need not be a member itself."""
        folders: dict[str, dict[str, MemberInfo | None]] = {"": {}}
        for member in self.archive.members():
            path = _plain(member.name)
            if not path or member.kind not in ("file", "folder"):
                continue
            if member.kind == "folder":
                folders.setdefault(path, {})
            entry: MemberInfo | None = member
            while (parent := path.rpartition("/")[0]) not in folders:
                folders[parent] = {path: entry}
                path, entry = parent, None
            folders[parent][path] = entry
        return folders

    def _member(self, path: str) -> MemberInfo | None:
        """None for a folder that only the names below it imply."""
        # To open one file takes one page of the index, and not all of them.
        if path in self.archive:
            return self.archive.getinfo(path)
        try:
            return self._folders[path.rpartition("/")[0]][path] if path else None
        except KeyError:
            raise _failure(errno.ENOENT, path) from None

    def _file(self, path: str) -> MemberInfo:
        member = self._member(self._strip_protocol(path))
        if member is None or member.kind != "file":
            raise _failure(errno.EISDIR, path)
        return member

    def _info(self, path: str, member: MemberInfo | None) -> _Info:
        if member is None:
            return {"name": path, "type": "directory", "size": 0}
        return {
            "name": path,
            "type": "file" if member.kind == "file" else "directory",
            "size": member.size,
            "mode": member.mode,
            "mtime": member.mtime_ns / 1e9,
        }

    def info(self, path: str, **_: Any) -> _Info:
        path = self._strip_protocol(path)
        return self._info(path, self._member(path))

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[_Info] | list[str]:
        path = self._strip_protocol(path)
        entries = self._folders[path] if path in self._folders else {path: self._member(path)}
        return [self._info(*entry) for entry in entries.items()] if detail else list(entries)

    def modified(self, path: str) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(self.info(path).get("mtime", 0), datetime.UTC)

    def _open(self, path: str, mode: str = "rb", *_: Any, **__: Any) -> IO[bytes]:
        if mode != "rb":
            raise _failure(errno.EROFS, path)
        member = self._file(path)
        file = self.archive.open(member)
        # fsspec expects this of every file.
        vars(file)["size"] = member.size
        return file

    def cat(self, path: Any, recursive: bool = False, on_error: str = "raise", **rest: Any) -> Any:
        """Many whole files are read together, with each block decoded once."""
        if on_error != "raise" or rest or not isinstance(path, list):
            return super().cat(path, recursive, on_error, **rest)
        paths: Iterable[str] = self.expand_path(path, recursive=recursive)
        return dict(zip(paths, self.archive.read_many(map(self._file, paths)), strict=True))

    def _refuse(self, path: str, *_: Any, **__: Any) -> None:
        raise _failure(errno.EROFS, path)

    mkdir = makedirs = rmdir = rm_file = cp_file = _refuse
