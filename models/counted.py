#!/usr/bin/env python3
"""Make the tables of counted contexts and the networks' weights again, and check that each comes
out byte for byte as it is.

    models/counted.py [NAME... | weights]

counted.tsv gives each table's set and size. The weights are fitted on other projects than were
counted, or they would trust the tables too much. A file that is missing is written; one that exists
is never replaced, since every later release must decode what was written with it.
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import corpus
from disguise import disguised

MODELS = Path(__file__).resolve().parent
WEIGHTS = ["one-table.weights", "two-tables.weights"]
LINES_IN_A_KIB = 16
# The networks see less than this of any project.
FITTED_BYTES = 6_000_000


class Recipe(NamedTuple):
    counted_set: str
    kib: str
    fitted_set: str  # or "-"


def recipes() -> dict[str, Recipe]:
    lines = (MODELS / "counted.tsv").read_text().splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {name: Recipe(*recipe) for name, *recipe in rows}


def disguised_set(set_name: str) -> Path:
    """The set without people and keys. The sets of the twelve newer sheets come that way."""
    projects = corpus.projects(set_name)
    language, purpose = set_name.split("-")
    if purpose == "train" and language not in corpus.SUFFIXES:
        return projects[0].parent
    folder = corpus.ROOT / ".disguised" / set_name
    folder.mkdir(parents=True, exist_ok=True)
    for project in projects:
        if (folder / project.name).is_dir():
            continue
        paths = [path for path in project.rglob("*") if path.is_file()]
        files = [(path.relative_to(project).as_posix(), path.read_bytes()) for path in paths]
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            tree = Path(scratch) / "tree"
            for name, text in corpus.even_sample(files, FITTED_BYTES):
                (tree / name).parent.mkdir(parents=True, exist_ok=True)
                (tree / name).write_bytes(disguised(project.name, text))
            tree.rename(folder / project.name)
    return folder


def counted(*arguments: str | Path) -> None:
    example = ["--example=counted", "--no-default-features", "--features=walk"]
    command = ["cargo", "run", "--release", "--locked", *example, "--", *map(str, arguments)]
    corpus.run(command, MODELS.parent)


def make(name: str, work: Path) -> list[Path]:
    if name != "weights":
        recipe, table = recipes()[name], work / f"{name}.counts"
        lines = int(recipe.kib) * LINES_IN_A_KIB
        counted("table", disguised_set(recipe.counted_set), str(lines), table)
        return [table]
    languages: list[str | Path] = []
    for language, recipe in recipes().items():
        if recipe.fitted_set != "-":
            languages += [language, MODELS / f"{language}.counts", disguised_set(recipe.fitted_set)]
    weights = [work / file for file in WEIGHTS]
    counted("weights", *weights, *languages)
    return weights


def main(names: list[str]) -> None:
    known = [*recipes(), "weights"]
    if not set(names) <= set(known):
        sys.exit(f"{__doc__}\nThe names are: {', '.join(known)}")
    differing = []
    for name in names or known:
        with tempfile.TemporaryDirectory() as work:
            for made in make(name, Path(work)):
                path = MODELS / made.name
                if not path.exists():
                    path.write_bytes(made.read_bytes())
                    print(f"{made.name}: written")
                elif path.read_bytes() == made.read_bytes():
                    print(f"{made.name}: the same")
                else:
                    differing.append(made.name)
    if differing:
        sys.exit(f"came out differently, and were left as they are: {', '.join(differing)}")


if __name__ == "__main__":
    main(sys.argv[1:])
