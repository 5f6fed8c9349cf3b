"""The GIL, Ctrl-C, threads, forks and a lack of memory."""

import contextlib
import io
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
import pytest

import squeeze
from squeeze import arrow


@pytest.fixture(scope="module")
def long_calls(long_text, tmp_path_factory):
    """Each is one native call of a second or more."""
    texts = [b"%d\n" % start + long_text[start : start + 50_000] for start in range(0, 2**21, 999)]
    text, column = b"".join(texts), pa.array(texts)
    bomb = squeeze.compress(bytes(8 << 20), 1) * 200
    path = tmp_path_factory.mktemp("long") / "a.sqar"
    with squeeze.ArchiveWriter(path, level=1) as writer:
        # No two have a line in common, which a search would read only once.
        for number in range(100):
            writer.writestr(
                str(number), long_text[:200_000].replace(b"\n", f"é{number}\n".encode())
            )

    def pack(level):
        with squeeze.ArchiveWriter(io.BytesIO(), level=level) as writer:
            writer.writestr("a", text)

    return {
        "compress": lambda: squeeze.compress(text, 9),
        "decompress": lambda: squeeze.decompress(bomb),
        "compress_many": lambda: squeeze.compress_many(texts, 9),
        "few long items": lambda: squeeze.compress_many([text] * 3, 9),
        "arrow": lambda: arrow.compress(column, 9),
        "train": lambda: squeeze.train(texts[:200], "rust"),
        "pack": lambda: pack(6),
        "pack hard": lambda: pack(7),
        "pack ultra": lambda: pack("ultra"),
        "ultra": lambda: squeeze.compress(text, "ultra"),
        "ultra on threads": lambda: squeeze.compress_many([text] * 3, "ultra"),
        "repack": lambda: squeeze.repack(path, level="ultra"),
        "open": lambda: squeeze.open(io.BytesIO(), "w", level=9).write(text),
        # A word's edge in text that is not ASCII takes the slowest engine.
        "grep": lambda: squeeze.Archive(path, threads=1).grep(r"(\b\w*\W*){9}\b\p{Greek}"),
    }


def is_at_work(task):
    """A thread that has done its work may take a moment to go, and Arrow keeps some asleep."""
    for _ in range(20):
        try:
            if Path(f"/proc/self/task/{task}/stat").read_text().rpartition(") ")[2][0] != "R":
                return False
        except OSError:
            return False
        time.sleep(0.01)
    return True


class Stop(BaseException):
    pass


@pytest.mark.parametrize(
    "name",
    [
        "compress",
        "decompress",
        "compress_many",
        "few long items",
        "arrow",
        "train",
        "pack",
        "pack hard",
        "pack ultra",
        "ultra",
        "ultra on threads",
        "repack",
        "open",
        "grep",
    ],
)
def test_other_threads_and_signal_handlers_run_during_a_long_call(long_calls, name):
    """Signals that wait for a call's end are handled once, so the third shows that they don't."""
    handled, done = [], threading.Event()

    def handle(*_):
        handled.append(True)
        if len(handled) == 3:
            raise Stop

    def interrupt():
        while not done.wait(0.02):
            os.kill(os.getpid(), signal.SIGINT)

    threads = set(os.listdir("/proc/self/task"))
    before, thread = signal.signal(signal.SIGINT, handle), threading.Thread(target=interrupt)
    thread.start()
    try:
        with pytest.raises(Stop):
            long_calls[name]()
        left = set(os.listdir("/proc/self/task")) - threads - {str(thread.native_id)}
    finally:
        done.set()
        thread.join()
        signal.signal(signal.SIGINT, before)
    assert not [task for task in left if is_at_work(task)]
    assert squeeze.decompress_many(squeeze.compress_many([b"after"])) == [b"after"]


def use_everything(archive, sources):
    texts = list(sources.values())
    assert squeeze.decompress_many(squeeze.compress_many(texts, 1)) == texts
    assert [archive[name] for name in sources] == archive.read_many(sources) == texts
    assert archive.grep("fn main")
    assert squeeze.train(texts[:5], "rust", base="none").strip()


@pytest.fixture
def path(sources, tmp_path):
    with squeeze.ArchiveWriter(tmp_path / "a.sqar", level=1) as writer:
        for name, text in sources.items():
            writer.writestr(name, text)
    return tmp_path / "a.sqar"


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("opened", [contextlib.nullcontext, io.FileIO])
def test_forked_workers_share_an_archive(path, sources, opened):
    use_everything(squeeze.Archive(path), sources)
    with opened(path) as file:
        arguments, context = (squeeze.Archive(file), sources), multiprocessing.get_context("fork")
        workers = [
            context.Process(target=use_everything, args=arguments, daemon=True) for _ in "ab"
        ]
        for worker in workers:
            worker.start()
        for worker in workers:
            worker.join(300)
    assert [worker.exitcode for worker in workers] == [0, 0]


def test_threads_share_an_archive_over_a_file_object(path, sources):
    archive = squeeze.Archive(io.BytesIO(path.read_bytes()))
    with ThreadPoolExecutor(4) as pool:
        for future in [pool.submit(use_everything, archive, sources) for _ in range(4)]:
            future.result(300)


def test_a_lack_of_memory_is_an_exception():
    script = """if True:
        import resource, squeeze
        bomb = squeeze.compress(bytes(8 << 20), 1) * 500
        resource.setrlimit(resource.RLIMIT_AS, (300 << 20, 300 << 20))
        try:
            squeeze.decompress(bomb)
        except MemoryError:
            print("refused")
    """
    assert subprocess.check_output([sys.executable, "-c", script]) == b"refused\n"
