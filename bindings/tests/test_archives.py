import io
import os
import pickle
import re
from collections.abc import Mapping

import pytest

import squeeze
from squeeze import Archive, ArchiveWriter, Error


def pack(file, files, *mode, **options):
    with ArchiveWriter(file, *mode, **options) as writer:
        for name, content in files.items():
            writer.writestr(name, content)
    return file


@pytest.fixture(scope="module")
def packed(sources, tmp_path_factory):
    return pack(tmp_path_factory.mktemp("packed") / "src.sqar", sources)


def test_an_archive_is_what_the_program_makes(program, sources, write_tree, tmp_path, monkeypatch):
    monkeypatch.chdir(write_tree(sources))
    program("sqar", "create", "-q", tmp_path / "theirs.sqar", "src")
    with ArchiveWriter(tmp_path / "ours.sqar") as writer:
        for info in Archive(tmp_path / "theirs.sqar").members():
            writer.write(info.name)
    assert (tmp_path / "ours.sqar").read_bytes() == (tmp_path / "theirs.sqar").read_bytes()


def test_it_is_a_mapping_of_files(program, write_tree, tmp_path):
    odd = os.fsdecode(b"d/\xff.c")
    tree = write_tree({"d/a.c": b"int a;\n", odd: b""})
    (tree / "d/link").symlink_to("a.c")
    os.utime(tree / "d/a.c", ns=(0, -1_500_000_000))
    program("sqar", "create", "-q", tmp_path / "a.sqar", "d", cwd=tree)
    with Archive(tmp_path / "a.sqar") as archive:
        assert isinstance(archive, Mapping)
        assert (dict(archive), len(archive)) == ({"d/a.c": b"int a;\n", odd: b""}, 2)
        assert archive.namelist() == ["d/a.c", odd]
        assert archive.read("./d/a.c") == archive[b"d/a.c"] == b"int a;\n"
        assert archive.getinfo("d/a.c").mtime_ns == -1_500_000_000
        assert archive.getinfo("d/link").target == "a.c"
        for name in ["d", "d/link", "missing", "", 5]:
            assert name not in archive and archive.get(name) is None
        parts = [info for part in range(3) for info in archive.members(part, 3)]
        assert [info.kind for info in parts] == ["folder", "file", "link", "file"]
    with pytest.raises(ValueError, match="closed"):
        archive["d/a.c"]


def test_it_reads_little_of_a_file_object(packed, sources):
    class Counting(io.BytesIO):
        taken = 0

        def read(self, size):
            part = super().read(min(size, 1000))
            self.taken += len(part)
            return part

    file = Counting(packed.read_bytes())
    archive = Archive(file, threads=3)
    assert archive["Cargo.toml"] == sources["Cargo.toml"]
    assert file.taken < packed.stat().st_size / 2
    assert archive.read_many(sources) == list(sources.values())
    with open(packed, "rb") as file:
        assert Archive(file) == sources
    assert pickle.loads(pickle.dumps(Archive(packed))) == sources


def test_a_long_member_is_a_file(long_text):
    file = pack(io.BytesIO(), {"long": long_text}, level=1)
    with Archive(file).open("long") as member:
        assert member.readline() == long_text[: long_text.index(b"\n") + 1]
        member.seek(-300_000, io.SEEK_END)
        assert member.read() == long_text[-300_000:]
    with pytest.raises(Error, match='"long": .* limit of 1000 bytes'):
        Archive(file, max_size=1000)["long"]


def test_grep(packed, sources):
    def lines(pattern, suffix=""):
        return sorted(
            (name, number, line)
            for name, text in sources.items()
            for number, line in enumerate(text.split(b"\n"), 1)
            if re.search(pattern, line) and name.endswith(suffix)
        )

    archive = Archive(packed)
    found = archive.grep(r"fn \w+_into")
    assert sorted(found) == lines(rb"fn \w+_into") != []
    assert archive.grep(r"fn \w+_into", limit=1) == found[:1]
    assert archive.grep("fn", limit=0) == []
    found = archive.grep(["HUFFMAN", "lz78"], ignore_case=True, where=lambda name: ".md" in name)
    assert sorted(found) == lines(b"(?i)huffman|lz78", ".md") != []
    assert sorted(archive.grep("(&self)", fixed_strings=True)) == lines(rb"\(&self\)")
    with pytest.raises(Error, match="not a valid pattern"):
        archive.grep("(")
    with pytest.raises(ZeroDivisionError):
        archive.grep("fn", where=lambda name: 1 / 0)


def test_bad_archives_name_their_cause(packed, sources, tmp_path):
    whole, path = packed.read_bytes(), tmp_path / "bad.sqar"
    with pytest.raises(FileNotFoundError, match="bad.sqar"):
        Archive(path)
    for content, cause in [(whole[:-1], "truncated"), (squeeze.compress(b"x"), "not a sqar")]:
        path.write_bytes(content)
        with pytest.raises(Error, match=f"bad.sqar: .*{cause}"):
            Archive(path)
    path.write_bytes(whole[:5000] + bytes(8) + whole[5008:])
    archive = Archive(path)
    assert sorted(archive) == sorted(sources)
    for read in [dict, lambda archive: archive.read_many(sources)]:
        with pytest.raises(Error, match='bad.sqar: ".*": the data is damaged'):
            read(archive)


def test_modes_and_a_stored_sheet(program, sheet, tmp_path):
    path = pack(tmp_path / "a.sqar", {"a": "olá", "b": b"old"}, "x", sheet=sheet)
    pack(path, {"b": b"new"}, "a")
    assert Archive(path) == {"a": "olá".encode(), "b": b"new"}
    assert program("sqar", "cat", path, "b") == b"new"
    with pytest.raises(FileExistsError):
        ArchiveWriter(path, "x")
    with ArchiveWriter(path, "a"), pytest.raises(Error, match="another writer"):
        ArchiveWriter(path, "a")
    path.chmod(0o640)
    assert Archive(pack(path, {})) == {}
    assert (path.stat().st_mode & 0o777, os.listdir(tmp_path)) == (0o640, ["a.sqar"])


@pytest.mark.parametrize("mode", ["w", "a"])
def test_a_failure_leaves_what_was_there(mode, tmp_path):
    path = pack(tmp_path / "a.sqar", {"a": b"old"})
    with pytest.raises(Error, match="NUL"):
        pack(path, {"a": b"new", "bad\0": b""}, mode)
    with pytest.raises(Error, match="level"):
        ArchiveWriter(path, mode, level=0)
    with pytest.warns(RuntimeWarning, match="not closed"):
        ArchiveWriter(path, mode).writestr("a", b"new")
    assert (Archive(path), os.listdir(tmp_path)) == ({"a": b"old"}, ["a.sqar"])


def test_a_writer_goes_on_after_a_missing_file_and_needs_no_seeking(tmp_path):
    out, into = os.pipe()
    with open(into, "wb") as pipe, ArchiveWriter(pipe) as writer:
        with pytest.raises(FileNotFoundError):
            writer.write(tmp_path / "missing")
        writer.write(__file__, "/tests/./this.py")
        writer.mkdir("empty/")
    with pytest.raises(ValueError, match="closed"):
        writer.writestr("late", b"")
    with open(out, "rb") as pipe:
        members = Archive(io.BytesIO(pipe.read())).members()
    assert [info[:2] for info in members] == [("empty", "folder"), ("tests/this.py", "file")]


def test_zipfiles_habits(tmp_path):
    (path := tmp_path / "a.sqar").touch()
    with ArchiveWriter(path, "a") as writer:
        with pytest.raises(Error, match="another writer"):
            ArchiveWriter(path, "a")
        writer.writestr("d/", b"")
        writer.writestr("d/a", b"text")
    archive = Archive(path, "r")
    assert archive.getinfo("d")[:4] == ("d", "folder", 0, 0o755)
    info = archive.getinfo("d/a")
    assert [archive.read(info)] == archive.read_many([info]) == [b"text"]
    assert archive.open("d/a", "r").read() == archive.open(info).read() == b"text"
    for call in [lambda: Archive(path, "w"), lambda: archive.open("d/a", "w")]:
        with pytest.raises(ValueError, match="invalid mode: 'w'"):
            call()
    with open(path, "wb") as file:
        pack(file, {"a": b"flushed"})
        assert Archive(path) == {"a": b"flushed"}


def test_a_path_keeps_its_meaning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.symlink("real.sqar", "link.sqar")
    with pytest.raises(FileExistsError):
        ArchiveWriter("link.sqar", "x")
    with pytest.raises(FileNotFoundError, match="'typo/a.sqar'"):
        ArchiveWriter("typo/a.sqar")
    with pytest.raises(IsADirectoryError):
        ArchiveWriter(".")
    with ArchiveWriter("link.sqar") as writer:
        writer.writestr("a", b"")
        monkeypatch.chdir("/")
    assert Archive(tmp_path / "real.sqar") == {"a": b""} and (tmp_path / "link.sqar").is_symlink()
    pack(os.devnull, {"a": b""})
