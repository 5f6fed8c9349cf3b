"""Runs and measures whole programs."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

PROJECT = Path(__file__).resolve().parents[2]
TUNED = "--train-cover=k=256,d=8 --maxdict=1048576"


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def shell(command: str, work: Path) -> str:
    script = ["bash", "-e", "-o", "pipefail", "-c", command]
    result = subprocess.run(script, cwd=work, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(f"{command} failed:\n{result.stderr}")
    return result.stdout


def cost(command: str, work: Path, feed: str = "true") -> Cost:
    """The time and peak memory of a command that reads what `feed` writes."""
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        shell(f"{feed} | command time -f %M -o {peak.name} {command}", work)
        return Cost(time.perf_counter() - start, int(peak.read()) / 1024)


@functools.cache
def source_set(name: str) -> Path:
    return Path(shell(f"models/corpus.py {name}", PROJECT).strip())


def files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def table(heading: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def run_parts(parts: Mapping[str, Callable[[Path], None]], usage: str | None) -> None:
    """Runs those that the command line names, or all, with the release build on the path."""
    names = sys.argv[1:] or list(parts)
    if not set(names) <= set(parts):
        sys.exit(f"{usage}\nThe parts are: {', '.join(parts)}")
    shell("cargo build --release", PROJECT)
    with tempfile.TemporaryDirectory() as programs:
        # A copy, as `cargo install` makes, starts a fifth sooner than the linker's own file.
        shell(f"cp squeeze sqar train {programs}", PROJECT / "target" / "release")
        os.environ["PATH"] = f"{programs}{os.pathsep}{os.environ['PATH']}"
        for name in names:
            print(f"\n{name}", flush=True)
            with tempfile.TemporaryDirectory() as work:
                parts[name](Path(work))
