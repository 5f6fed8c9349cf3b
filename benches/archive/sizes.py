"""Sizes, with the index and the filters counted."""

import json
from pathlib import Path
from statistics import geometric_mean

import trees
from measure import files, shell, table

TAR = "tar --sort=name --mtime=@0 --owner=0 --group=0 --numeric-owner -cf - {trees}"
SQAR = "sqar create -q --force --mtime 0 -{level} {out} {trees}"
PEERS = {
    "zip": "zip -qrX - {trees} | cat > {out}",
    "squashfs": "mksquashfs {trees} {out} -noappend -nopad -quiet -all-root -all-time 0"
    " -comp zstd -Xcompression-level 19",
    "tar.zst": f"{TAR} | zstd -3 > {{out}}",
    "tar.xz": f"{TAR} | xz -6 -T1 > {{out}}",
    "7z": "rm -f {out}; 7z a -t7z -m0=PPMd -mx=9 -mtm=off {out} {trees}",
}
RELEASES = [
    ("crate", "ratatui", ["0.26.0", "0.26.1", "0.26.2", "0.26.3", "0.27.0"]),
    ("pypi", "pyglet", ["2.0.11", "2.0.12", "2.0.13", "2.0.14", "2.0.15"]),
]


def size(command: str, folders: list[Path], work: Path) -> int:
    out, names = work / "out.archive", " ".join(folder.name for folder in folders)
    shell(command.format(trees=names, out=out), folders[0].parent)
    return out.stat().st_size


def sqar_size(level: int, folders: list[Path], work: Path) -> int:
    command = SQAR.replace("{level}", str(level))
    return size(f"{command} && sqar test -q {{out}}", folders, work)


def peer_size(command: str, folders: list[Path], work: Path) -> int:
    """The peers are slow and always give the same, so their sizes are kept."""
    path = trees.ROOT / "peers.json"
    known: dict[str, int] = json.loads(path.read_text()) if path.exists() else {}
    key = " ".join([command, *(folder.name for folder in folders)])
    if key not in known:
        known[key] = size(command, folders, work)
        path.write_text(json.dumps(known))
    return known[key]


def of_trees(work: Path) -> None:
    rows, figures = [], []
    for tree in trees.every():
        whole = sum(file.stat().st_size for file in files(tree))
        peers = {name: peer_size(command, [tree], work) for name, command in PEERS.items()}
        default, smallest = (sqar_size(level, [tree], work) for level in (3, 9))
        shares = [100 * part / whole for part in (*peers.values(), default, smallest)]
        figures.append([*shares, default / peers["tar.zst"], smallest / peers["tar.xz"]])
        rows.append([tree.name, f"{whole / 1e6:.1f}"])
    figures.append([geometric_mean(column) for column in zip(*figures)])
    rows.append(["mean", ""])
    for row, (*shares, default_ratio, smallest_ratio) in zip(rows, figures):
        row += [f"{share:.1f}" for share in shares]
        row += [f"{default_ratio:.3f}", f"{smallest_ratio:.3f}"]
    table(["% of", "MB", *PEERS, "sqar", "sqar -9", "sqar / tar.zst", "-9 / tar.xz"], rows)


def of_versions(work: Path) -> None:
    rows = []
    for tree in trees.of_language("cpp"):
        shell(f"rm -rf one other; cp -r {tree} one; cp -r one other", work)
        one, both = [work / "one"], [work / "one", work / "other"]
        rows.append([tree.name, f"{sqar_size(3, both, work) / sqar_size(3, one, work):.3f}"])
    table(["Tree", "two copies / one"], rows)

    rows = []
    for origin, name, versions in RELEASES:
        releases = trees.releases(origin, name, versions)
        xz = peer_size(f"{TAR} | xz -9 -T1 > {{out}}", releases, work)
        together = [sqar_size(level, releases, work) for level in (3, 9)]
        sqar_size(9, releases[:1], work)
        add = "sqar add -q --mtime 0 -9 {out} {trees}"
        added = [size(add, [release], work) for release in releases[1:]][-1]
        rows.append([name, *(f"{part / xz:.2f}" for part in (*together, added))])
    table(["Five releases / xz -9", "sqar", "sqar -9", "-9, one add each"], rows)
