"""One small file, whole process."""

import statistics
import subprocess
import time
from pathlib import Path

from measure import PROJECT, files, shell, source_set, table

RUNS = 300


def small_file(work: Path) -> None:
    nearest = min(files(source_set("cpp-eval")), key=lambda path: abs(path.stat().st_size - 4000))
    (work / "a.cpp").write_bytes(nearest.read_bytes())
    shell(f"zstd --train -r {source_set('cpp-train')} -o dictionary", work)
    shell(f"cp {PROJECT}/models/cpp.freq built-in.freq", work)
    shell(f"train {source_set('cpp-eval')}/taglib > own.freq", work)
    programs = ["zstd -3 -D dictionary", "squeeze", "squeeze -f built-in.freq", "squeeze -f own.freq"]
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
