"""Measure the release build of both programs beside zstd's. Needs zstd and GNU time.

    python3 benches/programs [PART...]
"""

import languages
import long
import releases
import scale
import startup
import training
from measure import run_parts

PARTS = {
    "small-file": startup.small_file,
    "releases": releases.small_files,
    "tars": long.tars,
    "quick-levels": long.quick_levels,
    "unlike": long.unlike,
    "streams": scale.streams,
    "many-files": scale.many_files,
    "awkward": scale.awkward,
    "own-repository": training.own_repository,
    "mixed": languages.mixed,
    "without-model": languages.without_model,
    "training": training.time_and_memory,
}

run_parts(PARTS, __doc__)
