"""The installed package on the yardstick, beside python-zstandard and the Rust library.

It needs the zstd program, and what models/corpus.py does.
"""

import math
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import zstandard

import squeeze
from squeeze import arrow

PROJECT = Path(__file__).resolve().parents[3]
ROUNDS = 20
ZSTANDARD, KEEPING, REUSING = "python-zstandard", "Rust, outputs kept", "Rust, one buffer"


class Codec(NamedTuple):
    texts: Any
    compress: Callable[[Any], Any]
    decompress: Callable[[Any], Any]


def source_set(name: str) -> Path:
    return Path(subprocess.check_output([PROJECT / "models/corpus.py", name], text=True).strip())


def default_dictionary() -> zstandard.ZstdCompressionDict:
    train = source_set("cpp-train")
    path = train.with_suffix(".default")
    if not path.exists():
        subprocess.run(["zstd", "--train", "-r", train, "-o", path], check=True)
    return zstandard.ZstdCompressionDict(path.read_bytes())


def codecs(texts: list[bytes]) -> dict[str, Codec]:
    def each(convert: Callable[[bytes], bytes]) -> Callable[[list[bytes]], list[bytes]]:
        return lambda inputs: [convert(one) for one in inputs]

    def batch(inputs: Any, compress: Any, decompress: Any, threads: int | None) -> Codec:
        return Codec(
            inputs,
            lambda items: compress(items, model=model, threads=threads),
            lambda frames: decompress(frames, threads=threads),
        )

    model, dictionary = squeeze.Model.builtin("cpp"), default_dictionary()
    there = zstandard.ZstdCompressor(3, dictionary, write_checksum=True)
    back = zstandard.ZstdDecompressor(dictionary)
    many = (texts, squeeze.compress_many, squeeze.decompress_many)
    with_model = each(lambda text: squeeze.compress(text, 3, model))
    return {
        ZSTANDARD: Codec(texts, each(there.compress), each(back.decompress)),
        "a call a file": Codec(texts, with_model, each(squeeze.decompress)),
        "the same, no model given": Codec(texts, each(squeeze.compress), each(squeeze.decompress)),
        "`_many`, one thread": batch(*many, 1),
        "`arrow`, one thread": batch(pa.array(texts), arrow.compress, arrow.decompress, 1),
        "`_many`, all cores": batch(*many, None),
    }


def one_pass(codec: Codec) -> list[float]:
    start = time.perf_counter()
    frames = codec.compress(codec.texts)
    middle = time.perf_counter()
    restored = codec.decompress(frames)
    end = time.perf_counter()
    assert restored == codec.texts
    return [middle - start, end - middle]


def main() -> None:
    paths = sorted(path for path in source_set("cpp-eval").rglob("*") if path.is_file())
    texts = [path.read_bytes() for path in paths]
    contenders = codecs(texts)
    best = {name: [math.inf] * 2 for name in [KEEPING, REUSING, *contenders]}
    command = ["cargo", "bench", "-q", "-p", "squeeze-python", "--bench", "library"]
    pipe, folder = subprocess.PIPE, PROJECT / "bindings"
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=folder) as library:
        assert library.stdin and library.stdout
        print(*paths, "", sep="\n", file=library.stdin)
        for _ in range(ROUNDS):
            print(file=library.stdin, flush=True)
            rust = [float(word) for word in library.stdout.readline().split()]
            times = {KEEPING: rust[:2], REUSING: rust[2:]}
            times |= {name: one_pass(codec) for name, codec in contenders.items()}
            best = {name: list(map(min, best[name], times[name])) for name in best}

    size = sum(map(len, texts))
    print(f"{len(texts)} files, {size} bytes; ratios to {KEEPING!r} and to {ZSTANDARD!r}\n")
    print("| | Compress MB/s | Decompress MB/s |\n|---|---|---|")
    for name, seconds in best.items():
        cells = [
            f"{size / own / 1e6:.0f} ({library_own / own:.2f}×, {peer / own:.2f}×)"
            for own, library_own, peer in zip(seconds, best[KEEPING], best[ZSTANDARD], strict=True)
        ]
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
