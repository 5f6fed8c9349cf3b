"""Measure the release build of sqar beside its peers.

    python3 benches/archive [PART...]

Needs zip, unzip, mksquashfs, zstd, xz, 7z, rg, hyperfine and GNU time, and what models/corpus.py
needs to fetch the trees. The parts `bytes` and `members` take 12 GB in the temporary folder.
"""

import os
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
sys.path += [str(PROJECT / "benches" / "programs"), str(PROJECT / "models")]


def main(names: list[str]) -> None:
    import growth
    import sizes
    import speeds
    from measure import shell

    parts = {
        "sizes": sizes.of_trees,
        "versions": sizes.of_versions,
        "create": speeds.create,
        "cat": speeds.cat,
        "grep": speeds.grep,
        "bytes": growth.in_bytes,
        "members": growth.in_members,
    }
    if not set(names) <= set(parts):
        sys.exit(f"{__doc__}\nThe parts are: {', '.join(parts)}")
    shell("cargo build --release --bin sqar", PROJECT)
    os.environ["PATH"] = f"{PROJECT / 'target' / 'release'}{os.pathsep}{os.environ['PATH']}"
    for name in names or parts:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as work:
            parts[name](Path(work))


main(sys.argv[1:])
