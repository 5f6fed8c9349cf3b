"""A folder of archives, and how a job's archives come to count without a rename.

Tasks write under names that hold the job's ID and are new for each attempt. Small files say which
of those count:

    _started-JOB      comes before the job's first archive, and hides them all
    _replaced-JOB     lists the archives that the job overwrites
    _committed-JOB    lists the job's archives; from when it is whole, both lists hold

An archive whose job has no such file, as after a copy, counts like any other.
"""

import contextlib
import json
import os
import re
import uuid
from collections.abc import Iterable

from pyarrow import fs

from squeeze import Error

_PART = re.compile(r"part-\d+-\d+-([0-9a-f]{32})-[0-9a-f]+\.sqar")
_MARK = re.compile(r"_(started|replaced|committed)-([0-9a-f]{32})")


def absolute(location: str) -> str:
    """A URI as it is, and a path as from the root: executors run in other folders."""
    return location if re.match(r"[a-zA-Z][\w+.-]+:/", location) else os.path.abspath(location)


def resolve(location: str) -> tuple[fs.FileSystem, str]:
    if os.path.isabs(location):
        return fs.LocalFileSystem(), location
    system, path = fs.FileSystem.from_uri(location)
    return system, path


def new_job() -> str:
    return uuid.uuid4().hex


def new_part(job: str, partition: int, number: int) -> str:
    return f"part-{partition:05}-{number:03}-{job}-{uuid.uuid4().hex[:12]}.sqar"


def _job_of(name: str) -> str | None:
    part = _PART.fullmatch(name)
    return part and part[1]


class Folder:
    def __init__(self, system: fs.FileSystem, path: str) -> None:
        self.system, self._path = system, path

    def path(self, name: str) -> str:
        return f"{self._path.rstrip('/')}/{name}"

    def _files(self) -> dict[str, fs.FileInfo]:
        found = self.system.get_file_info(fs.FileSelector(self._path, allow_not_found=True))
        return {info.base_name: info for info in found if info.is_file}

    def _write(self, name: str, names: Iterable[str]) -> None:
        with self.system.open_output_stream(self.path(name)) as file:
            file.write(json.dumps(sorted(names)).encode())

    def _read(self, name: str) -> set[str] | None:
        """None for a list that is gone or only partly written."""
        try:
            with self.system.open_input_stream(self.path(name)) as file:
                return set(json.loads(file.read()))
        except (FileNotFoundError, json.JSONDecodeError):
            return None

    def delete(self, names: Iterable[str]) -> None:
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                self.system.delete_file(self.path(name))

    def archives(self) -> list[fs.FileInfo]:
        """Those that count, by name."""
        files = self._files()
        jobs = {mark[2] for name in files if (mark := _MARK.fullmatch(name))}
        hidden = {name for name in files if _job_of(name) in jobs}
        replaced: set[str] = set()
        for job in jobs:
            committed = self._read(f"_committed-{job}") if f"_committed-{job}" in files else None
            hidden -= committed or set()
            if committed is not None and f"_replaced-{job}" in files:
                replaced |= self._read(f"_replaced-{job}") or set()
        names = sorted(files.keys() - hidden - replaced)
        return [files[name] for name in names if name.endswith(".sqar")]

    def start(self, job: str) -> None:
        self.system.create_dir(self._path)
        self._write(f"_started-{job}", [])

    def commit(self, job: str, archives: set[str], *, overwrite: bool) -> None:
        files = self._files()
        if missing := archives - files.keys():
            raise Error(f"{self.path(min(missing))}: a task wrote it, but the driver finds it gone")
        others = [name for name in files if name.endswith(".sqar") and _job_of(name) != job]
        if overwrite:
            self._write(f"_replaced-{job}", others)
        self._write(f"_committed-{job}", archives)

        # The job has succeeded, and what a failure leaves from here on is hidden.
        with contextlib.suppress(OSError):
            self.delete(name for name in files if _job_of(name) == job and name not in archives)
            if overwrite:
                self.delete(others)
                self.delete(name for name in files if _MARK.fullmatch(name))
            self.delete([f"_started-{job}", f"_replaced-{job}"])

    def abort(self, job: str) -> None:
        """`_started` stays, to hide what tasks that are still running may write."""
        self.delete([f"_committed-{job}", f"_replaced-{job}"])
        self.delete(name for name in self._files() if _job_of(name) == job)
