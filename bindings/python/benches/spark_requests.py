"""How many requests Spark takes to read an archive from moto, whole and in parts.

    spark_requests.py TAR

The archive has the first 42 MB of the tar's text files.
"""

import itertools
import sys
import zlib

import squeeze
import store
from spark import session, text_files, totals

SOURCE_BYTES = 42 * 10**6


def main(tar: str) -> None:
    files, again = itertools.tee(text_files(tar))
    sizes = itertools.accumulate(len(content) for _, content in again)
    rows = [row for row, _ in zip(files, itertools.takewhile(SOURCE_BYTES.__gt__, sizes))]
    contents = [content for _, content in rows]
    expected = len(rows), sum(map(len, contents)), sum(map(zlib.crc32, contents))
    with store.serve() as served, session() as spark:
        system, path = served.system(), f"{store.BUCKET}/set/a.sqar"
        with system.open_output_stream(path) as file, squeeze.ArchiveWriter(file) as writer:
            for row in rows:
                writer.writestr(*row)
        size = system.get_file_info(path).size
        print(f"{len(rows)} files in an archive of {size} bytes")
        for tasks in (1, 4):
            served.requests.clear()
            reader = spark.read.format("sqar").option("partitionBytes", size // tasks + 1)
            assert totals(reader.load(served.uri("set"))) == expected
            print(f"{tasks} tasks: {len(served.requests)} requests")


if __name__ == "__main__":
    main(*sys.argv[1:])
