import contextlib
import gc
import io
import os
import shutil
import tarfile
import weakref

import pytest

import squeeze
from squeeze import Error


@pytest.mark.parametrize("step", [1000, 1 << 30])
def test_a_file_is_what_the_program_makes_however_it_is_written(program, long_text, tmp_path, step):
    for name, text in [("a.go", long_text[:900]), ("b.h", long_text), ("empty", b"")]:
        (tmp_path / name).write_bytes(text)
        with squeeze.open(tmp_path / f"{name}.sqz", "wb") as file:
            for start in range(0, len(text), step):
                assert file.write(text[start : start + step]) == min(step, len(text) - start)
            assert file.tell() == len(text)
        expected = program("squeeze", "--stdout", tmp_path / name)
        assert (tmp_path / f"{name}.sqz").read_bytes() == expected


def test_text_mode(tmp_path):
    path, text = tmp_path / "a.cpp.sqz", "// olá\r\nint x;\n"
    with squeeze.open(path, "wt", encoding="utf-8", newline="", level=9) as file:
        file.write(text)
    assert path.read_bytes() == squeeze.compress(text.encode(), 9, name="a.cpp")
    with squeeze.open(str(path), "rt", encoding="utf-8") as file:
        assert list(file) == ["// olá\n", "int x;\n"]


def test_modes(tmp_path):
    path = tmp_path / "a.sqz"
    for mode in ["x", "ab"]:
        with squeeze.open(path, mode) as file:
            file.write(b"line\n")
            with pytest.raises(io.UnsupportedOperation):
                file.read()
    with pytest.raises(FileExistsError):
        squeeze.open(path, "xt")
    for mode, options in [("wbt", {}), ("r+", {}), ("w", {"newline": ""}), ("w", {"level": 10})]:
        with pytest.raises(ValueError):
            squeeze.open(path, mode, **options)
    with pytest.raises(LookupError):
        squeeze.open(path, "wt", encoding="none such")
    with squeeze.open(path) as file:
        assert file.readlines() == [b"line\n"] * 2
        with pytest.raises(io.UnsupportedOperation):
            file.write(b"")
    with pytest.raises(ValueError, match="closed"):
        file.read()


def test_seeking_in_a_file_object_that_stays_open(long_text, model):
    inner = io.BytesIO(b"head" + squeeze.compress(long_text, 1, model))
    inner.seek(4)
    with squeeze.open(inner, models=[model]) as file:
        for place in [3 << 20, 17, len(long_text) - 5]:
            assert file.seek(place) == file.tell() == place
            assert file.read(100) == long_text[place : place + 100]
        assert file.seek(-10, io.SEEK_END) == len(long_text) - 10
        assert file.peek(1)[:1] == long_text[-10:-9]
        file.seek(0)
        assert file.read() == long_text
    assert not inner.closed


def test_what_is_flushed_can_be_read_from_a_pipe():
    out, into = os.pipe()
    with open(out, "rb") as source, open(into, "wb") as sink, squeeze.open(sink, "wt") as writer:
        print("first", file=writer, flush=True)
        reader = squeeze.open(source)
        assert reader.readline() == b"first\n"
        assert not reader.seekable()


def test_it_serves_tarfile(project, tmp_path):
    with squeeze.open(tmp_path / "t.sqz", "w") as file, tarfile.open(fileobj=file, mode="w") as tar:
        tar.add(project / "Cargo.toml", "Cargo.toml")
    with squeeze.open(tmp_path / "t.sqz") as file, tarfile.open(fileobj=file) as tar:
        assert tar.extractfile("Cargo.toml").read() == (project / "Cargo.toml").read_bytes()


def test_bad_data_names_the_file_on_every_read(tmp_path):
    path, frame = tmp_path / "cut.sqz", squeeze.compress(b"int x;\n" * 100)
    path.write_bytes(frame[:-1])
    with squeeze.open(path) as file:
        for kind in [Error, EOFError]:
            with pytest.raises(kind, match="cut.sqz: the data is truncated"):
                file.read()
    with pytest.raises(Error, match="limit of 699"):
        shutil.copyfileobj(squeeze.open(io.BytesIO(frame), max_size=699), io.BytesIO())


def test_a_file_objects_own_failure_comes_through():
    class Failing(io.BytesIO):
        def read(self, size):
            raise ZeroDivisionError

        def write(self, data):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        squeeze.open(Failing()).read()
    with pytest.raises(ZeroDivisionError), squeeze.open(Failing(), "w") as file:
        file.write(b"text")
    assert file.closed
    with pytest.raises(OSError, match="No space"), squeeze.open("/dev/full", "w") as file:
        file.write(b"text")


def test_a_raw_file_may_take_a_few_bytes_at_a_time():
    class Slow(io.BytesIO):
        def write(self, data):
            return super().write(data[:3])

    with squeeze.open(inner := Slow(), "w") as file:
        file.write(b"int main() {}\n")
    assert inner.getvalue() == squeeze.compress(b"int main() {}\n")


@pytest.mark.parametrize("content", [b"junk", squeeze.compress(b"int x;\n" * 100)[:-1]], ids=len)
def test_a_failed_read_keeps_nothing(tmp_path, content):
    (tmp_path / "bad.sqz").write_bytes(content)

    def fail():
        file = squeeze.open(tmp_path / "bad.sqz")
        for _ in range(3):
            with contextlib.suppress(Error):
                file.read()
                pytest.fail("it was read")
        return weakref.ref(file), weakref.ref(file._reader.raw)

    descriptors = len(os.listdir("/dev/fd"))
    gc.disable()
    try:
        assert [reference() for reference in fail()] == [None, None]
        assert len(os.listdir("/dev/fd")) <= descriptors
    finally:
        gc.enable()
