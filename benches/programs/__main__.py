"""Measure the release build of both programs beside zstd's. Needs zstd and GNU time.

    python3 benches/programs [PART...]
"""

import os
import sys
import tempfile
from pathlib import Path

import long
import scale
import startup
import training
from measure import PROJECT, shell

PARTS = {
    "small-file": startup.small_file,
    "tars": long.tars,
    "unlike": long.unlike,
    "streams": scale.streams,
    "many-files": scale.many_files,
    "awkward": scale.awkward,
    "own-repository": training.own_repository,
    "training": training.time_and_memory,
}


def main(names: list[str]) -> None:
    if not set(names) <= set(PARTS):
        sys.exit(f"{__doc__}\nThe parts are: {', '.join(PARTS)}")
    shell("cargo build --release", PROJECT)
    os.environ["PATH"] = f"{PROJECT / 'target' / 'release'}{os.pathsep}{os.environ['PATH']}"
    for name in names:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as work:
            PARTS[name](Path(work))


main(sys.argv[1:] or list(PARTS))
