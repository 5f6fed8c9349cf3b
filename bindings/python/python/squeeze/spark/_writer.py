"""Writes rows as archives, one or more a partition."""

import contextlib
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO, cast

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql.datasource import DataSourceArrowWriter, WriterCommitMessage
from pyspark.sql.types import StructType

from squeeze import ArchiveWriter, Error, Model
from squeeze._arguments import Buffer
from squeeze._options import Level

from ._folder import Folder, new_job, new_part
from ._functions import task_threads
from ._locations import resolve
from ._sharing import Row, share_out


@dataclass
class _Written(WriterCommitMessage):
    archives: list[str]


class _Upload(io.RawIOBase):
    """A file in the store that is not there before its first byte, when the archive is whole."""

    def __init__(self, folder: Folder, job: str, name: str) -> None:
        self._folder, self._job, self._name = folder, job, name
        self._file: pa.NativeFile | None = None

    def write(self, data: Buffer, /) -> int:
        if self._file is None:
            self._folder.start(self._job)
            self._file = self._folder.system.open_output_stream(self._folder.path(self._name))
        return cast(int, self._file.write(data))

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()


class Writer(DataSourceArrowWriter):
    def __init__(
        self,
        location: str,
        schema: StructType,
        *,
        overwrite: bool,
        level: Level,
        sheet: Model | None,
        archive_bytes: int,
    ) -> None:
        kinds = {field.name: field.dataType.simpleString() for field in schema.fields}
        if not {kinds.get("path"), kinds.get("content")} <= {"string", "binary"}:
            found = schema.simpleString()
            raise Error(f"the columns path and content must be strings or binary: found {found}")
        others = schema.fieldNames()[:]
        others.remove("path")
        others.remove("content")
        if others:
            advice = 'an archive holds only path and content: select("path", "content") first'
            raise Error(f"the column {others[0]!r} would be lost, as {advice}")
        # Bad settings are found here, and not in every task.
        ArchiveWriter(io.BytesIO(), level=level, sheet=sheet).abort()
        self._location, self._overwrite, self._job = location, overwrite, new_job()
        self._level, self._sheet, self._archive_bytes = level, sheet, archive_bytes

    def write(self, iterator: Iterator[pa.RecordBatch]) -> _Written:
        folder = Folder(*resolve(self._location))
        partition = cast(TaskContext, TaskContext.get()).partitionId()
        archives: list[str] = []
        try:
            for rows in share_out(_rows(iterator), self._archive_bytes):
                archives.append(new_part(self._job, partition, len(archives)))
                with _Upload(folder, self._job, archives[-1]) as upload:
                    self._fill(cast(IO[bytes], upload), rows)
        except BaseException:
            # What this misses, or a killed task leaves, goes when the job ends.
            with contextlib.suppress(OSError):
                folder.delete(archives)
            raise
        return _Written(archives)

    def _fill(self, file: IO[bytes], rows: Iterable[Row]) -> None:
        with ArchiveWriter(
            file, level=self._level, sheet=self._sheet, threads=task_threads()
        ) as writer:
            for path, content in rows:
                # Unlike `writestr`, this makes a file of an empty row whose path ends in "/".
                writer._add(path, content)

    def commit(self, messages: list[WriterCommitMessage | None]) -> None:
        archives = {name for message in messages for name in cast(_Written, message).archives}
        folder = Folder(*resolve(self._location))
        folder.start(self._job)
        folder.commit(self._job, archives, overwrite=self._overwrite)

    def abort(self, messages: list[WriterCommitMessage | None]) -> None:
        Folder(*resolve(self._location)).abort(self._job)


def _rows(batches: Iterable[pa.RecordBatch]) -> Iterator[Row]:
    for batch in batches:
        paths, contents = (batch[name].cast(pa.large_binary()) for name in ("path", "content"))
        for path, content in zip(paths.to_pylist(), contents.to_pylist(), strict=True):
            if path is None or content is None:
                raise Error(f"a row with the path {path!r} has a null, which no archive can hold")
            yield path, content
