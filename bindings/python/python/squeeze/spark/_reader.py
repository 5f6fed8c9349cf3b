"""Reads archives as rows: a task takes a small archive, or a stretch of a large one's index."""

import fnmatch
import posixpath
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa
from pyarrow import fs
from pyspark.sql.datasource import DataSourceReader, InputPartition
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from squeeze import Archive, Error, MemberInfo
from squeeze._arguments import encode_name, readable

from ._folder import Folder, resolve
from ._functions import task_threads

_COLUMNS = {"path": ("string", "binary"), "content": ("binary", "string"), "size": ("bigint",)}
# A batch decodes its blocks anew, and the JVM holds it whole.
_BATCH_BYTES = 16 << 20
_BATCH_ROWS = 10_000


@dataclass
class _Stretch(InputPartition):
    location: str
    path: str
    part: int
    parts: int


def _find(location: str) -> list[fs.FileInfo]:
    """An archive, those of a folder, or those whose names fit a last part with `*` in it."""
    system, path = resolve(location)
    info = system.get_file_info(path)
    if info.type == fs.FileType.Directory:
        return Folder(system, path).archives()
    if info.is_file:
        return [info]
    folder, pattern = posixpath.split(path)
    found = Folder(system, folder).archives() if "*" in pattern else []
    if found := [each for each in found if fnmatch.fnmatchcase(each.base_name, pattern)]:
        return found
    raise FileNotFoundError(f"{location}: no such archive or folder")


def _batches(members: Iterable[MemberInfo]) -> Iterator[list[MemberInfo]]:
    batch: list[MemberInfo] = []
    size = 0
    for member in members:
        if batch and (size + member.size > _BATCH_BYTES or len(batch) == _BATCH_ROWS):
            yield batch
            batch, size = [], 0
        batch.append(member)
        size += member.size
    if batch:
        yield batch


class Reader(DataSourceReader):
    def __init__(
        self, locations: list[str], schema: StructType, partition_bytes: int, max_size: int | None
    ) -> None:
        for field in schema.fields:
            if field.dataType.simpleString() not in _COLUMNS.get(field.name, ()):
                known = ", ".join(f"{name} {kinds[0]}" for name, kinds in _COLUMNS.items())
                raise Error(f"there is no column {field.simpleString()}; there are {known}")
        self._locations, self._schema = locations, to_arrow_schema(schema, timezone="UTC")
        self._partition_bytes, self._max_size = partition_bytes, max_size

    def partitions(self) -> list[InputPartition]:
        stretches: list[InputPartition] = []
        for location in self._locations:
            for info in _find(location):
                parts = max(1, -(-info.size // self._partition_bytes))
                stretches += (_Stretch(location, info.path, part, parts) for part in range(parts))
        return stretches

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        # Where there is no archive, Spark runs one task with None.
        if not isinstance(partition, _Stretch):
            return
        system, _ = resolve(partition.location)
        try:
            with system.open_input_file(partition.path) as file:
                archive = Archive(file, max_size=self._max_size, threads=task_threads())
                members = archive.members(partition.part, partition.parts)
                for batch in _batches(member for member in members if member.kind == "file"):
                    columns = [_column(field, archive, batch) for field in self._schema]
                    yield pa.record_batch(columns, schema=self._schema)
        except Error as cause:
            raise Error(f"{partition.path}: {cause}") from None


def _column(field: pa.Field, archive: Archive, members: list[MemberInfo]) -> pa.Array:
    if field.name == "size":
        return pa.array([member.size for member in members], field.type)
    names = [encode_name(member.name) for member in members]
    if field.name == "content":
        return pa.array(archive.read_many(names), field.type)
    return pa.array(names if field.type == pa.binary() else map(readable, names), field.type)
