"""Reading all of the large tree through a mount, beside squashfuse."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import large
from cache import kept
from measure import shell, table
from programs import must_agree, own, packed

READERS = {
    "`tar`": "tar --sort=name --owner=0 --group=0 --mtime=@0 --mode=a=r -cf - . | cksum",
    "`rg`, on all cores": "rg -uuu -c copyright . | sort | cksum",
}


@contextlib.contextmanager
def mounted(command: list[str | Path], folder: Path) -> Iterator[float]:
    """Gives the seconds until the folder could be listed."""
    folder.mkdir(exist_ok=True)
    start = time.perf_counter()
    with subprocess.Popen([*command, folder]) as server:
        try:
            while not any(folder.iterdir()):
                if server.poll() is not None:
                    sys.exit(f"{command} failed")
                time.sleep(0.001)
            yield time.perf_counter() - start
        finally:
            server.terminate()


def as_squashfs() -> Path:
    """With zstd's quick level, which is as quick to read as its others."""
    options = "-keep-as-directory -quiet -comp zstd -Xcompression-level 3"
    return kept(
        large.beside_tree("tree.squashfs"),
        lambda path: shell(f"mksquashfs {large.tree()} {path} {options}", path.parent),
    )


def beside_squashfuse(work: Path) -> None:
    tree, folder = large.tree(), work / "mount"
    mounts: dict[str, tuple[list[str | Path], Path]] = {
        "`squashfuse`": (["squashfuse", "-f"], as_squashfs()),
        "`squashfuse_ll`": (["squashfuse_ll", "-f"], as_squashfs()),
        "`sqar mount`": ([own(), "mount", "-q"], packed(own(), tree).archive),
    }
    wanted = {reader: shell(reader, tree) for reader in READERS.values()}

    def seconds(command: list[str | Path], reader: str) -> float:
        with mounted(command, folder):
            start = time.perf_counter()
            must_agree(command, shell(reader, folder / tree.name), wanted[reader])
            return time.perf_counter() - start

    rows = []
    for name, (command, file) in mounts.items():
        shell(f"cat {file} > /dev/null", work)
        times = (f"{seconds([*command, file], reader):.1f}" for reader in READERS.values())
        rows.append([name, f"{file.stat().st_size / 1e6:.0f}", *times])
    table(["Seconds, on a fresh mount", "MB", *READERS], rows)
