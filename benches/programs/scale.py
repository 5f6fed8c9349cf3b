"""Long inputs, many files, and inputs made to be slow."""

import json
import random
from collections.abc import Iterator
from pathlib import Path

from measure import cost, files, shell, source_set, table

SETS = ["cpp-train", "python-train", "rust-train"]


def write_tars(work: Path) -> None:
    """The longer one repeats its sources, far beyond the reach of either compressor."""
    folders = " ".join(f"-C {source_set(name).parent} {name}" for name in SETS)
    shell(f"tar --sort=name --mtime=@0 -cf all {folders}; head -c 100MB all > 100MB", work)
    shell("for turn in $(seq 10); do cat all; done > 1GB; truncate -s 1GB 1GB", work)


def streams(work: Path) -> None:
    write_tars(work)

    def row(name: str, program: str, threads: int) -> list[str]:
        passes = range(3)
        compress = min(cost(f"{program} -T{threads} > out", work, f"cat {name}") for _ in passes)
        restore = f"{program} -T{threads} -d"
        decompress = min(cost(f"{restore} > /dev/null", work, "cat out") for _ in passes)
        shell(f"{restore} < out | cmp - {name}", work)
        costs = [f"{it.seconds:.2f} s, {it.mebibytes:.0f} MiB" for it in (compress, decompress)]
        return [name, f"`{program} -T{threads}`", str((work / "out").stat().st_size), *costs]

    runs = [("zstd -3", 1), ("squeeze", 1), ("squeeze", 2)]
    rows = (row(name, *run) for name in ("100MB", "1GB") for run in runs)
    table(["Tar", "Command", "Bytes", "Compress", "Decompress"], rows)
    five = "cat 1GB 1GB 1GB 1GB 1GB"
    shell(f"{five} | squeeze -1 > out; squeeze -d < out | cmp - <({five})", work)
    print(f"\n5 GB came back whole:\n{shell('squeeze -l out', work)}")


def many_files(work: Path) -> None:
    def row(count: int) -> list[str]:
        for copy in ("a", "b"):
            shell(f"mkdir {copy}{count}; seq {count} | split -l 1 -a 4 - {copy}{count}/", work)
        costs = [cost(f"squeeze -qr a{count}", work), cost(f"zstd -qr b{count}", work)]
        return [str(count), *(f"{it.seconds:.2f} s, {it.mebibytes:.0f} MiB" for it in costs)]

    table(["Files in a folder", "`squeeze -r`", "`zstd -r`"], map(row, (1_000, 100_000)))


def awkward_inputs(size: int) -> Iterator[tuple[str, bytes]]:
    choose = random.Random(1)

    def near_repeats(period: int) -> bytes:
        unit, text = bytearray(choose.choices(b"abcdefgh ", k=period)), bytearray()
        while len(text) < size:
            unit[choose.randrange(period)] = choose.choice(b"abcdefgh ")
            text += unit
        return bytes(text)

    yield "source", b"".join(path.read_bytes() for path in files(source_set("cpp-eval")))
    for name, byte in (("spaces", b" "), ("line breaks", b"\n"), ("control bytes", b"\x11")):
        yield f"a run of {name}", byte * size
    for period in (2, 7, 300):
        yield f"period {period}", choose.randbytes(period) * (size // period + 1)
    for period in (12, 50, 1000):
        yield f"near repeats of {period}", near_repeats(period)
    yield "broken runs", b"".join(b"a" * choose.randrange(60) + b"b" for _ in range(size // 20))
    yield "two letters", bytes(choose.choices(b"ab", k=size))
    yield "noise", choose.randbytes(size)


def awkward(work: Path) -> None:
    """Both lengths are one block of the adaptive method, so quadratic work would show as 16 times the time for each byte."""
    block = 2304 << 10
    inputs = dict(awkward_inputs(block))

    def speed(options: str, text: bytes) -> float:
        (work / "input.cpp").write_bytes(text)
        report = json.loads(shell(f"squeeze --bench --json {options} input.cpp", work))
        return float(report["results"][0]["compress_mb_per_s"])

    def row(options: str) -> list[str]:
        whole = {name: speed(options, text[:block]) for name, text in inputs.items()}
        growth = {name: speed(options, text[: block // 16]) / whole[name] for name, text in inputs.items()}
        slowest, steepest = min(whole, key=whole.__getitem__), max(growth, key=growth.__getitem__)
        ratio = whole["source"] / whole[slowest]
        return [f"`{options}`", f"{ratio:.1f}× ({slowest})", f"{growth[steepest]:.1f}× ({steepest})"]

    options = [*(f"-{level}" for level in range(1, 10)), "--method words", "--method lz78"]
    table(["Options", "Most time, beside source", "Most time a byte, 2,304 KiB beside 144 KiB"], map(row, options))
