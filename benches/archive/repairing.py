"""`repair` on the large tree's archive, beside `repack`; and on noise."""

import random
import shutil
from pathlib import Path

import large
from measure import shell, table
from programs import must_agree, own, packed

SECTOR = 4096


def measured(command: str, work: Path) -> tuple[float, float]:
    """The processor's seconds, and the peak MiB. Status 1 passes."""
    shell(f"command time -q -f '%U %S %M' -o cost {own()} {command} 2> said || [ $? = 1 ]", work)
    user, system, peak = map(float, (work / "cost").read_text().split())
    return user + system, peak / 1024


def members(archive: str, work: Path) -> int:
    return int(shell(f"{own()} test -q {archive}; {own()} list {archive} | wc -l", work))


def of_large_tree(work: Path) -> None:
    sound = packed(own(), large.tree()).archive
    size = sound.stat().st_size
    with sound.open("rb") as file:
        root = int.from_bytes(file.read(24)[16:], "little")
    middle = size // 2 // SECTOR * SECTOR
    damage = {
        "a sector on the root": (root, SECTOR, ""),
        "a sector in the middle": (middle, SECTOR, ""),
        "the same, with a copy": (middle, SECTOR, f"--from {sound}"),
        "the whole root": (root, size - root, ""),
    }
    shutil.copy(sound, work / "repacked")
    repack, peak = measured("repack -q -T2 repacked", work)
    rows, all_members = [["repack", "1.00", f"{peak:.0f}", "0"]], members("repacked", work)
    for name, (offset, length, options) in damage.items():
        shutil.copy(sound, work / "bad")
        with (work / "bad").open("r+b") as file:
            file.seek(offset)
            file.write(bytes(length))
        seconds, peak = measured(f"repair -T2 --force {options} bad -o mended", work)
        lost = all_members - members("mended", work)
        rows.append([name, f"{seconds / repack:.2f}", f"{peak:.0f}", str(lost)])
    table(["Zeroed", "time / repack", "peak MiB", "members lost"], rows)


def of_noise(work: Path) -> None:
    source, costs = random.Random(1), {}
    for megabytes in (30, 300):
        with (work / "noise").open("wb") as file:
            file.writelines(source.randbytes(10**6) for _ in range(megabytes))
        costs[megabytes] = measured("repair noise -o none", work)
        must_agree("noise", (work / "said").read_text(), "sqar: noise: not a sqar archive\n")
    rows = ([str(mb), f"{it[0] / costs[30][0]:.1f}", f"{it[1]:.0f}"] for mb, it in costs.items())
    table(["MB of noise", "time / the first", "peak MiB"], rows)
