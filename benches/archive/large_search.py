"""Searches of the large tree, on all cores, beside ripgrep and Debian's codesearch."""

import random
import re
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

from cache import kept
from large import beside_tree, regular_files, text_size, tree
from measure import shell, table
from programs import LAST_RELEASE, last, must_agree, own, packed, timed
from speeds import UNFILTERED

LITERALS = 10
MOST_FILES = 100
NOWHERE = ["kangaroo_pouch", "quizzically", "marzipan"]


def names(shape: str) -> Callable[[str], list[str]]:
    return lambda text: [name for name in re.findall(r"\w+", text) if re.fullmatch(shape, name)]


def middles(text: str) -> list[str]:
    lines = (line.strip() for line in text.splitlines())
    parts = (line[len(line) // 2 - 6 :][:12] for line in lines if len(line) >= 24)
    return [part for part in parts if part.isprintable() and re.search(r"[^\w ]", part)]


KINDS = {
    "names of 8 or more letters": names(r"[A-Za-z_]{8,}"),
    "names with digits": names(r"(?=.*\d)[A-Za-z_]\w{3,}"),
    "12 bytes of a line, with punctuation": middles,
}


def literals(kind: str) -> list[str]:
    """As regular expressions, each drawn from another .c file and found in few files."""

    def draw(path: Path) -> None:
        choose, drawn = random.Random(1), []
        sources = [file for file in regular_files() if file.suffix == ".c"]
        for file in choose.sample(sources, len(sources)):
            if candidates := sorted(set(KINDS[kind](file.read_bytes().decode("ascii", "ignore")))):
                pattern = re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", choose.choice(candidates))
                found = timed(["rg", "-uuu", "-l", "-e", pattern, "."], tree(), 0).output
                drawn += [pattern] if 0 < found.count(b"\n") <= MOST_FILES else []
            if len(drawn) == LITERALS:
                break
        path.write_text("\n".join(drawn))

    return kept(beside_tree(kind.replace(" ", "-")), draw).read_text().split("\n")


def index() -> Path:
    return kept(
        beside_tree("csearch"), lambda path: shell(f"CSEARCHINDEX={path} cindex {tree()}", tree())
    )


def prepare(work: Path) -> None:
    """Makes all that `grep` needs, so that it has only to time."""
    archives = {LAST_RELEASE: packed(last(), tree()).size, "now": packed(own(), tree()).size}
    sizes = archives | {"csearch's index, without the text": index().stat().st_size}
    rows = ([name, f"{100 * size / text_size():.1f}"] for name, size in sizes.items())
    table(["Searched", "% of the text"], rows)
    table(["Kind", "patterns"], ([kind, f"`{'`, `'.join(literals(kind))}`"] for kind in KINDS))


def times(pattern: str) -> list[float]:
    """Of ripgrep, csearch, the last release and this build."""
    folder = tree().parent
    rg = timed(["rg", "-uuu", "--no-heading", "-n", "-e", pattern, tree().name], folder)
    csearch = timed(["env", f"CSEARCHINDEX={index()}", "csearch", "-n", "--", pattern], folder, 0.2)
    sqars = [
        timed([it, "grep", "-n", "-e", pattern, packed(it, tree()).archive], folder, 0.3)
        for it in (last(), own())
    ]
    lines = [sorted(it.output.split(b"\n")) for it in (rg, *sqars)]
    must_agree(pattern, *lines)
    # csearch leaves out hidden files, and those that do not look like text to it.
    indexed = {line.removeprefix(f"{folder}/".encode()) for line in csearch.output.split(b"\n")}
    must_agree(f"csearch {pattern}", indexed - set(lines[0]), set())
    return [it.seconds for it in (rg, csearch, *sqars)]


def grep(work: Path) -> None:
    patterns = {kind: literals(kind) for kind in KINDS}
    patterns |= {"a word that is nowhere": NOWHERE, "no filter helps": UNFILTERED}
    times(NOWHERE[0])
    rows = []
    for kind, of_kind in patterns.items():
        rg, *others = (geometric_mean(column) for column in zip(*map(times, of_kind)))
        rows.append([kind, f"{rg:.3f}", *(f"{rg / other:.2f}" for other in others)])
    table(["Speed / ripgrep", "ripgrep's seconds", "csearch", LAST_RELEASE, "now"], rows)

    rows = []
    for version, sqar in ((LAST_RELEASE, last()), ("now", own())):
        search: list[str | Path] = [sqar, "grep", UNFILTERED[0], packed(sqar, tree()).archive]
        one, every = (timed([*search, threads], work).seconds for threads in ("-T1", "-T0"))
        rows.append([version, f"{one:.2f}", f"{every:.2f}"])
    table(["Seconds where no filter helps", "one thread", "all cores"], rows)
