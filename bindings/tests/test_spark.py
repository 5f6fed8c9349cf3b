"""On two real executor processes. Executors cannot import this file, so tasks use inner functions."""

import os
import runpy
import sys
from pathlib import Path

import pyspark
import pytest
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

import squeeze
import squeeze.spark

SCHEMA = "path string, content binary"


@pytest.fixture(scope="module")
def spark(tmp_path_factory, store):
    """It comes after the store, so that the executors get that one's settings."""
    os.environ.update(
        SPARK_HOME=str(Path(pyspark.__file__).parent),
        SPARK_SCALA_VERSION="2.13",
        SPARK_LOCAL_IP="127.0.0.1",
        PYSPARK_PYTHON=sys.executable,
    )
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.sql.execution.arrow.maxRecordsPerBatch": "10",
        "spark.task.maxFailures": "2",
    }
    builder = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings)
    with builder.getOrCreate() as session:
        yield session


@pytest.fixture(scope="module")
def files(spark, sources):
    return spark.createDataFrame(list(sources.items()), SCHEMA).repartition(3).cache()


def rows(frame):
    return sorted(map(tuple, frame.collect()), key=lambda row: (row[0], row[-1]))


def save(frame, location, mode="append", **options):
    frame.write.format("sqar").mode(mode).options(**options).save(str(location))


def load(spark, location, **options):
    return spark.read.format("sqar").options(**options).load(str(location))


@pytest.mark.every_spark
def test_columns_hold_the_librarys_frames(spark, files, sources, sheet, model):
    with_null = files.union(spark.createDataFrame([("~", None)], SCHEMA))
    frames = with_null.select(
        "path",
        squeeze.spark.compress("content", level=1, path="path").alias("named"),
        squeeze.spark.compress(F.col("content").cast("string"), sheet).alias("own"),
    ).cache()
    assert rows(frames) == [
        (name, squeeze.compress(text, 1, name=name), squeeze.compress(text, model=model))
        for name, text in sorted(sources.items())
    ] + [("~", None, None)]
    for text in [squeeze.spark.decompress("named"), squeeze.spark.decompress("own", [model])]:
        assert rows(frames.select("path", text)) == rows(with_null)
    with pytest.raises(Exception, match=f"needs the sheet with model ID {model.id}"):
        frames.limit(2).select(squeeze.spark.decompress("own")).collect()


def test_a_sheet_is_broadcast_once(spark, sheet):
    def next_broadcast():
        return spark.sparkContext.broadcast(0)._jbroadcast.id()

    before, other = next_broadcast(), '"once" 5\n'
    squeeze.spark.decompress(squeeze.spark.compress("content", other), other)
    assert next_broadcast() == before + 2


@pytest.mark.every_spark
def test_training_gives_the_programs_sheet_however_it_is_partitioned(
    spark, program, sources, write_tree
):
    some = {name: text for name, text in sources.items() if not name.startswith("src/")}
    rust = {name: text for name, text in sources.items() if name.startswith("src/frame")}
    rust["copy.rs"] = rust["src/frame/mod.rs"]
    some |= rust | {".hidden/lib.rs": sources["src/lib.rs"]}
    expected = program("train", "-q", "--lang", "rust", write_tree(some)).decode()

    named = spark.createDataFrame([*some.items(), ("null.rs", None)], SCHEMA).repartition(7)
    assert squeeze.spark.train(named, "content", language="rust", path="path") == expected
    nameless = spark.createDataFrame([(text.decode(),) for text in rust.values()], "text string")
    assert squeeze.spark.train(nameless.coalesce(1), "text", language="rust") == expected


def test_counted_contexts_are_the_programs_and_reach_the_executors(
    spark, program, sources, write_tree
):
    rust = {name: text for name, text in sources.items() if name.startswith("src/frame")}
    rows = spark.createDataFrame(list(rust.items()), SCHEMA).repartition(3)
    usual, ultra = (
        squeeze.spark.train(rows, "content", "rust", "path", base="none", ultra=wanted)
        for wanted in (False, True)
    )
    assert ultra.encode() == program("train", "-q", "--base", "none", "--ultra", write_tree(rust))
    frames = [squeeze.spark.compress("content", sheet, level="ultra") for sheet in (usual, ultra)]
    text = squeeze.spark.decompress(frames[1], ultra)
    for path, without, counted, restored in rows.select("path", *frames, text).collect():
        assert restored == rust[path] and len(counted) < len(without)


def test_a_mixed_tree_gives_the_programs_sheet_and_frames(spark, program, write_tree):
    tree = {f"{n}.py": b"def get_%d(self):\n    return self.items\n" % n * 9 for n in range(9)}
    tree |= {f"{n}.go": b"func Get%d() error {\n\treturn nil\n}\n" % n * 9 for n in range(9)}
    folder = write_tree(tree)
    rows = spark.createDataFrame(list(tree.items()), SCHEMA).repartition(3)
    sheet = squeeze.spark.train(rows, "content", None, "path", base="none")
    assert sheet.encode() == program("train", "-q", "--base", "none", folder)
    (folder / "all.freq").write_text(sheet)
    frame = squeeze.spark.compress("content", sheet, path="path")
    for path, own, text in rows.select(
        "path", frame, squeeze.spark.decompress(frame, sheet)
    ).collect():
        assert own == program("squeeze", "--stdout", "-f", folder / "all.freq", folder / path)
        assert text == tree[path]


@pytest.mark.every_spark
def test_archives_are_written_and_read_in_parallel(spark, files, program, sheet, tmp_path):
    location = (tmp_path / "a b").as_uri()
    twice = files.union(files.limit(1).withColumn("content", F.lit(b"other"))).coalesce(2).cache()
    save(twice, location, archiveBytes=200_000, level=1, sheet=sheet)
    archives = list((tmp_path / "a b").glob("*.sqar"))
    assert len(archives) > 2
    program("sqar", "test", "-q", archives[0])
    assert rows(load(spark, location)) == rows(twice)

    save(files.coalesce(1), location, "overwrite")
    (archive,) = (tmp_path / "a b").glob("*.sqar")
    split = load(spark, archive, partitionBytes=archive.stat().st_size // 3 + 1)
    assert (split.rdd.getNumPartitions(), rows(split)) == (3, rows(files))
    save(files.limit(0), location, "overwrite")
    assert load(spark, location).count() == 0


@pytest.mark.every_spark
def test_a_store_is_written_and_read_in_few_requests(spark, files, store):
    save(files.coalesce(1), store.uri("spark/set", "s3a"), "overwrite")
    store.requests.clear()
    assert rows(load(spark, store.uri("spark"))) == rows(files)
    assert len(store.requests) < 20


def test_paths_alone_decode_nothing(spark, sources, tmp_path):
    with squeeze.ArchiveWriter(tmp_path / "a.sqar") as writer:
        for name, text in sources.items():
            writer.writestr(name, text)
    with open(tmp_path / "a.sqar", "r+b") as file:
        file.seek(5000)
        file.write(bytes(8))
    listed = spark.read.format("sqar").schema("path string, size long").load(f"{tmp_path}/*.sqar")
    assert rows(listed) == sorted((name, len(text)) for name, text in sources.items())
    with pytest.raises(Exception, match="a.sqar: .*damaged"):
        load(spark, tmp_path).collect()


def test_a_task_that_is_killed_and_tried_again_leaves_no_trace(spark, files, program, tmp_path):
    out, killed = tmp_path / "out", tmp_path / "killed"

    class Dying(squeeze.spark.SqarDataSource):
        @classmethod
        def name(cls):
            return "dying"

        def writer(self, schema, overwrite):
            writer = super().writer(schema, overwrite)
            write = type(writer).write

            def write_and_die(batches):
                written, task = write(writer, batches), pyspark.TaskContext.get()
                if (task.partitionId(), task.attemptNumber()) == (1, 0):
                    os.truncate(out / written.archives[-1], 100)
                    killed.write_text(str(len(written.archives)))
                    os._exit(1)
                return written

            writer.write = write_and_die
            return writer

    spark.dataSource.register(Dying)
    files.write.format("dying").mode("append").option("archiveBytes", 100_000).save(str(out))
    assert int(killed.read_text()) > 1
    assert rows(load(spark, out)) == rows(files)
    assert sum(len(squeeze.Archive(path)) for path in out.glob("*.sqar")) == files.count()


def test_a_job_that_fails_changes_nothing(spark, files, tmp_path):
    squeeze.spark.register(spark)
    save(files.limit(3), tmp_path)
    before = sorted(tmp_path.glob("*.sqar"))
    with pytest.raises(Exception, match="has a null"):
        save(files.union(spark.createDataFrame([("a", None)], SCHEMA)), tmp_path, "overwrite")
    assert set(before) <= set(tmp_path.glob("*.sqar"))
    assert load(spark, tmp_path).count() == 3
    with pytest.raises(Exception, match="the columns path and content"):
        save(files.select("path"), tmp_path)


def test_the_example(spark, project, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", str(project / "src/frame"), "rust", str(tmp_path)])
    monkeypatch.setattr(SparkSession, "stop", lambda self: None)
    runpy.run_path(project / "bindings/python/examples/data_set.py", run_name="__main__")
    count = len(list((project / "src/frame").rglob("*.rs")))
    assert f"{count} files" in capsys.readouterr().out
