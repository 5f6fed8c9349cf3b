"""Converting a .tar.gz directly, beside the pipe from gzip that it replaces."""

from pathlib import Path

import trees
from measure import shell
from sizes import TAR
from speeds import ratios_table, seconds

LEVELS = ["-1", "-3"]


def ratio(work: Path, level: str) -> float:
    create = f"sqar create -q --force {level} --from-tar"
    commands = [f"{create} in.tar.gz direct.sqar", f"gzip -dc in.tar.gz | {create} - piped.sqar"]
    direct, piped = seconds(commands, work, "--runs 5")
    shell("cmp direct.sqar piped.sqar", work)
    return direct / piped


def from_gzip(work: Path) -> None:
    rows = {}
    for tree in trees.of_language("cpp"):
        shell(f"{TAR.format(trees=tree.name)} | gzip > {work}/in.tar.gz", tree.parent)
        rows[tree.name] = [ratio(work, level) for level in LEVELS]
    ratios_table(["--from-tar / gzip -dc", *LEVELS], rows)
