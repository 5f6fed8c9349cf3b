#!/usr/bin/env python3
"""Train the built-in sheets again, and check that each comes out byte for byte as it is.

    models/rebuild.py [NAME...]

sheets.tsv gives each sheet's set, its most tokens, and the commit whose trainer made it, since a
changed trainer gives other bytes. That commit is built beside the sets.

A sheet that is missing is written; one that exists is never replaced. To ship a better model,
rename the old sheet and its row to NAME.ID, which stays built in, and give NAME a new row.
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import corpus

MODELS = Path(__file__).resolve().parent
# A shipped sheet holds statistics, not anyone's text: short tokens that several projects use.
OPTIONS = ["--base=none", "--comments", "--strings", "--max-token-bytes=32", "--min-projects=3"]
OPTIONS += ["--lang=text", "--no-ignore", "--hidden"]


class Recipe(NamedTuple):
    set_name: str
    tokens: str
    commit: str


def recipes() -> dict[str, Recipe]:
    lines = (MODELS / "sheets.tsv").read_text().splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {name: Recipe(*recipe) for name, *recipe in rows}


def program(name: str, commit: str) -> Path:
    """One of the programs as that commit builds it."""
    source = corpus.ROOT / f".commit-{commit}"
    path = source / "target" / "release" / name
    if not path.exists():
        source.mkdir(parents=True, exist_ok=True)
        corpus.run(["git", "archive", f"--output={source}/source.tar", commit], MODELS.parent)
        corpus.run(["tar", "-xf", "source.tar"], source)
        corpus.run(["cargo", "build", "--release", "--locked", "--target-dir=target"], source)
    return path


def trained(recipe: Recipe) -> bytes:
    projects = [str(folder) for folder in corpus.projects(recipe.set_name)]
    own = [f"--max-tokens={recipe.tokens}", "--output=sheet.freq"]
    with tempfile.TemporaryDirectory() as work:
        corpus.run([str(program("train", recipe.commit)), *OPTIONS, *own, *projects], Path(work))
        return (Path(work) / "sheet.freq").read_bytes()


def main(names: list[str]) -> None:
    if not set(names) <= set(recipes()):
        sys.exit(f"{__doc__}\nThe names are: {', '.join(recipes())}")
    differing = []
    for name in names or recipes():
        path, sheet = MODELS / f"{name}.freq", trained(recipes()[name])
        if not path.exists():
            path.write_bytes(sheet)
            print(f"{name}: written")
        elif path.read_bytes() == sheet:
            print(f"{name}: the same")
        else:
            differing.append(name)
    if differing:
        sys.exit(f"came out differently, and were left as they are: {', '.join(differing)}")


if __name__ == "__main__":
    main(sys.argv[1:])
