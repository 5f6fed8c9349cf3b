"""Reading an archive for training."""

import io
import itertools
import pickle
import subprocess
import sys

import pytest

from squeeze import Archive, ArchiveWriter, Error


class Counting(io.BytesIO):
    reads = 0

    def read(self, size):
        self.reads += 1
        return super().read(size)


def pack(file, files, **options):
    with ArchiveWriter(file, level=1, **options) as writer:
        writer.mkdir("docs")
        for name, content in files.items():
            writer.writestr(name, content)
    return file


@pytest.fixture(scope="module")
def path(sources, tmp_path_factory):
    return pack(tmp_path_factory.mktemp("sets") / "a.sqar", sources, block_size=16 << 10)


@pytest.mark.parametrize("parts", [1, 3, 1000])
def test_each_file_is_in_exactly_one_part(path, sources, parts):
    archive = Archive(path)
    files = [file for part in range(parts) for file in archive.shuffled(5, part, parts)]
    assert sorted(files) == sorted(sources.items())


def test_the_order_depends_only_on_the_seed(path, sources):
    def order(seed, **options):
        return [name for name, _ in Archive(path, **options).shuffled(seed)]

    assert (
        order(0) == order(0, threads=3, cache_size=0) != order(1) != order(-1) != order(2**70 + 9)
    )
    places = list(map(sorted(sources).index, order(0)))
    assert sum(abs(one - other) < 4 for one, other in itertools.pairwise(places)) < len(places) / 8


def test_shuffling_refuses_what_it_cannot_give(path, sources):
    with pytest.raises(Error, match="part 3 is not from 0 to 2"):
        Archive(path).shuffled(0, 3, 3)
    with pytest.raises(Error, match='a.sqar: ".*": .* limit of 1000 bytes'):
        next(Archive(path, max_size=1000).shuffled())
    whole = path.read_bytes()
    with pytest.raises(Error, match="damaged"):
        for name, content in Archive(io.BytesIO(whole[:9000] + bytes(8) + whole[9008:])).shuffled():
            assert content == sources[name]


def test_a_damaged_file_is_named_in_a_shuffle(path):
    damaged = bytearray(path.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    with pytest.raises(Error, match=r'^".+": the data is damaged'):
        list(Archive(io.BytesIO(damaged)).shuffled())


def test_a_file_by_its_number(path):
    archive = Archive(path)
    assert [archive.item(number) for number in range(len(archive))] == list(archive.items())
    assert archive.item(-1)[0] == archive.namelist()[-1]
    with pytest.raises(IndexError, match=f"no file {len(archive)} among"):
        archive.item(len(archive))


def test_the_cache_serves_read_many_and_has_a_size(path, sources):
    def reads_of_a_second_pass(**options):
        archive = Archive(file := Counting(path.read_bytes()), **options)
        archive.read_many(sources)
        assert file.reads < 20
        file.reads = 0
        assert archive.read_many(sources) == list(sources.values())
        return file.reads

    assert reads_of_a_second_pass() == 0 < reads_of_a_second_pass(cache_size=0)
    with pytest.raises(Error, match="cache_size is negative"):
        Archive(path, cache_size=-1)


def test_block_size_and_filters(path, sources):
    plain, bare = (pack(io.BytesIO(), sources, filters=filters) for filters in (True, False))
    assert len(bare.getvalue()) < len(plain.getvalue()) < path.stat().st_size
    assert Archive(bare).grep("fn main") == Archive(plain).grep("fn main") != []
    for size in [-1, 0, 1 << 30]:
        with pytest.raises(Error, match=f"block_size {size} is not from 4096 to"):
            ArchiveWriter(io.BytesIO(), block_size=size)


def test_a_pickle_stands_for_the_contents(tmp_path):
    archive = Archive(path := pack(tmp_path / "a.sqar", {"a": b"old"}))
    old = pickle.dumps(archive)
    assert old == pickle.dumps(Archive(path)) and pickle.loads(old) == {"a": b"old"}
    pack(path, {"a": b"new"})
    assert pickle.dumps(archive) == old != pickle.dumps(Archive(path))
    with pytest.raises(Error, match="a.sqar: the archive has changed since it was pickled"):
        pickle.loads(old)


def test_the_example(project, path, sources):
    command = [sys.executable, project / "bindings/python/examples/workers.py"]
    assert subprocess.check_output(command, text=True).count("files with") == 2
    lines = sum(text.count(b"\n") for text in sources.values())
    printed = subprocess.check_output([*command, path], text=True)
    assert printed.count(f"{len(sources)} files with {lines} lines") == 2
