import array
import copy
import gzip
import importlib.metadata
import mmap
import pickle
import random
import tomllib
from pathlib import Path

import pytest

import squeeze
from squeeze import Error, Model

TEXT = b"#include <vector>\n\nint main(int argc, char** argv) {\n  return 0;\n}\n\n"


def test_the_version_is_the_librarys(project):
    version = tomllib.loads((project / "Cargo.toml").read_text())["package"]["version"]
    assert squeeze.__version__ == importlib.metadata.version("squeeze-codec") == version


@pytest.mark.parametrize("level", [1, 3, 9, "ultra"])
def test_frames_are_the_programs(program, project, sources, level):
    for name in ["src/lib.rs", "docs/format.md", "models/corpus.py", "tests/fixtures/sample.cpp"]:
        text, options = sources[name], ["--ultra" if level == "ultra" else f"-{level}", "--stdout"]
        named = program("squeeze", *options, project / name)
        assert squeeze.compress(text, level, name=name) == named
        assert squeeze.compress(text, level, name=Path(name)) == named
        assert squeeze.compress(text, level, name=name.encode()) == named
        assert squeeze.compress(text, level) == program("squeeze", *options, input=text)
        given = program("squeeze", *options, "--model", "go", input=text)
        assert squeeze.compress(text, level, Model.builtin("go"), name) == given
        assert squeeze.compress(text, level, "go") == given
        assert squeeze.decompress(named + given) == text * 2


def test_a_long_text_and_a_sheet_give_the_programs_bytes(program, long_text, sheet, tmp_path):
    frame = squeeze.compress(long_text)
    assert frame == program("squeeze", input=long_text)
    assert squeeze.decompress(frame) == long_text
    (tmp_path / "own.freq").write_text(sheet)
    frame = squeeze.compress(TEXT, model=Model.from_sheet(sheet))
    assert frame == program("squeeze", "-f", tmp_path / "own.freq", input=TEXT)


@pytest.mark.parametrize(
    "text", [b"", b"\0", b"a\r\nb\n", random.Random(1).randbytes(70_000)], ids=len
)
def test_any_bytes_come_back(text):
    assert squeeze.decompress(squeeze.compress(text)) == text


def test_any_buffer_serves():
    mapped = mmap.mmap(-1, len(TEXT))
    mapped.write(TEXT)
    spread = memoryview(bytes(byte for byte in TEXT for _ in range(2)))[::2]
    square = memoryview(TEXT).cast("B", (2, len(TEXT) // 2))
    frame = squeeze.compress(TEXT)
    for data in [bytearray(TEXT), mapped, array.array("H", TEXT), spread, square]:
        assert squeeze.compress(data) == frame
    assert squeeze.decompress(memoryview(b" " + frame)[1:]) == TEXT
    for wrong in ["text", 5, None, [1, 2]]:
        with pytest.raises(TypeError, match="bytes-like"):
            squeeze.compress(wrong)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: squeeze.compress(TEXT, 0), "level 0 is not from 1 to 9"),
        (lambda: squeeze.compress(TEXT, 259), "level 259 is not"),
        (lambda: squeeze.compress(TEXT, model="cobol"), 'no built-in model is named "cobol"'),
        (lambda: Model.builtin("cobol"), "no built-in model"),
        (lambda: Model.from_sheet(TEXT), "not a valid sheet: line 1"),
        (lambda: squeeze.decompress(b""), "empty"),
        (lambda: squeeze.decompress(gzip.compress(TEXT)), "this is gzip data"),
        (lambda: squeeze.decompress(squeeze.compress(TEXT)[:-1]), "truncated"),
        (lambda: squeeze.decompress(squeeze.compress(TEXT) + b"junk"), "trailing"),
        (lambda: squeeze.decompress(squeeze.compress(TEXT), max_size=-1), "negative"),
        (lambda: squeeze.compress_many([TEXT], names=[]), "0 names for 1 items"),
        (lambda: squeeze.compress_many([TEXT], threads=0), "threads"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(Error, match=cause):
        call()


def test_a_flipped_bit_never_gives_other_bytes():
    frame, refused = squeeze.compress(TEXT), 0
    for bit in range(8 * len(frame)):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            assert squeeze.decompress(damaged) == TEXT
        except Error:
            refused += 1
    assert refused > 7 * len(frame)


@pytest.mark.parametrize("size", [1, 1000, 2 << 20, 5 << 20])
def test_the_limit_is_exact_and_holds_for_one_call(size):
    frame = squeeze.compress(b"a" * size, 1)
    with pytest.raises(Error, match=f"limit of {size - 1} bytes"):
        squeeze.decompress(frame, max_size=size - 1)
    assert len(squeeze.decompress(frame)) == size
    assert len(squeeze.decompress(frame, max_size=size)) == size


def test_a_model_is_known_only_to_the_calls_that_are_given_it(model):
    frame = squeeze.compress(TEXT, model=model)
    for models in [[model], model, iter([Model.builtin("c"), model])]:
        assert squeeze.decompress(frame, models) == TEXT
        with pytest.raises(Error, match=f"model ID {model.id}, and none was given"):
            squeeze.decompress(frame)


def test_models_and_errors_can_be_pickled(model, sheet):
    for original in [model, Model.builtin("cpp")]:
        for twin in [pickle.loads(pickle.dumps(original)), copy.deepcopy(original)]:
            assert (twin, hash(twin), twin.name) == (original, hash(original), original.name)
            assert squeeze.compress(TEXT, model=twin) == squeeze.compress(TEXT, model=original)
    assert len(pickle.dumps(Model.builtin("cpp"))) < 200
    assert Model.from_sheet(sheet.encode("utf-16")) == model != Model.builtin("cpp")
    assert type(pickle.loads(pickle.dumps(squeeze.TruncatedError("cut")))) is squeeze.TruncatedError


@pytest.mark.parametrize("threads", [None, 1, 5])
def test_batches_give_what_single_calls_do(sources, long_text, model, threads):
    texts, names = [b"", *sources.values(), long_text], [None, *sources, "long.rs"]
    frames = squeeze.compress_many(iter(texts), 1, names=names, threads=threads)
    assert frames == [squeeze.compress(text, 1, name=name) for text, name in zip(texts, names)]
    assert squeeze.decompress_many(frames, threads=threads) == texts
    frames = squeeze.compress_many(texts[:50], model=model, threads=threads)
    assert squeeze.decompress_many(frames, [model], threads=threads) == texts[:50]
    assert squeeze.compress_many([]) == squeeze.decompress_many(()) == []


def test_a_batch_names_its_first_bad_item(sources):
    frames = squeeze.compress_many(sources.values(), 1) * 5
    frames[300] = frames[400] = b"junk"
    with pytest.raises(Error, match="^item 300: not squeeze data"):
        squeeze.decompress_many(frames, threads=4)
    with pytest.raises(TypeError, match="not one string"):
        squeeze.compress_many(TEXT)


def test_the_manuals_example_runs(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (project / "docs/python.md").read_text()
    exec(page.split("```python")[1].split("```")[0], {})  # noqa: S102
    assert squeeze.Archive("src.sqar").namelist() == ["src/main.cpp"]


def test_the_guides_example_runs(project, program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "main.cpp").write_bytes((project / "tests/fixtures/sample.cpp").read_bytes())
    program("train", "-q", "-o", "own.freq", "main.cpp")
    page, names = (project / "docs/guide.md").read_text(), {}
    exec(page.split("```python")[1].split("```")[0], names)  # noqa: S102
    assert program("squeeze", "-d", "-f", "own.freq", input=names["frame"]) == names["text"]
