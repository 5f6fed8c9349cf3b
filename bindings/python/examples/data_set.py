"""Makes a data set of a source tree: a sheet, Parquet with a column of frames, and archives.

    python data_set.py FOLDER LANGUAGE OUTPUT

With no arguments it takes Python's own `email` package, and writes to a temporary folder.
"""

import email
import os
import sys
import tempfile
from pathlib import Path

from pyspark.sql import SparkSession, functions

import squeeze.spark


def main(folder: str, language: str, output: str) -> None:
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    spark = SparkSession.builder.getOrCreate()
    files = spark.read.format("binaryFile").load(folder, recursiveFileLookup=True)
    files = files.select("path", "content")

    # Keep the sheet: it is the only key to the frames.
    sheet = squeeze.spark.train(files, "content", language=language, path="path")
    Path(output).mkdir(parents=True, exist_ok=True)
    Path(output, "own.freq").write_text(sheet, encoding="utf-8")

    frames = files.select("path", squeeze.spark.compress("content", sheet).alias("frame"))
    frames.write.parquet(f"{output}/parquet", mode="overwrite", compression="none")
    restored = spark.read.parquet(f"{output}/parquet").select(
        "path", squeeze.spark.decompress("frame", sheet).alias("content")
    )

    restored.write.format("sqar").mode("overwrite").save(f"{output}/archives")
    index = spark.read.format("sqar").schema("path string, size long").load(f"{output}/archives")
    count, size = index.select(functions.count("path"), functions.sum("size")).collect()[0]
    packed = sum(path.stat().st_size for path in Path(output, "archives").glob("*.sqar"))
    print(f"{count} files of {size} bytes take {packed} bytes in {output}/archives")
    spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:] or [email.__path__[0], "python", tempfile.mkdtemp()])
