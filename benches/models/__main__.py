"""Measure the built-in models with the release build of squeeze.

    python3 benches/models [PART...]

Needs zstd, brotli and GNU time, the project's git history, and what models/corpus.py needs.
"""

import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
sys.path += [str(PROJECT / "benches" / "programs"), str(PROJECT / "models")]


def main() -> None:
    import contexts
    import footprint
    import sizes
    from measure import run_parts

    parts = {
        "peers": sizes.beside_peers,
        "ultra": contexts.beside_peers,
        "ultra-release": contexts.beside_release,
        "pipe": sizes.through_a_pipe,
        "tokens": sizes.by_tokens,
        "wide": sizes.from_more_projects,
        "bytes": footprint.in_bytes,
        "start-up": footprint.start_up,
        "build": footprint.clean_build,
    }
    run_parts(parts, __doc__)


main()
