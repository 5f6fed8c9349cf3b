"""Times of whole processes on the C++ trees, each as a multiple of a peer's."""

import json
import random
import re
import shlex
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from statistics import geometric_mean

import trees
from measure import files, shell, table
from programs import LAST_RELEASE, last, own, packed
from sizes import TAR

SOURCE_SUFFIXES = {".c", ".cc", ".cpp", ".h", ".hpp"}
UNFILTERED = [r"\d{4}-\d\d", r"[xyz]\[i\]"]
SAMPLES = 15


def seconds(commands: list[str], folder: Path, options: str) -> list[float]:
    """The median time of each command."""
    quoted = " ".join(map(shlex.quote, commands))
    with tempfile.NamedTemporaryFile("r") as report:
        shell(f"hyperfine {options} --export-json {report.name} {quoted}", folder)
        return [result["median"] for result in json.load(report)["results"]]


def mean_ratio(pairs: Iterable[tuple[str, str]], folder: Path, ordering: str = "") -> float:
    """Each command's time beside its peer's, which must print the same when given `ordering`."""
    ratios = []
    for ours, peer in pairs:
        outputs = {shell(f"({it} || true) | cksum", folder) for it in (ours, f"{peer} {ordering}")}
        if len(outputs) > 1:
            sys.exit(f"{ours} and {peer} print different things")
        times = seconds([ours, peer], folder, "-N --ignore-failure --warmup 2 --runs 7")
        ratios.append(times[0] / times[1])
    return geometric_mean(ratios)


def ratios_table(heading: list[str], rows: dict[str, list[float]], digits: int = 2) -> None:
    rows["mean"] = [geometric_mean(column) for column in zip(*rows.values())]
    table(
        heading, ([name, *(f"{ratio:.{digits}f}" for ratio in row)] for name, row in rows.items())
    )


def create(work: Path) -> None:
    rows = {}
    for tree in trees.of_language("cpp"):
        sqar, out = f"sqar create -q -T1 {work}/out {tree.name}", f"{work}/out"
        tar = TAR.format(trees=tree.name)
        quick, slow = [sqar, f"zip -qr {out}. {tree.name}"], [f"{sqar} -9", f"{tar} | xz -6 -T1"]
        prepare = f"--prepare 'rm -f {out} {out}.'"
        pairs = [seconds(quick, tree.parent, f"{prepare} --runs 3")]
        pairs.append(seconds(slow, tree.parent, f"{prepare} --runs 1"))
        rows[tree.name] = [ours / peer for ours, peer in pairs]
    ratios_table(["Tree", "create / zip -r", "create -9 / xz -6"], rows)


def beside_last_release(work: Path) -> None:
    rows = {}
    for tree in trees.of_language("cpp"):
        sqars, out = (own(), last()), work / "out"
        creates = [f"{sqar} create -q -T1 {out} {tree.name}" for sqar in sqars]
        tests = [f"{sqar} test -q -T1 {packed(sqar, tree).archive}" for sqar in sqars]
        pairs = [
            [float(packed(sqar, tree).size) for sqar in sqars],
            seconds(creates, tree.parent, f"-N --prepare 'rm -f {out}' --runs 3"),
            seconds(tests, work, "-N --warmup 1 --runs 5"),
        ]
        rows[tree.name] = [now / then for now, then in pairs]
    ratios_table([f"One tree / {LAST_RELEASE}", "size", "time of create", "time of test"], rows, 3)


def cat_ratio(stem: Path, names: list[str]) -> float:
    """Reading each of these members of STEM.sqar, beside reading it from STEM.zip."""
    pairs = (
        (f"sqar cat {stem}.sqar {name}", f"unzip -p {stem}.zip {name}")
        for name in map(shlex.quote, names)
    )
    return mean_ratio(pairs, stem.parent)


def cat(work: Path) -> None:
    rows = {}
    for tree in trees.of_language("cpp"):
        stem = work / tree.name
        shell(
            f"sqar create -q {stem}.sqar {tree.name}; zip -qr {stem}.zip {tree.name}", tree.parent
        )
        small = [
            file for file in files(tree) if file.stat().st_size <= 16384 and "[" not in file.name
        ]
        names = [
            str(file.relative_to(tree.parent)) for file in random.Random(1).sample(small, SAMPLES)
        ]
        rows[tree.name] = [cat_ratio(stem, names)]
    ratios_table(["Tree", "cat / unzip -p"], rows)


def identifiers(tree: Path) -> list[str]:
    """Each time that one of 10 letters or more occurs in the sources."""
    sources = (file for file in files(tree) if file.suffix in SOURCE_SUFFIXES)
    words = (word for file in sources for word in re.findall(rb"\w+", file.read_bytes()))
    return [word.decode() for word in words if re.fullmatch(rb"[A-Za-z_]{10,}", word)]


def grep_ratio(tree: Path, archive: Path, patterns: list[str]) -> float:
    pairs = (
        (f"sqar grep -n {pattern} {archive}", f"rg -uuu --no-heading -n {pattern} {tree.name}")
        for pattern in map(shlex.quote, patterns)
    )
    return mean_ratio(pairs, tree.parent, "--sort path")


def grep(work: Path) -> None:
    rows = {}
    for tree in trees.of_language("cpp"):
        archive, words = work / f"{tree.name}.sqar", identifiers(tree)
        shell(f"sqar create -q {archive} {tree.name}", tree.parent)
        drawn = [random.Random(1).sample(among, SAMPLES) for among in (sorted(set(words)), words)]
        rows[tree.name] = [grep_ratio(tree, archive, it) for it in (*drawn, UNFILTERED)]
    ratios_table(["grep / rg", "an identifier", "one drawn by use", "no filter helps"], rows)
