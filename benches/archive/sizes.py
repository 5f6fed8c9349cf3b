"""Sizes, with the index and the filters counted."""

from pathlib import Path
from statistics import geometric_mean

import trees
from cache import kept_number
from measure import files, shell, table
from programs import LAST_RELEASE, last, own, packed

TAR = "tar --sort=name --mtime=@0 --owner=0 --group=0 --numeric-owner -cf - {trees}"
PEERS = {
    "zip": "zip -qrX - {trees} | cat > {out}",
    "squashfs": "mksquashfs {trees} {out} -noappend -nopad -quiet -all-root -all-time 0"
    " -comp zstd -Xcompression-level 19",
    "tar.zst": f"{TAR} | zstd -3 > {{out}}",
    "tar.xz": f"{TAR} | xz -6 -T1 > {{out}}",
    "7z": "rm -f {out}; 7z a -t7z -m0=PPMd -mx=9 -mtm=off {out} {trees}",
}
ZPAQ = "rm -f {out}; zpaq a {out} {trees} -m5 -t1 -noattributes"


def size(command: str, folders: list[Path], work: Path) -> int:
    out, names = work / "out.archive", " ".join(folder.name for folder in folders)
    shell(command.format(trees=names, out=out), folders[0].parent)
    return out.stat().st_size


def peer_size(command: str, folders: list[Path], work: Path) -> int:
    key = " ".join([command, *(folder.name for folder in folders)])
    return kept_number(key, lambda: size(command, folders, work))


def of_trees(work: Path) -> None:
    rows, figures = [], []
    for tree in trees.every():
        whole = sum(file.stat().st_size for file in files(tree))
        peers = {name: peer_size(command, [tree], work) for name, command in PEERS.items()}
        now, then = (
            [packed(it, tree, level).size for level in ("", "-9")] for it in (own(), last())
        )
        shares = [100 * part / whole for part in (*peers.values(), *now)]
        ratios = [now[0] / peers["tar.zst"], now[1] / peers["tar.xz"]]
        figures.append([*shares, *ratios, now[0] / then[0], now[1] / then[1]])
        rows.append([tree.name, f"{whole / 1e6:.1f}"])
    figures.append([geometric_mean(column) for column in zip(*figures)])
    rows.append(["mean", ""])
    ratios_heading = ["sqar / tar.zst", "-9 / tar.xz"]
    ratios_heading += [f"sqar / {LAST_RELEASE}", f"-9 / {LAST_RELEASE}"]
    for row, of_row in zip(rows, figures):
        row += [f"{share:.1f}" for share in of_row[: -len(ratios_heading)]]
        row += [f"{ratio:.3f}" for ratio in of_row[-len(ratios_heading) :]]
    table(["% of", "MB", *PEERS, "sqar", "sqar -9", *ratios_heading], rows)
