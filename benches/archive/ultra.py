"""The level --ultra, beside xz, zpaq and 7z's PPMd."""

import random
from collections.abc import Iterable
from pathlib import Path
from statistics import median

import large
import trees
import versions
from measure import cost, shell, table
from programs import LAST_RELEASE, Made, last, made, must_agree, own, packed, timed
from sizes import PEERS, TAR, ZPAQ, peer_size
from speeds import ratios_table

# zpaq takes a quarter of an hour to pack and unpack all 24.
TIMED_TREES = ["fzf", "knex", "ninja-build", "mlxtend", "ratatui"]
READS = 5
SHORT_BLOCKS = "--ultra --block-size 64K"


def small_trees() -> list[Path]:
    return [tree for tree in trees.every() if tree.name in TIMED_TREES]


def sizes(work: Path) -> None:
    rows = {}
    for tree in trees.every():
        xz, zpaq, ppmd = (
            peer_size(it, [tree], work) for it in (PEERS["tar.xz"], ZPAQ, PEERS["7z"])
        )
        then, nine = (packed(it, tree, "-9").size for it in (last(), own()))
        ultra = packed(own(), tree, "--ultra").size
        rows[tree.name] = [then / xz, *(ultra / it for it in (xz, zpaq, ppmd, nine))]
    losses = [sum(row[column] > 1 for row in rows.values()) for column in (3, 4)]
    heading = [f"--ultra / {it}" for it in ("tar.xz", "zpaq -m5", "7z PPMd", "-9")]
    ratios_table(["Size", f"{LAST_RELEASE} -9 / tar.xz", *heading], rows, 3)
    print(f"\nPPMd is smaller on {losses[0]} trees, and -9 on {losses[1]}.")


def pack_and_unpack(tree: Path, pack: str, unpack: str, work: Path) -> list[float]:
    times = [cost(pack, tree.parent).seconds, cost(unpack, work).seconds]
    shell(f"diff -r {tree} {tree.name}; rm -r {tree.name} x.*", work)
    return times


def speeds(work: Path) -> None:
    rows = {}
    for tree in small_trees():
        pack = f"zpaq a {work}/x.zpaq {tree.name} -m5 -t1"
        zpaq, ratios = pack_and_unpack(tree, pack, "zpaq x x.zpaq -t1", work), []
        for sqar, level in ((last(), "-9"), (own(), "--ultra")):
            pack = f"{sqar} create -q -T1 {level} {work}/x.sqar {tree.name}"
            times = pack_and_unpack(tree, pack, f"{sqar} extract -q -T1 x.sqar", work)
            ratios += [peer / time for peer, time in zip(zpaq, times)]
        rows[tree.name] = ratios
    heading = [
        f"{it}: {verb}" for it in (f"{LAST_RELEASE} -9", "--ultra") for verb in ("pack", "unpack")
    ]
    ratios_table(["Speed / zpaq -m5, one thread", *heading], rows)


def cat_seconds(archive: Path, tree: Path, files: list[Path]) -> list[float]:
    times = []
    for file in random.Random(1).sample(files, READS):
        cat = timed([own(), "cat", archive, file.relative_to(tree.parent)], tree, 0)
        must_agree(file, cat.output, file.read_bytes())
        times.append(cat.seconds)
    return times


def cat_table(chosen: Iterable[Path], options: str) -> None:
    rows = []
    for tree in chosen:
        small = [it for it in sorted(tree.rglob("*")) if it.is_file() and it.stat().st_size < 16384]
        times = cat_seconds(packed(own(), tree, options).archive, tree, small)
        rows.append([tree.name, f"{median(times):.3f}", f"{max(times):.3f}"])
    table([f"Seconds for one small member, of {READS}", "median", "most"], rows)


def cat(work: Path) -> None:
    cat_table(trees.of_language("cpp"), "--ultra")


def cat_of_short_blocks(work: Path) -> None:
    cat_table(small_trees(), SHORT_BLOCKS)


def short_blocks(work: Path) -> None:
    """Where counted contexts serve: in short blocks, and in the archives and tars of small trees."""

    def tar_size(tree: Path, squeeze: Path) -> int:
        tar = TAR.format(trees=tree.name)
        return int(shell(f"{tar} | {squeeze} --ultra | wc -c", tree.parent))

    rows = {}
    for tree in small_trees():
        xz, short = peer_size(PEERS["tar.xz"], [tree], work), packed(own(), tree, SHORT_BLOCKS).size
        rows[tree.name] = [
            short / xz,
            short / packed(last(), tree, SHORT_BLOCKS).size,
            packed(own(), tree, "--ultra").size / packed(last(), tree, "--ultra").size,
            tar_size(tree, own("squeeze")) / tar_size(tree, last("squeeze")),
        ]
    heading = [f"{it} / {LAST_RELEASE}" for it in ("64K blocks", "one block", "the tar")]
    ratios_table(["Size at --ultra", "64K blocks / tar.xz", *heading], rows, 3)


def of_series(work: Path) -> None:
    rows = {}
    for series in versions.chosen():
        ultra, nine = (versions.repacked(series, level).size for level in ("--ultra", "-9"))
        rows[series.name] = [ultra / it for it in (series.git_size(), series.solid_xz_size(), nine)]
    ratios_table(["Size after repack --ultra", "/ git", "/ solid xz", "/ repack -9"], rows)


def of_large_tree(work: Path) -> None:
    """Only some members are read back, since all would take as long as the packing."""
    tree = large.tree()

    def make(new: Made) -> None:
        create = f"{own()} create -q --mtime 0 --ultra {new.archive} {tree.name}"
        shell(new.measured(create), tree.parent)
        cat_seconds(new.archive, tree, large.regular_files())

    ultra = made(own(), f"{tree.name} --ultra, sampled", make)
    peers = {"tar.zst": peer_size(PEERS["tar.zst"], [tree], work)}
    peers[f"{LAST_RELEASE} create"] = packed(last(), tree).size
    row = [f"{100 * ultra.size / large.text_size():.2f}", f"{ultra.mebibytes:.0f}"]
    row += [f"{ultra.size / size:.3f}" for size in peers.values()]
    table(["--ultra: % of the text", "peak MiB", *(f"/ {name}" for name in peers)], [row])
