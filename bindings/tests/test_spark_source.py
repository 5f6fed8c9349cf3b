"""The data source, called as Spark calls it but with no JVM, on local files and on moto."""

import os
import pickle
import random
import traceback
import types
import uuid

import pyarrow as pa
import pytest
from pyspark import TaskContext
from pyspark.sql.datasource import CaseInsensitiveDict
from pyspark.sql.types import BinaryType, LongType, StringType, StructType

import squeeze
from squeeze import Error
from squeeze.spark import SqarDataSource

KINDS = {"path": StringType(), "content": BinaryType()}


def schema(kinds):
    whole = StructType()
    for name, kind in kinds.items():
        whole.add(name, kind)
    return whole


def source(location, options):
    options = {name: str(value) for name, value in options.items()}
    return SqarDataSource(CaseInsensitiveDict(options, path=str(location)))


@pytest.fixture(autouse=True)
def task(monkeypatch):
    context = types.SimpleNamespace(partitionId=lambda: 0, cpus=lambda: 1)
    monkeypatch.setattr(TaskContext, "get", lambda: context)


def save(rows, location, overwrite=False, **options):
    """Returns the names of the archives."""
    writer = pickle.loads(pickle.dumps(source(location, options).writer(schema(KINDS), overwrite)))
    columns = {name: [row[number] for row in rows] for number, name in enumerate(KINDS)}
    written = writer.write(iter([pa.record_batch(columns)]))
    writer.commit([written])
    return written.archives


def tasks(location, kinds=KINDS, **options):
    reader = pickle.loads(pickle.dumps(source(location, options).reader(schema(kinds))))
    return [
        [tuple(row.values()) for batch in reader.read(each) for row in batch.to_pylist()]
        for each in pickle.loads(pickle.dumps(reader.partitions()))
    ]


def load(location, kinds=KINDS, **options):
    return sorted(row for rows in tasks(location, kinds, **options) for row in rows)


@pytest.fixture(params=["local", "s3", "s3a"])
def at(request, tmp_path):
    """The location of a name in an empty folder."""
    if request.param == "local":
        return lambda name="": f"{tmp_path}/{name}"
    store, folder = request.getfixturevalue("store"), uuid.uuid4().hex
    return lambda name="": store.uri(f"{folder}/{name}", request.param)


def test_appending_and_overwriting(at):
    save([("a", b"1")], at("new/set"))
    save([("b", b"2")], at("new/set"))
    assert load(at("new/set")) == [("a", b"1"), ("b", b"2")]
    save([("c", b"3")], at("new/set"), overwrite=True)
    assert load(at("new/set")) == [("c", b"3")]
    save([], at("new/set"), overwrite=True)
    assert load(at("new/set")) == []
    with pytest.raises(FileNotFoundError, match="typo: no such archive"):
        load(at("typo"))


def test_subfolders_and_patterns(at):
    for folder in ["", "x", "x/deep", "lang=c", "_temporary", ".trash"]:
        save([(folder or "top", b"")], at(folder))

    def paths(name):
        return [path for path, _ in load(at(name))]

    assert paths("") == ["lang=c", "top", "x", "x/deep"]
    assert paths("*.sqar") == ["top"]
    assert paths("*/*.sqar") == ["lang=c", "x"]
    assert paths("*/deep") == ["x/deep"]
    assert paths("x*") == ["x", "x/deep"]
    assert paths("_temporary") == ["_temporary"]
    with pytest.raises(FileNotFoundError, match="no such archive"):
        paths("*/*.zip")
    save([("new", b"")], at(), overwrite=True)
    assert (paths(""), paths(".trash")) == (["new"], [".trash"])


def test_a_folder_of_other_files_is_an_error(tmp_path):
    (tmp_path / "_SUCCESS").touch()
    assert load(tmp_path) == []
    (tmp_path / "x").mkdir()
    (tmp_path / "x/a.parquet").touch()
    with pytest.raises(Error, match=r"has no \*.sqar, only other files, such as 'x/a.parquet'"):
        load(tmp_path)


def test_a_third_column_is_refused(tmp_path):
    with pytest.raises(Error, match="the column 'stars' would be lost"):
        source(tmp_path, {}).writer(schema({"stars": LongType(), **KINDS}), False)
    with pytest.raises(Error, match="the column 'path' would be lost"):
        source(tmp_path, {}).writer(schema(KINDS).add("path", StringType()), False)


@pytest.mark.parametrize("order", [list, sorted])
def test_a_path_that_comes_again_takes_no_more_archives_than_it_must(tmp_path, order):
    names = ["src/lib.rs", "Cargo.toml", "own/{}"]
    rows = [(name.format(repo), b"%d" % repo) for repo in range(200) for name in names]
    assert len(save(order(rows), tmp_path, level=1)) == 200
    assert len(tasks(tmp_path)) == 4
    assert load(tmp_path) == sorted(rows)


def test_no_row_takes_the_place_of_another(tmp_path):
    paths = ["a", "./a", "a/", "a/b", "/a", ".", "./", "a//b", "../a"]
    rows = [(path, content) for path in paths for content in (b"", b"text", b"")]
    save(rows, tmp_path, archiveBytes=9)
    assert load(tmp_path) == sorted(rows)


def test_text_that_is_not_utf8_names_its_member(tmp_path):
    save([("good.c", "olá".encode())], tmp_path)
    as_text = KINDS | {"content": StringType()}
    assert load(tmp_path, as_text) == [("good.c", "olá")]
    save([("old.c", "olá".encode("latin-1"))], tmp_path)
    with pytest.raises(Error, match=r"\.sqar: 'old.c': byte 2 is not UTF-8"):
        load(tmp_path, as_text)


def test_no_message_has_the_secret(store):
    good = store.uri("missing")
    for location in [
        good,
        good.replace("%2F", "/"),
        good.replace("hush%2F", "1/"),
        good.replace("s3:", "s4:"),
        good.replace("missing", "a b%zz"),
        good.replace("@bucket", "@elsewhere"),
        good + "&unknown=a@hush",
    ]:
        with pytest.raises((Error, OSError)) as raised:
            load(location)
        assert "hush" not in "".join(traceback.format_exception(raised.value, limit=0))


def test_the_root_of_a_bucket_serves(store):
    save([("a", b"1")], store.uri(""), overwrite=True)
    assert load(store.uri("")) == [("a", b"1")]


@pytest.mark.parametrize("partitions, most", [(1, 7), (3, 40)])
def test_reading_takes_few_requests(store, partitions, most):
    noise = random.Random(1)
    rows = [(f"{n:04}.{'ch'[n % 2]}", noise.randbytes(4000).hex().encode()) for n in range(1500)]
    location = store.uri(f"few-{partitions}")
    (name,) = save(rows, location, level=1)
    size = store.system().get_file_info(f"bucket/few-{partitions}/{name}").size
    assert size > 6e6
    store.requests.clear()
    assert load(location, partitionBytes=size // partitions + 1) == rows
    assert len(store.requests) <= most


def test_options_are_checked_before_any_task(tmp_path):
    with pytest.raises(Error, match="level 10 is not"):
        source(tmp_path, {"level": 10}).writer(schema(KINDS), False)
    with pytest.raises(Error, match="partitionBytes is 'many'"):
        load(tmp_path, partitionBytes="many")
    save([("a", b"12345")], tmp_path)
    with pytest.raises(squeeze.Error, match="limit of 4 bytes"):
        load(tmp_path, maxSize=4)


def test_the_client_alone_is_enough_to_import(python):
    folder = os.environ.get("SQUEEZE_PYSPARK_CLIENT") or pytest.skip("bindings/test installs it")
    script = """
        import pyspark, pyspark_sqar, squeeze.spark
        print(hasattr(pyspark, "SparkContext"), pyspark_sqar.DefaultSource.name())
    """
    assert python(script, env=os.environ | {"PYTHONPATH": folder}) == "False sqar\n"


def test_ultra(tmp_path, sources):
    rows, sizes = sorted(sources.items())[:20], []
    for level in [9, "ultra"]:
        (name,) = save(rows, tmp_path, overwrite=True, level=level)
        sizes.append((tmp_path / name).stat().st_size)
        assert load(tmp_path) == rows
    assert sizes[1] < sizes[0] * 0.95
