"""`train`: tasks lex and sample, later tasks merge the samples, and the driver trains on the last."""

import dataclasses
import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Unpack, cast

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import Column, DataFrame
from pyspark.sql.functions import lit

from squeeze._native import Trainer
from squeeze._training import Options, Settings

from ._functions import as_column, task_threads

# A sample travels as rows of this size, as Spark holds a row whole and more than once.
_PIECE_BYTES = 64 << 10
_PIECES_A_BATCH = 64
_PIECES = "sample int, piece int, bytes binary"
# How many tasks each round of merging has.
_ROUNDS = (16, 1)


def train(
    frame: DataFrame,
    column: Column | str,
    language: str | None = "cpp",
    path: Column | str | None = None,
    *,
    hidden: bool = False,
    **options: Unpack[Options],
) -> str:
    """The text of the sheet that the `train` program gives for these files in one folder.

    `path` is the column of their names. With it, files of other languages are left out, and so
    are hidden ones unless `hidden`. The options are those of `squeeze.train`, and with
    `language=None` the names tell the languages.
    """
    if language is None and path is None:
        raise ValueError("language=None needs `path`, the column of the files' names")
    settings = Settings(language, **options)
    trainer = Trainer(settings, None)
    # Sampling takes no base, so none is sent.
    new_trainer = functools.partial(Trainer, dataclasses.replace(settings, base="none"))

    names = lit(None) if path is None else as_column(path)
    files = frame.select(names.cast("string").alias("name"), as_column(column).alias("text"))
    pieces = files.mapInArrow(functools.partial(_sample, new_trainer, hidden), _PIECES)
    for tasks in _ROUNDS:
        shared = pieces.repartition(tasks, "sample").sortWithinPartitions("sample", "piece")
        pieces = shared.mapInArrow(functools.partial(_merge, new_trainer), _PIECES)
    for sample in _samples(pieces.toArrow().sort_by("piece").to_batches()):
        trainer.merge(sample)
    return trainer.finish()


def _is_walked(name: str, hidden: bool) -> bool:
    """Whether the program would come upon a file. It minds no folder above the one it is given."""
    parts = name.split("/")
    is_absolute = parts[0] == "" or parts[0].endswith(":")
    parts = [part for part in (parts[-1:] if is_absolute else parts) if part not in (".", "..")]
    return ".git" not in parts and (hidden or not any(part.startswith(".") for part in parts))


def _sample(
    new_trainer: Callable[[int | None], Trainer], hidden: bool, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    trainer = new_trainer(task_threads())
    for batch in batches:
        texts = batch["text"].cast(pa.large_binary()).to_pylist()
        rows = zip(batch["name"].to_pylist(), texts, strict=True)
        rows_with_text = ((name, text) for name, text in rows if text is not None)
        trainer.add_texts(0, [row for row in rows_with_text if _is_walked(row[0] or "", hidden)])
    yield from _pieces(trainer.sample())


def _merge(
    new_trainer: Callable[[int | None], Trainer], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    trainer = new_trainer(1)
    for sample in _samples(batches):
        trainer.merge(sample)
    yield from _pieces(trainer.sample())


def _pieces(sample: bytes) -> Iterator[pa.RecordBatch]:
    number = cast(TaskContext, TaskContext.get()).partitionId()
    starts = range(0, len(sample), _PIECE_BYTES)
    for first in range(0, len(starts), _PIECES_A_BATCH):
        some = starts[first : first + _PIECES_A_BATCH]
        yield pa.record_batch(
            {
                "sample": pa.array([number] * len(some), pa.int32()),
                "piece": pa.array(some, pa.int32()),
                "bytes": [sample[start : start + _PIECE_BYTES] for start in some],
            }
        )


def _samples(batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    rows = itertools.chain.from_iterable(batch.to_pylist() for batch in batches)
    for _, pieces in itertools.groupby(rows, operator.itemgetter("sample")):
        yield b"".join(piece["bytes"] for piece in pieces)
