"""`compress` and `decompress`, for columns."""

import weakref
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import Column, SparkSession, is_remote
from pyspark.sql.functions import arrow_udf, col  # type: ignore[attr-defined]
from pyspark.sql.types import BinaryType

import squeeze
from squeeze import Model, arrow
from squeeze._arguments import Sheet, as_model
from squeeze._options import Level

# The package pyspark-client has neither.
if TYPE_CHECKING:
    from pyspark import Broadcast, SparkContext

# Models are equal whatever their counted contexts, so the ID of those is part of the key.
_Key = tuple[Model, str | None]
_broadcasts: "weakref.WeakKeyDictionary[SparkContext, dict[_Key, Broadcast[Model]]]"
_broadcasts = weakref.WeakKeyDictionary()


def task_threads() -> int | None:
    """Spark runs other tasks on the other cores."""
    task = TaskContext.get()
    return None if task is None else task.cpus()


def share(model: Model | None) -> Callable[[], Model | None]:
    """What gives a task the model. A sheet goes to each executor once, whatever uses it."""
    # Spark Connect has no broadcast variables; its server broadcasts each stage's functions.
    if model is None or model.name is not None or is_remote():
        return lambda: model
    context = SparkSession.active().sparkContext
    sent = _broadcasts.setdefault(context, {})
    key = (model, model.counts_id)
    if key not in sent:
        sent[key] = context.broadcast(model)
    broadcast = sent[key]
    return lambda: broadcast.value


def as_column(column: Column | str) -> Column:
    return col(column) if isinstance(column, str) else column


def compress(
    column: Column | str,
    sheet: Sheet | None = None,
    *,
    level: Level = 3,
    path: Column | str | None = None,
) -> Column:
    """A binary column of each row's frame. Nulls stay null.

    `sheet` is a sheet's text or a `Model`. Without one, a built-in model is chosen by the name in
    the column `path`, or else by the content.
    """
    # A bad level is found here, and not in every task.
    squeeze.compress(b"", level)
    model = share(as_model(sheet))

    def squeeze_compress(*columns: pa.Array) -> pa.Array:
        return arrow.compress(columns[0], level, model(), *columns[1:], threads=task_threads())

    return _apply(squeeze_compress, [column] if path is None else [column, path])


def decompress(
    column: Column | str,
    sheet: Sheet | list[Sheet] | None = None,
    *,
    max_size: int | None = None,
) -> Column:
    """A binary column of each frame's text. `sheet` may be a list, if the frames need several."""
    sheets = sheet if isinstance(sheet, list | tuple) else [sheet]
    shared = [share(as_model(each)) for each in sheets]

    def squeeze_decompress(*columns: pa.Array) -> pa.Array:
        models = [model for get in shared if (model := get()) is not None]
        return arrow.decompress(columns[0], models, max_size, threads=task_threads())

    return _apply(squeeze_decompress, [column])


def _apply(function: Callable[..., pa.Array], columns: Sequence[Column | str]) -> Column:
    result: Column = arrow_udf(function, BinaryType())(*map(as_column, columns))
    return result
