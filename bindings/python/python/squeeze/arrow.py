"""Compresses and decompresses whole PyArrow columns, with no Python object for a row.

A column is an Array or a ChunkedArray of binary values or strings. The result is of the same class
and has the same nulls. It is `binary`, or `large_binary` if the input is large or the result passes
2 GiB.
"""

import itertools
from collections.abc import Iterable
from typing import TypeAlias

import pyarrow as pa

from . import _native
from ._errors import Error
from ._native import Model
from ._options import Level

__all__ = ["compress", "decompress"]

Column: TypeAlias = pa.Array | pa.ChunkedArray

_LARGE = (pa.large_binary(), pa.large_string())
_OTHER = (pa.binary(), pa.string(), pa.binary_view(), pa.string_view(), pa.null())
_OFFSET_BYTES = 8


def compress(
    column: Column,
    level: Level = 3,
    model: Model | str | None = None,
    names: Column | None = None,
    *,
    threads: int | None = None,
) -> Column:
    """What `squeeze.compress` gives for each row. `names` is a column of the files' names."""
    chunks, named = _chunks(column), [] if names is None else _chunks(names)
    if names is not None and len(names) != len(column):
        raise Error(f"there are {len(names)} names for {len(column)} rows")
    converted = _native.compress_column(_buffers(chunks), level, model, _buffers(named), threads)
    return _like(column, chunks, *converted)


def decompress(
    column: Column,
    models: Iterable[Model] | Model | None = (),
    max_size: int | None = None,
    *,
    threads: int | None = None,
) -> Column:
    """What `squeeze.decompress` gives for each row. For text, cast that to a string."""
    chunks = _chunks(column)
    converted = _native.decompress_column(_buffers(chunks), models, max_size, threads)
    return _like(column, chunks, *converted)


def _chunks(column: Column) -> list[pa.Array]:
    """Each as `large_binary`. From `binary` or `string`, that copies only the offsets."""
    if not isinstance(column, pa.Array | pa.ChunkedArray):
        raise TypeError(f"a column is a PyArrow Array or ChunkedArray, not {type(column).__name__}")
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if kind not in _LARGE + _OTHER and not pa.types.is_fixed_size_binary(kind):
        raise TypeError(f"a column has binary values or strings, not {column.type}")
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    return [_large_binary(chunk) for chunk in chunks]


def _large_binary(chunk: pa.Array) -> pa.Array:
    if isinstance(chunk, pa.DictionaryArray):
        # Arrow's own cast looks the values up first, which it cannot do with views.
        return chunk.dictionary.cast(pa.large_binary()).take(chunk.indices)
    return chunk.cast(pa.large_binary())


def _buffers(chunks: list[pa.Array]) -> list[tuple[pa.Buffer, pa.Buffer, pa.Buffer]]:
    def of_chunk(chunk: pa.Array) -> tuple[pa.Buffer, pa.Buffer, pa.Buffer]:
        valid = chunk.is_valid().cast(pa.uint8())
        _, offsets, data = chunk.buffers()
        flags = valid.buffers()[1].slice(valid.offset, len(chunk))
        return flags, offsets.slice(chunk.offset * _OFFSET_BYTES), data or pa.py_buffer(b"")

    return [of_chunk(chunk) for chunk in chunks if len(chunk)]


def _like(
    column: Column, chunks: list[pa.Array], offsets: _native.Memory, data: _native.Memory
) -> Column:
    valid = None
    if any(chunk.null_count for chunk in chunks):
        valid = pa.concat_arrays([chunk.is_valid() for chunk in chunks]).buffers()[1]
    buffers = [
        pa.foreign_buffer(each.address, each.size, each) if each.size else pa.py_buffer(b"")
        for each in (offsets, data)
    ]
    whole = pa.Array.from_buffers(pa.large_binary(), len(column), [valid, *buffers])
    if column.type not in _LARGE and data.size < 2**31 - 1:
        whole = whole.cast(pa.binary())
    if isinstance(column, pa.Array):
        return whole
    bounds = itertools.pairwise(itertools.accumulate(map(len, chunks), initial=0))
    return pa.chunked_array([whole[start:end] for start, end in bounds], whole.type)
