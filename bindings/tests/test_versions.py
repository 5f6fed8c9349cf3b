"""Releases of one project in one archive."""

import io
import tarfile

import pytest

import squeeze
from squeeze import Archive, ArchiveWriter, Error, Run

RELEASES = {
    "app-1.8": {"a.c": b"int a;\n", "gone.c": b"old\n"},
    "app-1.9": {"a.c": b"int a;\nint needle;\n"},
    "app-1.10": {"a.c": b"// new\nint a;\nint needle;\n", "logo": b"\0needle"},
}


def write_tar(path, files):
    with tarfile.open(path, "w:gz") as tar:
        for name, content in files.items():
            (info := tarfile.TarInfo(f"package/{name}")).size = len(content)
            tar.addfile(info, io.BytesIO(content))
    return path


@pytest.fixture
def tars(tmp_path):
    return sorted(write_tar(tmp_path / f"{name}.tar.gz", files) for name, files in RELEASES.items())


@pytest.fixture
def path(tars, tmp_path):
    with ArchiveWriter(tmp_path / "app.sqar", "a") as writer:
        assert writer.import_releases(tars) == list(RELEASES)
    return tmp_path / "app.sqar"


def test_each_release_is_a_folder(path, tars):
    whole = {
        f"{top}/{name}": text for top, files in RELEASES.items() for name, text in files.items()
    }
    assert Archive(path) == whole
    changed = write_tar(tars[0], {"b.c": b"other\n"})
    with pytest.raises(Error, match="with other contents"), ArchiveWriter(path, "a") as writer:
        writer.import_releases(changed)
    with ArchiveWriter(path, "a") as writer:
        assert writer.import_releases(tars, existing="skip") == []
    assert Archive(path) == whole
    with ArchiveWriter(path, "a") as writer:
        assert writer.import_releases(tars, existing="replace") == ["app-1.10"]
    assert [name for name in Archive(path) if "1.10" in name] == ["app-1.10/b.c"]


def test_diff(path, program):
    found = Archive(path).diff("app-1.8", "app-1.10")
    counts = [(each.name, each.added, each.removed) for each in found]
    assert counts == [("a.c", 2, 0), ("gone.c", 0, 1), ("logo", None, None)]
    printed = program("sqar", "diff", path, "app-1.8", "app-1.10", check=False)
    assert b"".join(each.patch for each in found) == printed
    (only,) = Archive(path).diff("app-1.9", "app-1.10", context=0, glob="*.c")
    assert only.patch.endswith(b"@@ -0,0 +1 @@\n+// new\n")
    assert Archive(path).diff("app-1.9", "app-1.9") == []
    with pytest.raises(KeyError, match="app-2"):
        Archive(path).diff("app-1.9", "app-2")


def test_grep_once(path):
    archive, run = Archive(path), Run("app-1.9", "app-1.10", "a.c", 3, b"int needle;")
    assert archive.grep_once("NEEDLE", ignore_case=True) == [run]
    assert len(archive.grep_once("int")) == 2 and len(archive.grep_once("int", limit=1)) == 1
    early = archive.grep_once("needle", where=lambda name: "1.10" not in name)
    assert early == [run._replace(last="app-1.9", number=2)]


def test_remove_and_repack(path, long_text):
    with ArchiveWriter(path, "a", level=1) as writer:
        writer.writestr("app-1.8/big", long_text[:200_000])
    reader = Archive(path)
    with ArchiveWriter(path, "a") as writer:
        assert writer.remove("app-1.8") >= 3
        for name in ["app-1.8", "app", ""]:
            with pytest.raises(KeyError):
                writer.remove(name)
        with pytest.raises(Error, match="another writer"):
            squeeze.repack(path)
    kept, size = dict(Archive(path)), path.stat().st_size
    assert sorted(kept) == ["app-1.10/a.c", "app-1.10/logo", "app-1.9/a.c"]
    assert squeeze.repack(path, level=9) == (size, path.stat().st_size)
    assert Archive(path) == kept and Archive(path).format_version == 2
    assert path.stat().st_size < size / 10 and reader["app-1.8/big"] == long_text[:200_000]
    with pytest.raises(FileNotFoundError, match="typo"):
        squeeze.repack(path.with_name("typo"))
