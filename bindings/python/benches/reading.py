"""Reading an archive for training, beside `zipfile`, by processor time.

    reading.py TREE FOLDER

The first run packs the tree into FOLDER, as a zip and as archives, and a later one measures. With
PYTHONPATH set to an older release of the package, it measures what that has, on its own archive.
"""

import itertools
import os
import random
import sys
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import squeeze
from squeeze import Archive

# Random reads are timed on this many files, and the others on all.
RANDOM_FILES = 20_000
WARM_BYTES = 32 << 20
WARM_PASSES = 5
SMALL_BLOCKS = 16 << 10


def pack(tree: Path, path: Path, **options: Any) -> None:
    files = sorted(each for each in tree.rglob("*") if each.is_file() and not each.is_symlink())
    partial = path.with_suffix(".partial")
    writer: zipfile.ZipFile | squeeze.ArchiveWriter
    if path.suffix == ".zip":
        writer = zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False)
    else:
        writer = squeeze.ArchiveWriter(partial, **options)
    with writer:
        for file in files:
            writer.write(file, str(file.relative_to(tree)))
    os.replace(partial, path)


def speed(files: Iterable[tuple[str, bytes]], checks: dict[str, int]) -> float:
    """Files a second of the process's time. All lengths are checked, and some contents."""
    start, count = time.process_time(), 0
    for count, (name, content) in enumerate(files, 1):
        assert len(content) == checks[name] >> 32, name
        assert count % 64 or zlib.crc32(content) == checks[name] & 0xFFFFFFFF, name
    return count / (time.process_time() - start)


def by_name(read: Callable[[str], bytes], names: Sequence[str]) -> Iterable[tuple[str, bytes]]:
    return ((name, read(name)) for name in names)


def warm(path: Path, checks: dict[str, int]) -> None:
    archive, every = Archive(path, threads=1), sorted(checks)
    totals = itertools.accumulate(checks[name] >> 32 for name in every)
    names = every[: sum(total < WARM_BYTES for total in totals)]
    random.Random(1).shuffle(names)

    def batches() -> Iterable[tuple[str, bytes]]:
        for start in range(0, len(names), 64):
            batch = names[start : start + 64]
            yield from zip(batch, archive.read_many(batch), strict=True)

    loop = max(speed(by_name(archive.read, names), checks) for _ in range(WARM_PASSES))
    many = max(speed(batches(), checks) for _ in range(2))
    print(f"\nwarm, a loop: {loop:,.0f} files/s; read_many of 64: {many:,.0f} ({many / loop:.2f}×)")


def main(tree: str, folder: str) -> None:
    is_new = hasattr(Archive, "shuffled")
    zipped, packed = Path(folder, "tree.zip"), Path(folder, f"{squeeze.__version__}.sqar")
    small = Path(folder, "small.sqar")
    inputs: dict[Path, dict[str, Any]] = {zipped: {}, packed: {}}
    inputs |= {small: {"block_size": SMALL_BLOCKS, "filters": False}} if is_new else {}
    if missing := [path for path in inputs if not path.exists()]:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path in missing:
            pack(Path(tree), path, **inputs[path])
        return print("packed; run it again to measure")

    peer = zipfile.ZipFile(zipped)
    checks = {info.filename: info.file_size << 32 | info.CRC for info in peer.infolist()}
    names = random.Random(0).sample(list(checks), len(checks))
    contenders = [("zipfile, in a random order", zipped, by_name(peer.read, names))]
    if is_new:
        contenders += [("shuffled()", packed, Archive(packed, threads=1).shuffled())]
    for path in list(inputs)[1:]:
        label = "by name, in a random order" + (", small blocks" if path == small else "")
        contenders += [(label, path, by_name(Archive(path).read, names[:RANDOM_FILES]))]

    print(f"{len(names)} files\n\n| | Size, MB | Files a second | To zipfile |\n|---|---|---|---|")
    first = 0.0
    for label, path, files in contenders:
        own = speed(files, checks)
        first = first or own
        print(f"| {label} | {path.stat().st_size / 1e6:.0f} | {own:,.0f} | {own / first:.2f}× |")
    warm(packed, checks)


if __name__ == "__main__":
    main(*sys.argv[1:])
