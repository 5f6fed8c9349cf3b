"""A folder of archives, and how a job's archives come to count without a rename.

Tasks write under names that hold the job's ID and are new for each attempt. Small files say which
of those count:

    _started-JOB      comes before the job's first archive, and hides them all
    _replaced-JOB     lists the archives that the job overwrites, in subfolders too
    _committed-JOB    lists the job's archives; from when it is whole, both lists hold

That is the commit, and nothing undoes it. An archive whose job has no such file, as after a copy,
counts like any other.
"""

import contextlib
import json
import posixpath
import re
import uuid
import warnings
from collections.abc import Iterable

from pyarrow import fs

from squeeze import Error

# By their names below the folder.
Listing = dict[str, fs.FileInfo]

_PART = re.compile(r"(.*/|)part-\d+-\d+-([0-9a-f]{32})-[0-9a-f]+\.sqar", re.DOTALL)
_MARK = re.compile(r"(.*/|)_(?:started|replaced|committed)-([0-9a-f]{32})", re.DOTALL)


def new_job() -> str:
    return uuid.uuid4().hex


def new_part(job: str, partition: int, number: int) -> str:
    return f"part-{partition:05}-{number:03}-{job}-{uuid.uuid4().hex[:12]}.sqar"


def is_hidden(name: str) -> bool:
    """Spark's rule, for one part of a path."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _owner(pattern: re.Pattern[str], name: str) -> tuple[str, str] | None:
    """The subfolder and the job of an archive or a mark."""
    found = pattern.fullmatch(name)
    return found and (found[1], found[2])


class Folder:
    def __init__(self, system: fs.FileSystem, path: str) -> None:
        self.system, self._prefix = system, path.rstrip("/") + "/"

    def path(self, name: str) -> str:
        return self._prefix + name

    def listing(self, *, recursive: bool) -> Listing:
        """Files and folders, but for what hidden subfolders hold."""
        selector = fs.FileSelector(self._prefix, allow_not_found=True, recursive=recursive)
        found = self.system.get_file_info(selector)
        named = {info.path.removeprefix(self._prefix): info for info in found}
        return {
            name: info
            for name, info in named.items()
            if not any(map(is_hidden, name.split("/")[:-1]))
        }

    def _write(self, name: str, names: Iterable[str]) -> None:
        with self.system.open_output_stream(self.path(name)) as file:
            file.write(json.dumps(sorted(names)).encode())

    def _read(self, name: str) -> set[str] | None:
        """The names of a list, from this folder. None if it is gone or only partly written."""
        try:
            with self.system.open_input_stream(self.path(name)) as file:
                names = json.loads(file.read())
        except (FileNotFoundError, json.JSONDecodeError):
            return None
        return {posixpath.join(posixpath.dirname(name), each) for each in names}

    def delete(self, names: Iterable[str]) -> None:
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                self.system.delete_file(self.path(name))

    def archives(self, listing: Listing) -> list[fs.FileInfo]:
        """Those that count, by name."""
        jobs = {owner for name in listing if (owner := _owner(_MARK, name))}
        hidden = {name for name in listing if _owner(_PART, name) in jobs}
        replaced: set[str] = set()
        for folder, job in jobs:
            commit, replacement = f"{folder}_committed-{job}", f"{folder}_replaced-{job}"
            committed = self._read(commit) if commit in listing else None
            hidden -= committed or set()
            if committed is not None and replacement in listing:
                replaced |= self._read(replacement) or set()
        return [listing[name] for name in sorted(_archive_names(listing) - hidden - replaced)]

    def start(self, job: str) -> None:
        try:
            self._write(f"_started-{job}", [])
        except OSError:
            # Only now: S3 needs no folder, and to make one takes the right to look at the bucket.
            self.system.create_dir(self._prefix.rstrip("/") or "/")
            self._write(f"_started-{job}", [])

    def commit(self, job: str, archives: set[str], *, overwrite: bool) -> None:
        listing = self.listing(recursive=overwrite)
        if missing := archives - listing.keys():
            raise Error(f"{self.path(min(missing))}: a task wrote it, but the driver finds it gone")
        own = {name for name in listing if _owner(_PART, name) == ("", job)}
        replaced, marks = list[str](), list[str]()
        if overwrite:
            replaced = sorted(_archive_names(listing) - own)
            marks = [name for name in listing if _owner(_MARK, name) not in (None, ("", job))]
            self._write(f"_replaced-{job}", replaced)
        self._write(f"_committed-{job}", archives)

        # In this order, whatever a failure leaves is hidden.
        try:
            self.delete([*own - archives, *replaced, *marks, f"_started-{job}"])
            self.delete([f"_replaced-{job}"] if overwrite else [])
        except OSError as cause:
            message = f"{self._prefix}: the rows are written, but files that no longer count stay"
            warnings.warn(f"{message}: {cause}", RuntimeWarning, stacklevel=1)

    def abort(self, job: str) -> None:
        """`_started` stays, to hide what tasks that are still running may write."""
        if self._read(f"_committed-{job}") is not None:
            # The old rows may be gone already.
            return
        self.delete([f"_replaced-{job}", f"_committed-{job}"])
        listing = self.listing(recursive=False)
        self.delete(name for name in listing if _owner(_PART, name) == ("", job))


def _archive_names(listing: Listing) -> set[str]:
    return {name for name, info in listing.items() if info.is_file and name.endswith(".sqar")}
