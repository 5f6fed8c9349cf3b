"""Measure the release build of sqar beside its peers, and beside the last release.

    python3 benches/archive [PART...]

A part that measures sizes or memory may share the machine. It keeps its archives, by the program's
hash, and the peers' results under $SQUEEZE_SETS (default ~/.cache/squeeze-sets, about 8 GB), so run
it before the parts below it that measure time, which need the machine to themselves.

    sizes, memory, set-up             time
    sizes                             create, cat, grep, one-tree, converting,
                                        bytes, members, archivers
    series-sizes, series-memory       series-cat, series-grep, series-import
    originals-sizes, originals-large, originals-times
      originals-pristine-tar
    large-sizes, large-two-releases   large-create, large-squeeze, large-mount
    large-sizes, large-readers        large-reads
    large-repair, noise-repair
    large-patterns                    large-grep, large-web
    ultra-sizes, ultra-series,        ultra-speeds, ultra-cat
      ultra-large, ultra-short          ultra-short-cat

SQUEEZE_LAST_RELEASE   a folder with the last release's programs, which are else built from git
SQUEEZE_SERIES         dev, for the series on which settings may be chosen
SQUEEZE_LARGE_TREE     a tree to take in place of Debian's linux-source-6.1

Needs git, zip, unzip, mksquashfs, squashfuse, zstd, xz, 7z, zpaq, rg, codesearch, hyperfine, GNU
time, pigz, pristine-tar, Debian's nginx-light, and what models/corpus.py needs to fetch the trees.
The parts `bytes` and `members` take 12 GB in the temporary folder.
"""

import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
sys.path += [str(PROJECT / "benches" / "programs"), str(PROJECT / "models")]


def main() -> None:
    import archivers
    import converting
    import growth
    import large
    import large_search
    import mounting
    import originals
    import repairing
    import sizes
    import speeds
    import ultra
    import versions
    import web
    from measure import run_parts

    parts = {
        "sizes": sizes.of_trees,
        "archivers": archivers.on_one_tree,
        "create": speeds.create,
        "cat": speeds.cat,
        "grep": speeds.grep,
        "one-tree": speeds.beside_last_release,
        "converting": converting.from_gzip,
        "bytes": growth.in_bytes,
        "members": growth.in_members,
        "series-sizes": versions.sizes,
        "series-memory": versions.memory,
        "series-cat": versions.cat,
        "series-grep": versions.grep,
        "series-import": versions.imports,
        "originals-sizes": originals.sizes,
        "originals-pristine-tar": originals.beside_pristine_tar,
        "originals-large": originals.of_large_tree,
        "originals-times": originals.times,
        "large-sizes": large.sizes,
        "large-two-releases": large.two_releases,
        "large-create": large.create,
        "large-squeeze": large.squeeze,
        "large-readers": large.build_readers,
        "large-reads": large.reads,
        "large-patterns": large_search.prepare,
        "large-grep": large_search.grep,
        "large-web": web.over_http,
        "large-mount": mounting.beside_squashfuse,
        "large-repair": repairing.of_large_tree,
        "noise-repair": repairing.of_noise,
        "ultra-sizes": ultra.sizes,
        "ultra-series": ultra.of_series,
        "ultra-large": ultra.of_large_tree,
        "ultra-speeds": ultra.speeds,
        "ultra-cat": ultra.cat,
        "ultra-short": ultra.short_blocks,
        "ultra-short-cat": ultra.cat_of_short_blocks,
    }
    run_parts(parts, __doc__)


main()
