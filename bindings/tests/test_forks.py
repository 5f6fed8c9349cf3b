"""Archives beside forks, and beside an interpreter that exits."""

# ruff: noqa: SIM115

import contextlib
import gzip
import io
import multiprocessing
import os
import shutil
import tarfile
import tempfile
import threading
import zipfile

import fsspec
import pyarrow as pa
import pytest

import squeeze
from squeeze import Archive, ArchiveWriter

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture(scope="module")
def path(sources, sheet, tmp_path_factory):
    path = tmp_path_factory.mktemp("forks") / "a.sqar"
    with ArchiveWriter(path, level=1, sheet=sheet) as writer:
        for name, text in sources.items():
            writer.writestr(name, text)
    return path


def fork(work):
    worker = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    worker.start()
    return worker


def succeeds(worker):
    worker.join(60)
    worker.kill()
    return worker.exitcode == 0


class Wrapper:
    """It does not tell of its descriptor."""

    def __init__(self, file):
        self.read, self.seek, self.tell = file.read, file.seek, file.tell


@contextlib.contextmanager
def opened(kind, path):
    with contextlib.ExitStack() as stack:
        keep, folder = stack.enter_context, path.parent
        if kind == "temporary":
            file = keep(tempfile.NamedTemporaryFile())
            file.write(path.read_bytes())
        elif kind == "gzip":
            (folder / "a.gz").write_bytes(gzip.compress(path.read_bytes(), 0))
            file = keep(gzip.open(folder / "a.gz"))
        elif kind == "zip":
            with zipfile.ZipFile(folder / "a.zip", "w") as outer:
                outer.write(path, "a")
            file = keep(zipfile.ZipFile(folder / "a.zip")).open("a")
        elif kind == "tar":
            with tarfile.open(folder / "a.tar", "w") as outer:
                outer.add(path, "a")
            file = keep(tarfile.open(folder / "a.tar")).extractfile("a")
        else:
            file = {
                "path": lambda: path,
                "memory": lambda: io.BytesIO(path.read_bytes()),
                "updating": lambda: keep(open(path, "r+b")),
                "wrapper": lambda: Wrapper(keep(open(path, "rb"))),
                "arrow": lambda: keep(pa.OSFile(str(path))),
                "fsspec": lambda: keep(fsspec.open(str(path))),
            }[kind]()
        yield file


@pytest.mark.parametrize(
    "kind",
    ["path", "memory", "updating", "temporary", "wrapper", "gzip", "zip", "tar", "arrow", "fsspec"],
)
def test_workers_are_forked_while_a_thread_reads(path, sources, kind):
    names, done, failures = list(sources)[::12], threading.Event(), []

    def read():
        assert [archive[name] for name in names] == [sources[name] for name in names]
        assert archive.read_many(names) == [sources[name] for name in names]

    def work():
        assert member.read() == sources["src/lib.rs"]
        read()

    def keep_reading():
        try:
            while not done.is_set():
                read()
        except Exception as failure:  # noqa: BLE001
            failures.append(failure)

    with opened(kind, path) as file:
        archive = Archive(file, cache_size=0)
        member, thread = archive.open("src/lib.rs"), threading.Thread(target=keep_reading)
        thread.start()
        try:
            outcomes = [succeeds(worker) for worker in [fork(work) for _ in range(3)]]
        finally:
            done.set()
            thread.join()
    assert (outcomes, failures) == ([True] * 3, [])


@pytest.mark.parametrize("has_descriptor", [False, True])
def test_a_fork_does_not_wait_long_for_a_read_that_is_stuck(path, sources, has_descriptor):
    is_stuck, may_go_on, parent = threading.Event(), threading.Event(), threading.current_thread()

    class Stuck(io.FileIO if has_descriptor else io.BytesIO):
        def read(self, size):
            if threading.current_thread() is not parent:
                is_stuck.set()
                may_go_on.wait()
            return super().read(size)

    def work():
        refusal = pytest.raises(OSError, match="open it after the fork")
        with refusal if has_descriptor else contextlib.nullcontext():
            assert archive["Cargo.toml"] == sources["Cargo.toml"]

    with Stuck(path if has_descriptor else path.read_bytes()) as file:
        archive = Archive(file)
        thread = threading.Thread(target=archive.read, args=["Cargo.toml"])
        thread.start()
        is_stuck.wait()
        has_succeeded = succeeds(fork(work))
        may_go_on.set()
        thread.join()
    assert has_succeeded


@pytest.mark.parametrize("mode", ["w", "a"])
@pytest.mark.parametrize("ending", [ArchiveWriter.close, ArchiveWriter.abort])
def test_a_child_has_no_part_in_a_writer(path, tmp_path, mode, ending):
    own, context = shutil.copy(path, tmp_path), multiprocessing.get_context("fork")
    has_tried, may_end = context.Event(), context.Event()

    def work():
        try:
            for call in [lambda: writer.writestr("child", b""), writer.close]:
                with pytest.raises(ValueError, match="belongs to the process that made it"):
                    call()
            writer.abort()
        finally:
            has_tried.set()
        may_end.wait()

    writer = ArchiveWriter(own, mode)
    writer.writestr("parent", b"text")
    worker = fork(work)
    has_tried.wait()
    if mode == "a":
        with pytest.raises(squeeze.Error, match="another writer"):
            ArchiveWriter(own, "a")
    ending(writer)
    ArchiveWriter(own, "a").close()
    may_end.set()
    assert succeeds(worker)
    assert Archive(own).get("parent") == (b"text" if ending is ArchiveWriter.close else None)
    assert "child" not in Archive(own) and os.listdir(tmp_path) == ["a.sqar"]


def test_a_child_may_leave_the_with_block(python, tmp_path):
    script = """
        import os, sys, squeeze
        with squeeze.ArchiveWriter(sys.argv[1]) as writer:
            if child := os.fork():
                print(os.waitpid(child, 0)[1])
                writer.writestr("a", b"text")
    """
    assert python(script, tmp_path / "a.sqar") == "0\n"
    assert Archive(tmp_path / "a.sqar") == {"a": b"text"}


@pytest.mark.parametrize(
    "call",
    [
        "dict(archive)",
        "archive.read_many(archive)",
        "archive.grep('fn', where=lambda name: time.sleep(0.001))",
        "squeeze.open(Slow(frame)).read()",
        "squeeze.decompress_many([frame] * 999)",
    ],
)
def test_python_exits_cleanly_beside_a_daemon_thread(python, path, call):
    script = f"""
        import io, os, sys, threading, time, squeeze

        class Slow(io.BytesIO):
            def read(self, size):
                time.sleep(0.001)
                return super().read(size)

        class Late:
            def __del__(self, sleep=time.sleep):
                sleep(0.1)

        def work(archive, frame):
            while True:
                {call}
                is_busy.set()

        os.dup2(1, 2)
        sys.late, is_busy = Late(), threading.Event()
        archive = squeeze.Archive(Slow(open(sys.argv[1], "rb").read()), cache_size=0, threads=3)
        for _ in range(2):
            arguments = archive, squeeze.compress(b"int x;" * 999)
            threading.Thread(target=work, args=arguments, daemon=True).start()
        is_busy.wait()
    """
    assert python(script, path) == ""


def test_a_child_goes_on_with_a_shuffle_where_it_was(path):
    archive = Archive(path)
    whole, files = list(archive.shuffled(3)), archive.shuffled(3)
    taken = [next(files) for _ in range(len(whole) // 2)]

    def work():
        assert taken + list(files) == whole

    assert succeeds(fork(work))
