"""Measure the release build of sqar beside its peers.

    python3 benches/archive [PART...]

Needs zip, unzip, mksquashfs, zstd, xz, 7z, rg, hyperfine and GNU time, and what models/corpus.py
needs to fetch the trees. The parts `bytes` and `members` take 12 GB in the temporary folder.
"""

import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
sys.path += [str(PROJECT / "benches" / "programs"), str(PROJECT / "models")]


def main() -> None:
    import growth
    import sizes
    import speeds
    from measure import run_parts

    parts = {
        "sizes": sizes.of_trees,
        "versions": sizes.of_versions,
        "create": speeds.create,
        "cat": speeds.cat,
        "grep": speeds.grep,
        "bytes": growth.in_bytes,
        "members": growth.in_members,
    }
    run_parts(parts, __doc__)


main()
