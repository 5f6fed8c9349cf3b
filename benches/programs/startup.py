"""One small file, whole process."""

import statistics
import subprocess
import time
from pathlib import Path

from measure import PROJECT, files, shell, source_set, table

RUNS = 100


def write_four_parts(work: Path) -> None:
    """Three built-in sheets, and then `own.freq`."""
    paths = {name: PROJECT / "models" / f"{name}.freq" for name in ("python", "go", "java")}
    parts = {name: path.read_text() for name, path in (paths | {"cpp": work / "own.freq"}).items()}
    heading = [f"{name} {text.split(maxsplit=4)[3]} {len(text)}\n" for name, text in parts.items()]
    (work / "four.freq").write_text("".join(["squeeze-sheet 2 parts 4\n", *heading, *parts.values()]))


def small_file(work: Path) -> None:
    nearest = min(files(source_set("cpp-eval")), key=lambda path: abs(path.stat().st_size - 4000))
    (work / "a.cpp").write_bytes(nearest.read_bytes())
    shell(f"zstd --train -r {source_set('cpp-train')} -o dictionary", work)
    shell(f"cp {PROJECT}/models/cpp.freq built-in.freq", work)
    shell(f"train {source_set('cpp-eval')}/taglib > own.freq", work)
    shell(f"train --ultra {source_set('cpp-eval')}/taglib > counted.freq", work)
    shell("gzip -k own.freq; squeeze own.freq", work)
    write_four_parts(work)
    sheets = ["built-in.freq", "own.freq", "four.freq", "own.freq.sqz", "own.freq.gz", "counted.freq"]
    programs = ["zstd -3 -D dictionary", "squeeze", *(f"squeeze -f {sheet}" for sheet in sheets)]
    programs += ["squeeze --ultra", "squeeze --ultra -f counted.freq"]
    for number, program in enumerate(programs):
        shell(f"{program} -o {number} a.cpp; {program} -d --stdout {number} | cmp - a.cpp", work)

    # The commands take turns, so that a slow spell of the machine falls on all alike.
    times: dict[tuple[int, bool], list[float]] = {}
    for _ in range(RUNS):
        for number, program in enumerate(programs):
            for decompresses in (False, True):
                ending = ["-d", str(number)] if decompresses else ["a.cpp"]
                command = [*program.split(), "-q", "--stdout", *ending]
                start = time.perf_counter()
                subprocess.run(command, cwd=work, stdout=subprocess.DEVNULL, check=True)
                times.setdefault((number, decompresses), []).append(time.perf_counter() - start)

    def cell(number: int, decompresses: bool) -> str:
        own, peer = (statistics.median(times[row, decompresses]) for row in (number, 0))
        return f"{1000 * own:.1f} ms ({own / peer:.1f}×)"

    rows = ([f"`{name}`", cell(row, False), cell(row, True)] for row, name in enumerate(programs))
    table(["", "Compress", "Decompress"], rows)
