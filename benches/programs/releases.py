"""Small files in this build and in the earlier releases, so that none gets slower unseen."""

import json
import sys
from pathlib import Path

from measure import PROJECT, shell, source_set, table

sys.path += [str(PROJECT / "models")]

import rebuild

RELEASES = {"0.1.0": "12b9408", "0.2.0": "4d34117", "0.3.0": "4fdf093"}
LEVELS = ["-1", "-3", "-9"]
TURNS = 7
SPEEDS = ["compress_mb_per_s", "decompress_mb_per_s"]


def small_files(work: Path) -> None:
    """The programs take turns at `--bench`, and each one's best speed counts."""
    programs = {name: rebuild.program("squeeze", commit) for name, commit in RELEASES.items()}
    commands = {name: str(path) for name, path in programs.items()} | {"now": "squeeze"}
    files, rows = source_set("cpp-eval"), []
    for level in LEVELS:
        runs: dict[str, list[dict[str, float]]] = {name: [] for name in commands}
        for name in [*commands] * TURNS:
            report = shell(f"{commands[name]} --bench --json {level} -m cpp {files}", work)
            runs[name] += json.loads(report)["results"]
        best = {
            name: [max(run[key] for run in of_it) for key in ["compressed_bytes", *SPEEDS]]
            for name, of_it in runs.items()
        }
        for name in RELEASES:
            ratios = (f"{now / then:.3f}" for now, then in zip(best["now"], best[name]))
            rows.append([f"`{level}`", name, *ratios])
    table(["Level", "Beside", "Size", "Speed to compress", "To decompress"], rows)
