#!/usr/bin/env python3
"""Train the built-in sheets again, byte for byte, from the packages in packages.tsv.

    models/rebuild.py [LANGUAGE...]

A released sheet must never change. Before a better one takes its name, rename it to
LANGUAGE.ID.freq, which stays built in.
"""

import subprocess
import sys
from pathlib import Path

import corpus

MODELS = Path(__file__).resolve().parent
# A shipped sheet holds statistics, not anyone's text: short tokens that several projects use.
OPTIONS = ["--base=none", "--comments", "--strings", "--max-token-bytes=32", "--min-projects=3"]
OPTIONS += ["--max-tokens=32768", "--no-ignore", "--hidden", "--force"]


def main(languages: list[str]) -> None:
    train = ["cargo", "run", "--quiet", "--release", "--bin=train", "--"]
    for language in languages:
        projects = [str(folder) for folder in corpus.projects(f"{language}-train")]
        target = [f"--lang={language}", f"--output={MODELS / language}.freq"]
        subprocess.run([*train, *OPTIONS, *target, *projects], cwd=MODELS, check=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(corpus.SUFFIXES))
