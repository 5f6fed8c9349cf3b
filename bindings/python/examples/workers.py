"""Feeds a shuffled archive to several worker processes, as a training job does.

    python workers.py ARCHIVE

With no argument it packs Python's own `email` package into a temporary folder first.
"""

import email
import functools
import multiprocessing
import sys
import tempfile
from pathlib import Path

import squeeze

EPOCHS, WORKERS = 2, 3


def work(archive: squeeze.Archive, epoch: int, worker: int) -> tuple[int, int]:
    """Each worker gets its own part of the files, and each epoch has another order."""
    files = lines = 0
    for _name, content in archive.shuffled(seed=epoch, part=worker, parts=WORKERS):
        files += 1
        lines += content.count(b"\n")
    return files, lines


def train(path: str | Path) -> None:
    with squeeze.Archive(path, threads=1) as archive, multiprocessing.Pool(WORKERS) as pool:
        for epoch in range(EPOCHS):
            # The archive travels to the workers as its path and a fingerprint.
            files, lines = zip(*pool.map(functools.partial(work, archive, epoch), range(WORKERS)))
            print(f"epoch {epoch}: {sum(files)} files with {sum(lines)} lines, in parts of {files}")


def main() -> None:
    if len(sys.argv) > 1:
        return train(sys.argv[1])
    with tempfile.TemporaryDirectory() as folder:
        with squeeze.ArchiveWriter(path := Path(folder, "email.sqar")) as writer:
            writer.write_tree(email.__path__[0], "email", glob="*.py")
        train(path)


if __name__ == "__main__":
    main()
