import pickle

import fsspec
import pytest

import squeeze

FILES = {
    "src/a.c": b"int a;\n",
    "src/deep/b.c": b"int b;\n",
    "./table.csv": b"x,y\n1,2\n",
    "/rows.jsonl": b'{"n": 1}\n{"n": 2}\n',
}


@pytest.fixture
def path(tmp_path):
    with squeeze.ArchiveWriter(tmp_path / "x.sqar") as writer:
        writer.mkdir("empty")
        for name, content in FILES.items():
            writer.writestr(name, content, mtime_ns=2 * 10**9)
    return tmp_path / "x.sqar"


def test_it_is_a_file_system(path, tmp_path):
    system = fsspec.filesystem("sqar", fo=path)
    assert sorted(system.ls("", detail=False)) == ["empty", "rows.jsonl", "src", "table.csv"]
    assert system.ls("empty") == [] and system.ls("/src/a.c", detail=False) == ["src/a.c"]
    assert system.glob("**/*.c") == system.find("src") == ["src/a.c", "src/deep/b.c"]
    assert system.isdir("src/deep/") and system.isfile("table.csv") and not system.exists("src/x")
    assert (system.size("src/a.c"), system.modified("src/a.c").timestamp()) == (7, 2)
    assert system.cat_file("src/a.c", 4, -1) == b"a;"
    assert system.cat(["src/a.c", "rows.jsonl"]) == {
        "src/a.c": FILES["src/a.c"],
        "rows.jsonl": FILES["/rows.jsonl"],
    }
    system.get("src", str(tmp_path / "out"), recursive=True)
    assert (tmp_path / "out/deep/b.c").read_bytes() == b"int b;\n"
    assert pickle.loads(pickle.dumps(system)).read_text("table.csv") == "x,y\n1,2\n"


def test_failures_name_their_cause(path):
    system = fsspec.filesystem("sqar", fo=path, max_size=7)
    for call, kind, cause in [
        (lambda: system.open("missing"), FileNotFoundError, "missing"),
        (lambda: system.ls("missing/too"), FileNotFoundError, "missing/too"),
        (lambda: system.open("src"), IsADirectoryError, "src"),
        (lambda: system.open("new", "wb"), OSError, "Read-only"),
        (lambda: system.mkdir("new"), OSError, "Read-only"),
        (lambda: system.rm("src/a.c"), OSError, "Read-only"),
        (lambda: system.cat("table.csv"), squeeze.Error, "limit of 7"),
        (lambda: fsspec.open("sqar://a.c"), ValueError, "no archive is given"),
    ]:
        with pytest.raises(kind, match=cause):
            call()


def test_an_archive_that_is_written_anew_is_read_anew(path):
    for content in [b"first", b"second"]:
        with squeeze.ArchiveWriter(path) as writer:
            writer.writestr("a", content)
        with fsspec.open(f"sqar://a::{path}") as file:
            assert file.read() == content


def test_only_a_part_of_an_archive_in_a_store_is_fetched(store, sources, tmp_path):
    with squeeze.ArchiveWriter(tmp_path / "x.sqar", level=1) as writer:
        for name, content in sources.items():
            writer.writestr(name, content)
    options = {"endpoint_url": f"http://{store.address}"}
    fsspec.filesystem("s3", **options).put_file(str(tmp_path / "x.sqar"), "bucket/fsspec/x.zz")
    store.requests.clear()
    with fsspec.open("sqar://src/lib.rs::s3://bucket/fsspec/x.zz", s3=options) as file:
        assert file.read() == sources["src/lib.rs"]
    assert 3 <= len(store.requests) <= 9


@pytest.mark.parametrize("cache", ["filecache", "simplecache", "blockcache"])
def test_a_cache_is_not_taken_for_a_local_disk(store, path, tmp_path, cache):
    options = {"endpoint_url": f"http://{store.address}"}
    fsspec.filesystem("s3", **options).put_file(str(path), f"bucket/{cache}/x.sqar")
    chain = {"s3": options, cache: {"cache_storage": str(tmp_path / "cache")}}
    with fsspec.open(f"sqar://src/a.c::{cache}::s3://bucket/{cache}/x.sqar", **chain) as file:
        assert file.read() == FILES["src/a.c"]


def test_pandas_and_datasets_need_no_import_of_ours(python, path, tmp_path):
    script = """
        import os, sys
        archive, os.environ["HF_HOME"] = sys.argv[1:]
        import datasets, pandas
        assert "squeeze" not in sys.modules
        print(pandas.read_csv(f"sqar://table.csv::{archive}").values.tolist())
        # Offline, as here, `datasets` copies nothing from a URL to its cache, and only streams.
        rows = datasets.load_dataset("text", data_files=f"sqar://**/*.c::{archive}", streaming=True)
        print([row["text"] for row in rows["train"]])
    """
    lines = ["[[1, 2]]", "['int a;', 'int b;']"]
    assert python(script, path, tmp_path / "cache").splitlines() == lines


@pytest.mark.parametrize("imports", ["squeeze, fsspec", "fsspec, squeeze"])
def test_sqz_is_a_compression_in_either_order(python, imports, tmp_path):
    script = f"""
        import sys, {imports}
        with fsspec.open(sys.argv[1], "wt", compression="infer") as file:
            file.write("int x;")
        with fsspec.open(sys.argv[1], "rt", compression="squeeze") as file:
            print(file.read())
    """
    assert python(script, tmp_path / "a.c.sqz") == "int x;\n"
    assert squeeze.decompress((tmp_path / "a.c.sqz").read_bytes()) == b"int x;"


def test_squeeze_does_not_import_fsspec(python):
    assert python("import sys, squeeze; print('fsspec' in sys.modules)") == "False\n"
