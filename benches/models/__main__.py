"""Measure the built-in models with the release build of squeeze.

    python3 benches/models [PART...]

Needs zstd, brotli and GNU time, the project's git history, and what models/corpus.py needs.
"""

import os
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
sys.path += [str(PROJECT / "benches" / "programs"), str(PROJECT / "models")]


def main(names: list[str]) -> None:
    import footprint
    import sizes
    from measure import shell

    parts = {
        "peers": sizes.beside_peers,
        "pipe": sizes.through_a_pipe,
        "tokens": sizes.by_tokens,
        "wide": sizes.from_more_projects,
        "bytes": footprint.in_bytes,
        "start-up": footprint.start_up,
        "build": footprint.clean_build,
    }
    if not set(names) <= set(parts):
        sys.exit(f"{__doc__}\nThe parts are: {', '.join(parts)}")
    shell("cargo build --release --bin squeeze", PROJECT)
    os.environ["PATH"] = f"{PROJECT / 'target' / 'release'}{os.pathsep}{os.environ['PATH']}"
    for name in names or parts:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as work:
            parts[name](Path(work))


main(sys.argv[1:])
