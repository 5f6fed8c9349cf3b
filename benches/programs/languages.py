"""What `train` gives on repositories of several languages, and on those without a built-in model."""

import re
import shlex
from pathlib import Path

import repositories
from measure import TUNED, files, shell, table


def size(command: str, paths: list[Path], work: Path) -> int:
    """Of the files, each compressed by itself. They must come back."""
    names = shlex.join(str(path.relative_to(work)) for path in paths)
    shell(f"{command} -q --stdout {names} > out; {command} -d < out | cmp - <(cat {names})", work)
    return (work / "out").stat().st_size


def mixed(work: Path) -> None:
    rows = []
    for package in repositories.MIXED:
        tree = work / package[1]
        repositories.split(files(repositories.fetch(*package)), tree)
        languages = re.findall(r"(?m)^read .* as (\w+);", shell("train seen 2>&1 > all.freq", tree))
        sizes = []
        for language in languages:
            shell(f"train --lang {language} seen > own.freq", tree)
            held = repositories.in_language(files(tree / "held"), language)
            commands = ["squeeze -f all.freq", "squeeze -f own.freq", "squeeze"]
            sizes.append([size(command, held, tree) for command in commands])
        by_hand = sum(row[0] for row in sizes) / sum(row[1] for row in sizes)
        gains = [f"`{name}` {row[0] / row[2]:.3f}" for name, row in zip(languages, sizes)]
        rows.append([package[1], f"{by_hand:.3f}", ", ".join(gains)])
    table(["Repository", "To a sheet for each language", "To no sheet"], rows)


def without_model(work: Path) -> None:
    rows = []
    for language, package in repositories.WITHOUT_MODEL.items():
        tree = work / language
        repositories.split(repositories.sources_of(language), tree)
        shell("train seen > code.freq; train --comments --strings seen > all.freq", tree)
        shell(f"zstd {TUNED} -r seen -o tuned", tree)
        commands = ["squeeze", "squeeze -f code.freq", "squeeze -f all.freq", "zstd -19 -D tuned"]
        none, code, whole, zstd = (size(it, files(tree / "held"), tree) for it in commands)
        seen = sum(path.stat().st_size for path in files(tree / "seen")) / 1e6
        cells = [f"{seen:.1f}", f"{code / none:.3f}", f"{whole / zstd:.3f}"]
        rows.append([f"`{language}`", package[1], *cells])
    table(
        ["Language", "Project", "MB", "`train` to no sheet", "With all text, to tuned zstd"], rows
    )
