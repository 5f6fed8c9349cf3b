"""Size and time of 1 GB of source as a data set on two executors, beside Parquet's own codecs.

    spark.py TAR [LANGUAGE]

It takes the text files of the tar, in its order, until it has 1 GB. With a language, it times
training on them instead.
"""

import os
import shutil
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyspark
from pyarrow import parquet
from pyspark.sql import DataFrame, SparkSession, functions

import squeeze.spark

SOURCE_BYTES = 10**9
PARTITIONS = 8
# Spark reads many rows at a time, in an executor of 1 GiB.
MOST_FILE_BYTES = 2 << 20


class Format(NamedTuple):
    write: Callable[[DataFrame, str], None]
    read: Callable[[str], DataFrame]


def text_files(tar: str) -> Iterator[tuple[str, bytes]]:
    with tarfile.open(tar, "r|*") as members:
        for member in members:
            if member.isfile() and member.size <= MOST_FILE_BYTES:
                file = members.extractfile(member)
                if file and b"\0" not in (content := file.read()):
                    yield member.name, content


def prepare(tar: str, folder: Path) -> None:
    """Writes the rows as Parquet with no compression, a file for each partition."""
    folder.mkdir()
    files = text_files(tar)
    for partition in range(PARTITIONS):
        rows, size = [], 0
        while size < SOURCE_BYTES / PARTITIONS:
            path, content = next(files)
            rows.append({"path": path, "content": content})
            size += len(content)
        table, file = pa.Table.from_pylist(rows), folder / f"{partition}.parquet"
        parquet.write_table(table, file, row_group_size=256, compression="none")


def formats(spark: SparkSession) -> dict[str, Format]:
    def plain(codec: str) -> Format:
        return Format(
            lambda rows, to: rows.write.parquet(to, compression=codec), spark.read.parquet
        )

    def write_frames(rows: DataFrame, to: str) -> None:
        frames = rows.withColumn("content", squeeze.spark.compress("content", path="path"))
        frames.write.parquet(to, compression="snappy")

    def read_frames(location: str) -> DataFrame:
        frames = spark.read.parquet(location)
        return frames.withColumn("content", squeeze.spark.decompress("content"))

    return {
        "Parquet, snappy": plain("snappy"),
        "Parquet, zstd -3": plain("zstd"),
        "Parquet, a column of frames": Format(write_frames, read_frames),
        "sqar": Format(
            lambda rows, to: rows.write.format("sqar").mode("append").save(to),
            lambda location: spark.read.format("sqar").load(location),
        ),
    }


def totals(rows: DataFrame) -> tuple[int, ...]:
    """The rows, the bytes and a checksum."""
    sums = (functions.sum(of("content")) for of in (functions.length, functions.crc32))
    return tuple(rows.select(functions.count("path"), *sums).collect()[0])


def measure(spark: SparkSession, work: Path) -> None:
    rows, output = spark.read.parquet(str(work / "source")), work / "output"
    expected = totals(rows)
    print(f"{expected[0]} files, {expected[1]} bytes\n")
    print("| | Bytes | Size | Write | Read |\n|---|---|---|---|---|")
    for name, (write, read) in formats(spark).items():
        # The first use of each format starts workers and compiles code.
        write(rows.limit(100).repartition(2), str(output))
        totals(read(str(output)))
        shutil.rmtree(output)

        start = time.perf_counter()
        write(rows, str(output))
        middle = time.perf_counter()
        assert totals(read(str(output))) == expected, f"{name} lost something"
        times = f"{middle - start:.1f} s | {time.perf_counter() - middle:.1f} s"
        size = sum(path.stat().st_size for path in output.glob("part-*"))
        print(f"| {name} | {size} | {size / expected[1]:.2%} | {times} |", flush=True)
        shutil.rmtree(output)


def measure_training(spark: SparkSession, work: Path, language: str) -> None:
    rows, start = spark.read.parquet(str(work / "source")), time.perf_counter()
    sheet = squeeze.spark.train(rows, "content", language, "path")
    seconds = time.perf_counter() - start
    print(f"a sheet of {len(sheet)} bytes in {seconds:.0f} s")


def session() -> SparkSession:
    os.environ.update(
        SPARK_HOME=str(Path(pyspark.__file__).parent),
        SPARK_SCALA_VERSION="2.13",
        SPARK_LOCAL_IP="127.0.0.1",
        PYSPARK_PYTHON=sys.executable,
    )
    builder = SparkSession.builder.master("local-cluster[2,1,1024]")
    builder.config("spark.ui.enabled", "false").config("spark.ui.showConsoleProgress", "false")
    # With Spark's defaults, rows of megabytes do not fit in an executor of 1 GiB.
    builder.config("spark.sql.parquet.columnarReaderBatchSize", 8)
    builder.config("spark.sql.execution.arrow.maxRecordsPerBatch", 256)
    builder.config("spark.sql.execution.arrow.maxBytesPerBatch", "8m")
    builder.config("spark.hadoop.parquet.block.size", 32 << 20)
    builder.config("spark.sql.files.maxPartitionBytes", "140m")
    return builder.getOrCreate()


def main(tar: str, language: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as work:
        prepare(tar, Path(work, "source"))
        with session() as spark:
            if language is None:
                measure(spark, Path(work))
            else:
                measure_training(spark, Path(work), language)


if __name__ == "__main__":
    main(*sys.argv[1:])
