"""The programs that are measured, this build's and the last release's, and the archives they make.

An archive is kept under its program's hash, so it is made once for each build.
"""

import functools
import hashlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import corpus
from cache import kept
from measure import PROJECT, shell

LAST_RELEASE, LAST_COMMIT = "0.3.0", "4fdf093"
ARCHIVE = "x.sqar"


def build_in_last_release(cargo_options: str, built: list[str], into: Path) -> None:
    source = into.with_name("source")
    shell(f"mkdir {source} {into}; git archive {LAST_COMMIT} | tar -x -C {source}", PROJECT)
    shell(f"cargo build --release --target-dir target {cargo_options}", source)
    shell(f"cp {' '.join(built)} {into}", source / "target" / "release")


def last(name: str = "sqar") -> Path:
    if folder := os.environ.get("SQUEEZE_LAST_RELEASE"):
        return Path(folder).resolve() / name
    programs = corpus.ROOT / "releases" / LAST_COMMIT
    return kept(programs, lambda it: build_in_last_release("", ["sqar", "squeeze"], it)) / name


def own(name: str = "sqar") -> Path:
    return Path(shutil.which(name) or sys.exit(f"{name} is not on the path"))


@functools.cache
def hash_of(program: Path) -> str:
    return hashlib.sha256(program.read_bytes()).hexdigest()[:16]


class Made(NamedTuple):
    """A folder with an archive, and with the peak memory of each command that wrote it."""

    folder: Path

    @property
    def archive(self) -> Path:
        return self.folder / ARCHIVE

    @property
    def size(self) -> int:
        return self.archive.stat().st_size

    @property
    def mebibytes(self) -> float:
        return max(map(int, (self.folder / "peaks").read_text().split())) / 1024

    def measured(self, command: str) -> str:
        return f"command time -a -f %M -o {self.folder}/peaks {command}"


def made(program: Path, label: str, make: Callable[[Made], object]) -> Made:
    def in_new_folder(folder: Path) -> None:
        folder.mkdir()
        make(Made(folder))

    name = label.replace(" ", "_")
    return Made(kept(corpus.ROOT / "archives" / hash_of(program) / name, in_new_folder))


def packed(program: Path, tree: Path, options: str = "") -> Made:
    """The archive of a tree, with all times 0. It has passed `sqar test`."""

    def make(new: Made) -> None:
        create = f"{program} create -q --mtime 0 {options} {new.archive} {tree.name}"
        shell(f"{new.measured(create)}; {program} test -q {new.archive}", tree.parent)

    return made(program, f"{tree.name} {options}", make)


class Timed(NamedTuple):
    seconds: float
    output: bytes


def timed(command: list[str | Path], folder: Path, enough_seconds: float = 0.6) -> Timed:
    """The best of as many runs as start within `enough_seconds`, and at most 15. Status 1 passes."""
    times: list[float] = []
    while not times or (sum(times) < enough_seconds and len(times) < 15):
        start = time.perf_counter()
        result = subprocess.run(command, cwd=folder, capture_output=True, check=False)
        times.append(time.perf_counter() - start)
        if result.returncode not in (0, 1) or result.stderr:
            sys.exit(f"{command} failed:\n{result.stderr.decode(errors='replace')}")
    return Timed(min(times), result.stdout)


def must_agree(what: object, *answers: object) -> None:
    if any(answer != answers[0] for answer in answers):
        sys.exit(f"the answers differ for {what}")
