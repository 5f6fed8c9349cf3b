"""Archives to and from folders, tars and zips."""

import io
import os
import tarfile
import zipfile

import pytest

from squeeze import Archive, ArchiveWriter, Error, TruncatedError

FILES = {"a.c": b"int a;\n", "d/b.h": b"int b;\n", "d/c.o": b"\0"}


def pack(write, path=None, mode="w"):
    with ArchiveWriter(file := path or io.BytesIO(), mode) as writer:
        write(writer)
    return Archive(file)


def from_memory(files):
    return pack(lambda writer: [writer.writestr(*file) for file in files.items()])


def below(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def test_a_tree_is_packed_as_the_program_does(program, write_tree, tmp_path, monkeypatch):
    (write_tree(FILES) / "link").symlink_to("a.c")
    monkeypatch.chdir(tmp_path)
    program("sqar", "create", "-q", "theirs.sqar", "tree")
    pack(lambda writer: writer.write_tree("tree"), "ours.sqar")
    assert (tmp_path / "ours.sqar").read_bytes() == (tmp_path / "theirs.sqar").read_bytes()


def test_a_trees_options(write_tree, tmp_path):
    tree = write_tree(FILES | {".gitignore": b"*.o\n.*\n"})
    (tree / "link").symlink_to("a.c")

    def names(*arcname, **options):
        return pack(lambda writer: writer.write_tree(tree, *arcname, **options)).namelist()

    assert names("", gitignore=True) == ["a.c", "d/b.h"]
    assert names("x/y", glob="*.h") == ["x/y/d/b.h"]
    assert names("", glob=["!d", "!.gitignore"], dereference=True) == ["a.c", "link"]
    with pytest.raises(Error, match="not a valid pattern"):
        names(glob="{")
    pack(lambda writer: writer.write_tree(tree, "x"), tmp_path / "a.sqar")
    (tree / "a.c").unlink()
    synced = pack(lambda writer: writer.write_tree(tree, "x", sync=True), tmp_path / "a.sqar", "a")
    assert synced.namelist() == ["x/.gitignore", "x/d/b.h", "x/d/c.o"]


def test_what_is_skipped_is_a_warning(write_tree):
    os.mkfifo((tree := write_tree(FILES)) / "pipe")
    with pytest.warns(RuntimeWarning, match="pipe: skipped"):
        assert pack(lambda writer: writer.write_tree(tree, "")) == FILES


@pytest.mark.parametrize("mode", ["w", "a"])
def test_the_folder_that_holds_the_output_is_packed_without_it(write_tree, mode):
    tree = write_tree(FILES)

    def walk(writer):
        for path in tree.rglob("*"):
            writer.write(path, path.relative_to(tree))

    for write in [walk, walk, lambda writer: writer.write_tree(tree, "")]:
        assert pack(write, tree / "out.sqar", mode) == FILES


@pytest.mark.parametrize("kind", ["", "gz", "xz", "bz2", "zip"])
def test_tars_and_zips_from_paths_and_file_objects(write_tree, tmp_path, kind):
    tree, path = write_tree(FILES), tmp_path / "bundle"
    if kind == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as bundle:
            for name in FILES:
                bundle.write(tree / name, f"top/{name}")
    else:
        with tarfile.open(path, f"w:{kind}") as bundle:
            bundle.add(tree, "top")
    assert pack(lambda writer: writer.write_members(path, strip_components=1)) == FILES
    file = io.BytesIO(path.read_bytes())
    assert list(pack(lambda writer: writer.write_members(file, "p", glob="*.c"))) == ["p/top/a.c"]
    with pytest.raises(Error, match="limit of 9 bytes"):
        pack(lambda writer: writer.write_members(path, max_size=9))


def test_a_part_of_a_tar_never_passes_for_all_of_it(write_tree, tmp_path):
    class Failing(io.BytesIO):
        def read(self, size):
            raise ZeroDivisionError

    with tarfile.open(fileobj=(whole := io.BytesIO()), mode="w", format=tarfile.GNU_FORMAT) as tar:
        tar.add(write_tree(FILES), "top")
    writer = ArchiveWriter(tmp_path / "a.sqar")
    for call, kind, cause in [
        (lambda: writer.write_tree(tmp_path / "typo"), FileNotFoundError, "typo"),
        (lambda: writer.write_members(tmp_path / "typo"), FileNotFoundError, "typo"),
        (lambda: writer.write_members(__file__), Error, "test_folders.py: not a tar or a zip"),
        (lambda: writer.write_members(Failing()), ZeroDivisionError, None),
    ]:
        with pytest.raises(kind, match=cause):
            call()
        writer.writestr("still open", b"")
    with pytest.raises(TruncatedError, match="cut short"):
        writer.write_members(io.BytesIO(whole.getvalue()[:2563]))
    with pytest.raises(ValueError, match="given up after a failure"):
        writer.close()
    assert os.listdir(tmp_path) == ["tree"]


def test_all_comes_back_as_it_was(write_tree, tmp_path):
    (tree := write_tree(FILES), (tree / "link").symlink_to("a.c"), (tree / "empty").mkdir())
    (tree / "a.c").chmod(0o751)
    os.utime(tree / "a.c", ns=(0, 1_500_000_000))
    pack(lambda writer: writer.write_tree(tree, "top")).extractall(
        out := tmp_path / "new/out", strip_components=1
    )
    assert below(out) == below(tree) and (out / "empty").is_dir()
    assert os.readlink(out / "link") == "a.c"
    assert ((out / "a.c").stat().st_mode & 0o777, (out / "a.c").stat().st_mtime) == (0o751, 1.5)


def test_some_members_and_files_that_are_there(tmp_path, monkeypatch):
    archive = from_memory(FILES)
    monkeypatch.chdir(tmp_path)
    assert archive.extract(archive.getinfo("d/b.h")) == str(tmp_path / "d/b.h")
    with pytest.raises(KeyError, match="typo"):
        archive.extractall(members=["a.c", "typo"])
    assert below(tmp_path) == {"d/b.h": FILES["d/b.h"]}
    (tmp_path / "d/b.h").write_bytes(b"own")
    with pytest.raises(FileExistsError, match="b.h"):
        archive.extractall(tmp_path)
    archive.extractall(tmp_path, existing="skip")
    assert below(tmp_path) == FILES | {"d/b.h": b"own"}
    archive.extractall(tmp_path, ["d/b.h", "a.c", "d/b.h"], existing="replace")
    assert below(tmp_path) == FILES
    with pytest.raises(ValueError, match='existing is "force"'):
        archive.extractall(tmp_path, existing="force")


def test_nothing_lands_outside_the_folder(tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "link").symlink_to(tmp_path)
    archive = from_memory({"../up": b"", "/root": b"1", "link/through": b"", "good": b"2"})
    with pytest.raises(Error, match="up.*leads out of the folder") as raised:
        archive.extractall(out)
    assert ["through" in note for note in raised.value.__notes__] == [True]
    assert (os.listdir(tmp_path), sorted(os.listdir(out))) == (["out"], ["good", "link", "root"])


def test_the_limit_holds_before_anything_is_unpacked(write_tree, tmp_path):
    pack(lambda writer: writer.write_tree(write_tree(FILES), ""), tmp_path / "a.sqar")
    with pytest.raises(Error, match='"a.c": .* limit of 5'):
        Archive(tmp_path / "a.sqar", max_size=5).extractall(tmp_path / "out")
    assert not (tmp_path / "out").exists()
