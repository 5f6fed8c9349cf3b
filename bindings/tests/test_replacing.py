"""The writer drops and replaces no more than `sqar` does, and says as much."""

import shutil

import pytest

from squeeze import Archive, ArchiveWriter, Error
from test_versions import write_tar


def test_no_release_takes_the_place_of_another_unasked(tmp_path):
    one = write_tar(tmp_path / "core-1.tgz", {"a": b"one"})
    other = write_tar(tmp_path / "core-1.tar.gz", {"a": b"other"})
    path = tmp_path / "x.sqar"
    with pytest.raises(Error, match="for this folder too"), ArchiveWriter(path) as writer:
        writer.import_releases([one, other], existing="replace")
    with ArchiveWriter(path) as writer:
        assert writer.import_releases(one) == ["core-1"]
        assert writer.import_releases(one) == []
        with pytest.raises(Error, match="with other contents"):
            writer.import_releases(other)
    with ArchiveWriter(path, "a") as writer:
        writer.remove("core-1")
        assert writer.import_releases(one) == ["core-1"]
    assert Archive(path) == {"core-1/a": b"one"}


def test_sync_keeps_what_was_written_and_warns_of_a_link(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "src").mkdir()
    with ArchiveWriter("x.sqar") as writer:
        writer.writestr("src/made", b"old")
        writer.writestr("src/gone", b"old")
    with ArchiveWriter("x.sqar", "a") as writer:
        writer.writestr("src/made", b"new")
        writer.write_tree("src", sync=True)
    assert Archive("x.sqar") == {"src/made": b"new"}
    shutil.move("src", "moved")
    (tmp_path / "src").symlink_to("moved")
    with pytest.warns(RuntimeWarning, match="dereference"), ArchiveWriter("x.sqar", "a") as writer:
        writer.write_tree("src", sync=True)
