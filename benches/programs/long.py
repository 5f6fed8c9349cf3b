"""Long texts beside the zstd program: tars of whole trees, and texts that no model fits."""

import random
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from measure import PROJECT, shell, table

sys.path += [str(PROJECT / "models"), str(PROJECT / "benches" / "archive")]

import trees

TURNS = 5
FIGURES = ["Default beside -3", "-9 beside -19", "Compress", "Decompress"]


def size(command: str, work: Path) -> int:
    return int(shell(f"{command} < text | wc -c", work))


def speed(own: str, peer: str, work: Path) -> float:
    """As a ratio to the peer's. The two take turns, and each one's best time counts."""
    best = {own: float("inf"), peer: float("inf")}
    for command in [own, peer] * TURNS:
        start = time.perf_counter()
        subprocess.run(command.split(), cwd=work, stdout=subprocess.DEVNULL, check=True)
        best[command] = min(best[command], time.perf_counter() - start)
    return best[peer] / best[own]


def figures(work: Path) -> list[float]:
    """Those of FIGURES, for the file `text`."""
    shell("squeeze -q --force text; zstd -qf3 text; squeeze -dc text.sqz | cmp - text", work)
    return [
        (work / "text.sqz").stat().st_size / (work / "text.zst").stat().st_size,
        size("squeeze -9", work) / size("zstd -19 -T0", work),
        speed("squeeze -q -T1 --stdout text", "zstd -q -3 -T1 --stdout text", work),
        speed("squeeze -q -T1 -dc text.sqz", "zstd -q -dc text.zst", work),
    ]


def write_tar(tree: Path, work: Path) -> None:
    options = "--sort=name --mtime=@0 --owner=0 --group=0"
    shell(f"tar {options} -cf text -C {tree.parent} {tree.name}", work)


def tars(work: Path) -> None:
    results = {}
    for tree in trees.every():
        write_tar(tree, work)
        results[tree.name] = figures(work)
    results["**mean**"] = [statistics.geometric_mean(it) for it in zip(*results.values())]
    rows = ([name, *(f"{it:.3f}" for it in row)] for name, row in results.items())
    table(["Tree", *FIGURES], rows)


def quick_levels(work: Path) -> None:
    peer = "zstd -q -3 -T1 --stdout text"
    results: dict[str, list[tuple[float, float]]] = {"-1": [], "-2": [], "-3": []}
    for tree in trees.every():
        write_tar(tree, work)
        peer_bytes = size("zstd -3", work)
        for level, pairs in results.items():
            own = f"squeeze -q {level} -T1 --stdout text"
            shell(f"{own} | tee text.sqz | squeeze -d | cmp - text", work)
            pairs.append(((work / "text.sqz").stat().st_size / peer_bytes, speed(own, peer, work)))
    rows = (
        [f"`{level}`", *(f"{statistics.geometric_mean(it):.3f}" for it in zip(*pairs))]
        for level, pairs in results.items()
    )
    table(["Level", "Size beside -3", "Compress"], rows)


def unlike_texts() -> Iterator[tuple[str, bytes]]:
    choose = random.Random(11)
    licences = sorted(Path("/usr/share/common-licenses").iterdir())
    yield "prose (Debian's licences)", b"".join(it.read_bytes() for it in licences)
    yield "a program (`tar`)", Path(shutil.which("tar") or sys.executable).read_bytes()
    towns = ["".join(choose.choices("aeioulmnrst", k=7)).title() for _ in range(80)]
    rows = (
        f"{row},{choose.choice(towns)},{choose.randrange(10**6)},{choose.expovariate(0.1):.3f}\n"
        for row in range(30_000)
    )
    yield "CSV rows", "".join(rows).encode()
    lines = ("".join(f" 0x{byte:02x}," for byte in choose.randbytes(16)) for _ in range(3_000))
    yield "a byte array", "\n   ".join(["const uint8_t table[] = {", *lines, "};\n"]).encode()
    yield "noise", choose.randbytes(20_000_000)


def unlike(work: Path) -> None:
    def row(name: str, text: bytes) -> list[str]:
        (work / "text").write_bytes(text)
        return [name, str(len(text)), *(f"{figure:.3f}" for figure in figures(work))]

    table(["Text", "Bytes", *FIGURES], (row(*text) for text in unlike_texts()))
