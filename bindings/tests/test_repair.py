"""Repairing a damaged archive."""

import random

import pytest

import squeeze
from squeeze import Archive, ArchiveWriter, Error, Repaired

FILES = {name: random.Random(name).randbytes(9000) for name in ("a", "b")}


def write(path, files):
    for name, content in files.items():
        with ArchiveWriter(path, "a") as writer:
            writer.writestr(name, content)
    return path


@pytest.fixture
def sound(tmp_path):
    return write(tmp_path / "sound.sqar", FILES)


@pytest.fixture
def bad(sound):
    path = sound.with_name("bad.sqar")
    path.write_bytes(bytes(4096) + sound.read_bytes()[4096:])
    return path


def test_what_is_lost_is_named(bad, tmp_path):
    mended = tmp_path / "mended.sqar"
    members, lost, is_exact, [loss] = squeeze.repair(bad, mended)
    assert (members, lost, is_exact, loss.kind, loss.name) == (1, 1, False, "member", "a")
    with Archive(mended) as archive:
        assert (len(archive), archive.read("b")) == (1, FILES["b"])
    with pytest.raises(FileExistsError):
        squeeze.repair(bad, mended)


def test_a_copy_gives_the_original(bad, sound, tmp_path):
    mended, other = tmp_path / "mended.sqar", write(tmp_path / "other.sqar", {"c": FILES["a"] * 3})
    assert squeeze.repair(bad, mended, copies=[sound]) == Repaired(2, 0, True, [])
    assert mended.read_bytes() == sound.read_bytes()
    write(other, {"d": FILES["b"], "e": random.Random(1).randbytes(9000)})
    with pytest.warns(RuntimeWarning, match="other.sqar is another archive"):
        assert squeeze.repair(bad, mended, copies=[other], force=True).lost == 1


def test_refusals(bad, tmp_path):
    mended, noise = tmp_path / "mended.sqar", tmp_path / "noise"
    noise.write_bytes(FILES["a"])
    with pytest.raises(Error, match="not a sqar archive"):
        squeeze.repair(noise, mended)
    with pytest.raises(Error, match="never changes"):
        squeeze.repair(bad, bad, force=True)
    with pytest.raises(FileNotFoundError):
        squeeze.repair(bad, mended, copies=[tmp_path / "missing"])
    with pytest.raises(TypeError, match="a list"):
        squeeze.repair(bad, mended, copies="sound.sqar")
    assert not mended.exists()
