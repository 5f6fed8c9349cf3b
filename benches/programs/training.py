"""What training gives on a user's own repository, and what it costs."""

import string
from pathlib import Path

from measure import TUNED, cost, files, shell, source_set, table


def own_repository(work: Path) -> None:
    """Trains on each project's files of even size, and measures those of odd size."""
    commands = {
        "built-in model": "squeeze -m cpp",
        "`train`": "squeeze -f code.freq",
        "`train --comments --strings`": "squeeze -f all.freq",
        "the same, `-9`": "squeeze -9 -f all.freq",
        "built-in model, `--ultra`": "squeeze --ultra -m cpp",
        "`train --ultra`, `--ultra`": "squeeze --ultra -f code.freq",
        "the same with `--comments --strings`": "squeeze --ultra -f all.freq",
        "default zstd -19": "zstd -19 -D default",
        "tuned zstd": "zstd -19 -D tuned",
    }
    totals, original = dict.fromkeys(commands, 0), 0
    for project in sorted(source_set("cpp-eval").iterdir()):
        shell("rm -rf ./*; mkdir 0 1", work)
        for number, path in enumerate(files(project)):
            text = path.read_bytes()
            (work / str(len(text) % 2) / f"{number}{path.suffix}").write_bytes(text)
            original += len(text) * (len(text) % 2)
        shell("train --ultra 0 > code.freq; train --ultra --comments --strings 0 > all.freq", work)
        shell(f"zstd --train 0/* -o default; zstd {TUNED} 0/* -o tuned", work)
        for name, command in commands.items():
            shell(f"{command} --stdout 1/* > out; {command} -d < out | cmp - <(cat 1/*)", work)
            totals[name] += (work / "out").stat().st_size
    rows = ([name, str(size), f"{100 * size / original:.2f}%"] for name, size in totals.items())
    table(["", "Bytes", "Size"], rows)


def write_gigabyte(sample: Path, folder: Path) -> None:
    """Copies of the sample, each with its letters rotated so that no two files are alike."""
    letters, texts = string.ascii_lowercase.encode(), [path.read_bytes() for path in files(sample)]
    for turn in range(10**9 // sum(map(len, texts)) + 1):
        rotation = bytes.maketrans(letters, letters[turn:] + letters[:turn])
        (folder / str(turn)).mkdir(parents=True)
        for number, text in enumerate(texts):
            (folder / str(turn) / f"{number}.cpp").write_bytes(text.translate(rotation))


def time_and_memory(work: Path) -> None:
    sample = source_set("cpp-train")
    write_gigabyte(sample, work / "large")
    runs = [
        ("55 MB", f"zstd {TUNED} -r", f"{sample} -o dictionary"),
        ("55 MB", "train -T1", f"{sample} > sheet"),
        ("55 MB", "train -T1 --comments --strings", f"{sample} > sheet"),
        ("55 MB", "train -T1 --ultra", f"{sample} > sheet"),
        ("55 MB", "train -T1 --ultra --comments --strings", f"{sample} > sheet"),
        ("1 GB", "train --comments --strings", "large > sheet"),
        ("1 GB", "train --ultra --comments --strings", "large > sheet"),
    ]

    def row(size: str, command: str, rest: str) -> list[str]:
        seconds, mebibytes = cost(f"{command} {rest}", work)
        return [size, f"`{command}`", f"{seconds:.0f} s", f"{mebibytes:.0f} MiB"]

    table(["Source", "Command", "Time", "Memory"], (row(*run) for run in runs))
