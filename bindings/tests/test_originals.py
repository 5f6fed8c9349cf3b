"""Originals: the very files that were imported come back."""

import hashlib
import io
import tarfile
from pathlib import Path

import pytest

import squeeze


def tarball(text: bytes) -> bytes:
    output = io.BytesIO()
    with tarfile.open(fileobj=output, mode="w:gz") as tar:
        for name in ("package/index.js", "package/other.js"):
            member = tarfile.TarInfo(name)
            member.size = len(text)
            tar.addfile(member, io.BytesIO(text))
    return output.getvalue()


FILES = {"@x/core-1.tgz": tarball(b"x\n"), "@y/core-1.tgz": tarball(b"y\n"), "index": b"text\n"}


@pytest.fixture
def mirror(tmp_path: Path) -> Path:
    for name, content in FILES.items():
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_bytes(content)
    with squeeze.ArchiveWriter(tmp_path / "x.sqar") as writer:
        added = writer.import_releases(tmp_path / "in", exact=True)
    assert added == ["index", "@x/core-1", "@y/core-1"]
    return tmp_path / "x.sqar"


def test_originals_are_listed_read_and_exported(mirror: Path, tmp_path: Path) -> None:
    squeeze.repack(mirror)
    with squeeze.Archive(mirror) as archive:
        assert archive["@y/core-1/index.js"] == b"y\n"
        assert [tuple(original) for original in archive.originals()] == [
            (name, len(content), hashlib.sha256(content).hexdigest(), release, release is None)
            for (name, content), release in zip(FILES.items(), ["@x/core-1", "@y/core-1", None])
        ]
        assert {it.name: archive.read_original(it) for it in archive.originals()} == FILES
        archive.export(tmp_path / "out", ["index"])
        assert [path.name for path in (tmp_path / "out").iterdir()] == ["index"]
        with pytest.raises(FileExistsError):
            archive.export(tmp_path / "out")
        assert {name: (tmp_path / "out" / name).read_bytes() for name in FILES} == FILES
        with pytest.raises(KeyError):
            archive.read_original("@x/core-1")
    with squeeze.Archive(mirror, max_size=9) as archive:
        assert archive.read_original("index") == b"text\n"
        with pytest.raises(squeeze.Error, match="size limit"):
            archive.read_original("@x/core-1.tgz")


def test_a_release_changes_only_once_its_original_has_gone(mirror: Path) -> None:
    before = mirror.read_bytes()
    refusal = pytest.raises(squeeze.Error, match="has the original @x/core-1.tgz")
    with refusal, squeeze.ArchiveWriter(mirror, "a") as writer:
        writer.remove("@x/core-1/index.js")
    assert mirror.read_bytes() == before
    with squeeze.ArchiveWriter(mirror, "a") as writer:
        writer.remove_original("@x/core-1.tgz")
        writer.remove("@x/core-1/index.js")
        writer.remove("@y/core-1")
        with pytest.raises(KeyError):
            writer.remove_original("@y/core-1.tgz")
        with pytest.raises(squeeze.Error, match="none can be left out"):
            writer.import_releases(mirror.with_name("in"), exact=True, glob="*.js")
    with squeeze.Archive(mirror) as archive:
        assert [original.name for original in archive.originals()] == ["index"]
