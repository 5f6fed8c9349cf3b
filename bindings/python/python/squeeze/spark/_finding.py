"""The archives that a location stands for: one, those below a folder, or those of a pattern."""

import fnmatch
from collections.abc import Iterator

from pyarrow import fs

from squeeze import Error

from ._folder import Folder, Listing, is_hidden
from ._locations import resolve, shown


def find(location: str) -> list[fs.FileInfo]:
    system, path = resolve(location)
    # To ask about a bucket takes a right that listing it does not.
    is_bucket = system.type_name == "s3" and "/" not in path.strip("/")
    info = fs.FileInfo(path, fs.FileType.Directory) if is_bucket else system.get_file_info(path)
    if info.is_file:
        return [info]
    if info.type == fs.FileType.Directory:
        folder = Folder(system, path)
        listing = folder.listing(recursive=True)
        found = folder.archives(listing)
        if not found and (other := _other_file(listing)):
            raise Error(f"{shown(location)}: it has no *.sqar, only other files, such as {other!r}")
        return found
    parts = path.rstrip("/").split("/")
    first = next((number for number, part in enumerate(parts) if "*" in part), 0)
    if first and (found := list(_matches(system, "/".join(parts[:first]), parts[first:]))):
        return found
    raise FileNotFoundError(f"{shown(location)}: no such archive or folder")


def _other_file(listing: Listing) -> str | None:
    """A sign that the folder is not a data set without rows."""
    if any(name.startswith("_committed-") for name in listing):
        return None
    files = [name for name, info in listing.items() if info.is_file and not name.endswith(".sqar")]
    return min((name for name in files if not is_hidden(listing[name].base_name)), default=None)


def _matches(system: fs.FileSystem, path: str, patterns: list[str]) -> Iterator[fs.FileInfo]:
    """A folder that fits the last pattern gives all of its archives."""
    folder = Folder(system, path)
    listing = folder.listing(recursive=not patterns)
    if not patterns:
        yield from folder.archives(listing)
        return
    pattern, *rest = patterns

    def fits(name: str) -> bool:
        return name == pattern or fnmatch.fnmatchcase(name, pattern)

    if not rest:
        yield from (info for info in folder.archives(listing) if fits(info.base_name))
    for name, info in sorted(listing.items()):
        is_meant = fits(name) and (is_hidden(pattern) or not is_hidden(name))
        if is_meant and info.type == fs.FileType.Directory:
            yield from _matches(system, info.path, rest)
