#!/usr/bin/env python3
"""Train the built-in sheets again, byte for byte, from the packages in packages.tsv.

    models/rebuild.py [LANGUAGE...]

A released sheet must never change. Before a better one takes its name, rename it to
LANGUAGE.ID.freq, which stays built in.
"""

import os
import subprocess
import sys
from pathlib import Path

import corpus

MODELS = Path(__file__).resolve().parent
# A shipped sheet holds statistics, not anyone's text: short tokens that several projects use.
OPTIONS = ["--base=none", "--comments", "--strings", "--max-token-bytes=32", "--min-projects=3"]
OPTIONS += ["--max-tokens=32768", "--no-ignore", "--hidden", "--force"]


def main(languages: list[str]) -> None:
    # Built once: each sheet that is written would make cargo build it again.
    subprocess.run(["cargo", "build", "--quiet", "--release", "--bin=train"], cwd=MODELS, check=True)
    target = Path(os.environ.get("CARGO_TARGET_DIR", MODELS.parent / "target"))
    train = target / "release" / "train"
    for language in languages:
        projects = [str(folder) for folder in corpus.projects(f"{language}-train")]
        own = [f"--lang={language}", f"--output={MODELS / language}.freq"]
        subprocess.run([train, *OPTIONS, *own, *projects], check=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(corpus.SUFFIXES))
