"""Real sizes and times of the archivers on one tree, for the README's table and its picture."""

import math
from pathlib import Path

import trees
from measure import PROJECT, cost, files, shell, table
from sizes import TAR

TREE = "zookeeper"
TAR_IT = TAR.format(trees=TREE)
# How each packs the tree into $OUT, and unpacks that, on one thread.
COMMANDS = {
    "zip": (f"zip -qrX $OUT {TREE}", "unzip -q $OUT"),
    "tar + zstd -3": (f"{TAR_IT} | zstd -3 --single-thread > $OUT", "zstd -dc $OUT | tar -x"),
    "tar + zstd -19": (f"{TAR_IT} | zstd -19 --single-thread > $OUT", "zstd -dc $OUT | tar -x"),
    "tar + xz -6": (f"{TAR_IT} | xz -6 -T1 > $OUT", "xz -dc $OUT | tar -x"),
    "7z PPMd": (f"7z a -t7z -m0=PPMd -mx=9 -mmt=1 $OUT {TREE}", "7z x $OUT"),
    "zpaq -m5": (f"zpaq a $OUT {TREE} -m5 -t1", "zpaq x $OUT -t1"),
    **{
        f"sqar {level}": (f"sqar create -q -T1 {level} $OUT {TREE}", "sqar extract -q -T1 $OUT")
        for level in ("-1", "-3", "-6", "-9", "--ultra")
    },
}
ENOUGH_SECONDS = 2
SIZES, SECONDS = (0.5, 4.0), (0.03, 100.0)
LEFT, TOP, WIDTH, HEIGHT = 60, 15, 620, 300
# Where a label stands beside its point, if it would else run into another.
LABELS = {
    "tar + zstd -19": (6, -8, "start"),
    "tar + xz -6": (6, 15, "start"),
    "7z PPMd": (-8, 12, "end"),
    "sqar -1": (-8, 4, "end"),
    "sqar -3": (0, 20, "middle"),
    "sqar -6": (-6, -12, "end"),
    "sqar -9": (0, -14, "middle"),
    "sqar --ultra": (8, 10, "start"),
}


def best_seconds(command: str, before: str, folder: Path, work: Path) -> float:
    times: list[float] = []
    while sum(times) < ENOUGH_SECONDS and len(times) < 7:
        shell(before, work)
        times.append(cost(f"env OUT={work}/x.out sh -c '{command}'", folder).seconds)
    return min(times)


def picture(points: dict[str, tuple[float, float]]) -> str:
    """Megabytes against the seconds to pack."""

    def x_of(seconds: float) -> float:
        return LEFT + WIDTH * math.log(seconds / SECONDS[0], SECONDS[1] / SECONDS[0])

    def y_of(size: float) -> float:
        return TOP + HEIGHT * (SIZES[1] - size) / (SIZES[1] - SIZES[0])

    def text(x: float, y: float, anchor: str, words: str, colour: str = "#444") -> str:
        return (
            f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{words}</text>'
        )

    parts = [text(LEFT + WIDTH / 2, TOP + HEIGHT + 38, "middle", "seconds to pack, on one thread")]
    for size in (1.0, 2.0, 3.0, 4.0):
        parts.append(f'<path d="M{LEFT} {y_of(size):.0f}h{WIDTH}" stroke="#e4e4e4"/>')
        parts.append(text(LEFT - 6, y_of(size) + 4, "end", f"{size:g} MB"))
    for tick in (0.1, 1, 10, 100):
        parts.append(f'<path d="M{x_of(tick):.0f} {TOP}v{HEIGHT}" stroke="#e4e4e4"/>')
        parts.append(text(x_of(tick), TOP + HEIGHT + 16, "middle", f"{tick:g}"))
    own = {name: point for name, point in points.items() if name.startswith("sqar")}
    line = " ".join(f"{x_of(seconds):.0f},{y_of(size):.0f}" for size, seconds in own.values())
    parts.append(f'<polyline points="{line}" fill="none" stroke="#0b62c4"/>')
    for name, (size, seconds) in points.items():
        x, y, colour = x_of(seconds), y_of(size), "#0b62c4" if name in own else "#b3541e"
        parts.append(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="4" fill="{colour}"/>')
        right, down, anchor = LABELS.get(name, (8, -4, "start"))
        parts.append(text(x + right, y + down, anchor, name, colour))
    frame = f'width="{LEFT + WIDTH + 30}" height="{TOP + HEIGHT + 50}"'
    start = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {frame} font-family="sans-serif" font-size="13">'
    )
    return "\n".join([start, f'<rect {frame} fill="#fff"/>', *parts, "</svg>\n"])


def on_one_tree(work: Path) -> None:
    """It also draws docs/archivers.svg."""
    [tree] = (tree for tree in trees.of_language("java") if tree.name == TREE)
    rows, points = [], {}
    for name, (pack, unpack) in COMMANDS.items():
        packing = best_seconds(pack, "rm -f x.out", tree.parent, work)
        unpacking = best_seconds(unpack, f"rm -rf {TREE}", work, work)
        shell(f"diff -r {tree} {TREE}", work)
        size = (work / "x.out").stat().st_size / 1e6
        points[name] = (size, packing)
        rows.append([name, f"{size:.2f}", f"{packing:.2f}", f"{unpacking:.2f}"])
    whole = sum(file.stat().st_size for file in files(tree))
    about = f"{TREE}: {len(files(tree)):,} files, {whole / 1e6:.1f} MB"
    table([about, "MB", "seconds to pack", "to unpack"], rows)
    (PROJECT / "docs" / "archivers.svg").write_text(picture(points))
