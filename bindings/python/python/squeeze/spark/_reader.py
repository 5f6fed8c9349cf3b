"""Reads archives as rows: a task takes some small archives, or a stretch of a large one's index."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa
from pyarrow import fs
from pyspark.sql.datasource import DataSourceReader, InputPartition
from pyspark.sql.types import StructType

from squeeze import Archive, Error, MemberInfo
from squeeze._arguments import encode_name, readable

from ._finding import find
from ._functions import task_threads
from ._locations import resolve

_COLUMNS = {"path": ("string", "binary"), "content": ("binary", "string"), "size": ("bigint",)}
_TYPES = {"string": pa.string(), "binary": pa.binary(), "bigint": pa.int64()}
# The JVM holds a batch whole.
_BATCH_BYTES = 16 << 20
_BATCH_ROWS = 10_000
# What opening an archive counts as, when small ones are shared out: at most 64 a task by default.
_OPENING_BYTES = 128 << 10
# Up to this size, an archive whose contents all go to one task is fetched in one request.
_WHOLE_BYTES = 32 << 20


class _Stretch(NamedTuple):
    path: str
    part: int
    parts: int


@dataclass
class _Task(InputPartition):
    location: str
    stretches: list[_Stretch]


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
        fields = []
        for field in schema.fields:
            kind = field.dataType.simpleString()
            if kind not in _COLUMNS.get(field.name, ()):
                known = ", ".join(f"{name} {kinds[0]}" for name, kinds in _COLUMNS.items())
                raise Error(f"there is no column {field.simpleString()}; there are {known}")
            fields.append(pa.field(field.name, _TYPES[kind], field.nullable))
        self._locations, self._schema = locations, pa.schema(fields)
        self._partition_bytes, self._max_size = partition_bytes, max_size

    def partitions(self) -> list[InputPartition]:
        return [task for location in self._locations for task in self._tasks(location)]

    def _tasks(self, location: str) -> list[_Task]:
        tasks: list[_Task] = []
        room = 0
        for info in find(location):
            parts, cost = max(1, -(-info.size // self._partition_bytes)), info.size + _OPENING_BYTES
            for part in range(parts):
                if cost > room:
                    tasks.append(_Task(location, []))
                    room = self._partition_bytes
                tasks[-1].stretches.append(_Stretch(info.path, part, parts))
                room -= cost
        return tasks

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        # Where there is no archive, Spark runs one task with None.
        if not isinstance(partition, _Task):
            return
        system, _ = resolve(partition.location)
        for stretch in partition.stretches:
            try:
                yield from self._read(system, stretch)
            except Error as cause:
                raise Error(f"{stretch.path}: {cause}") from None

    def _read(self, system: fs.FileSystem, stretch: _Stretch) -> Iterator[pa.RecordBatch]:
        with system.open_input_file(stretch.path) as file:
            needs_all = stretch.parts == 1 and "content" in self._schema.names
            source = io.BytesIO(file.read()) if needs_all and file.size() <= _WHOLE_BYTES else file
            with Archive(source, max_size=self._max_size, threads=task_threads()) as archive:
                members = archive.members(stretch.part, stretch.parts)
                for batch in _batches(member for member in members if member.kind == "file"):
                    columns = [_column(field, archive, batch) for field in self._schema]
                    yield pa.record_batch(columns, schema=self._schema)


def _column(field: pa.Field, archive: Archive, members: list[MemberInfo]) -> pa.Array:
    if field.name == "size":
        return pa.array([member.size for member in members], field.type)
    names = [encode_name(member.name) for member in members]
    if field.name == "path":
        return pa.array(names if field.type == pa.binary() else map(readable, names), field.type)
    contents = archive.read_many(names)
    if field.type == pa.binary():
        return pa.array(contents, field.type)
    return pa.array(list(map(_text, names, contents)), field.type)


def _text(name: bytes, content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError as cause:
        advice = "read it with the schema `content binary`"
        raise Error(f"{readable(name)!r}: byte {cause.start} is not UTF-8; {advice}") from None
