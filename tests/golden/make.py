#!/usr/bin/env python3
"""Add the golden files that are missing, and list what each must give in expected.tsv.

    tests/golden/make.py

good-* must always be read, bad-* is damaged, and unsupported-* comes from a later version. A file
that exists is never made again: once released, it stands for what users have on their disks.
"""

import random
import subprocess
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

GOLDEN = Path(__file__).resolve().parent
FIXTURE = GOLDEN.parent / "fixtures" / "sample.cpp"
SAMPLE = FIXTURE.read_bytes()
PYTHON = b"".join(b"def get_%d(self, key=None):\n    return self.items[key]\n\n" % n for n in range(9))
MODEL_HEADER_BYTES = 8

# A name, its bytes, and a part of the message that refuses it.
Refused = tuple[str, bytes, str]


def run(program: str, options: list[str], text: bytes = b"") -> bytes:
    command = ["cargo", "run", "--quiet", f"--bin={program}", "--", "--quiet", *options]
    return subprocess.run(command, input=text, cwd=GOLDEN, stdout=subprocess.PIPE, check=True).stdout


def keep(name: str, content: bytes) -> bytes:
    path = GOLDEN / name
    if not path.exists():
        path.write_bytes(content)
    return path.read_bytes()


def long_text(lines: int) -> bytes:
    """Words of the sample at changing depths, with every mark of folding, and repeats."""
    choose, words = random.Random(1), SAMPLE.split()
    depth, text = 0, [SAMPLE, b"\x11\x0f\x0b\n"]
    for _ in range(lines):
        depth = max(0, depth + choose.choice([0, 0, 1, 1, 1, 2, -1, -2, -3, -4, -9]))
        start = choose.randrange(len(words))
        text.append(b"\t" * depth + b" ".join(words[start : start + 3]) + b" return value;\n")
    return b"".join(text) + b"-" * 600


def unlike_text(rows: int) -> bytes:
    """Numbers and Cyrillic in rows of changing width, so that distances are near earlier ones."""
    choose, letters = random.Random(4), [chr(letter) for letter in range(0x430, 0x440)]
    names = ["".join(choose.choices(letters, k=choose.randrange(2, 12))) for _ in range(30)]
    return "".join(f"{row},{choose.choice(names)},{choose.random():.9f};ok\n" for row in range(rows)).encode()


def good_frames() -> Iterator[tuple[str, list[str], bytes]]:
    noise = random.Random(2).randbytes(300)
    cpp, full = ["--model=cpp"], ["--freq=good-full.freq"]
    yield "tokens-empty", cpp, b""
    yield "tokens-one-lane", cpp, SAMPLE[:100]
    yield "tokens-four-lanes", cpp, SAMPLE
    yield "tokens-eight-lanes", [*cpp, "-9"], long_text(600)
    yield "tokens-crlf", cpp, SAMPLE.replace(b"\n", b"\r\n")
    yield "tokens-stored", cpp, noise
    yield "tokens-deflated", cpp, bytes(0x80 | byte & 7 for byte in noise)
    yield "tokens-two-blocks", cpp, SAMPLE * 1800
    yield "tokens-own-sheet", full, long_text(40)
    mixed = SAMPLE.replace(b"\n", b"\r\n", 9) + SAMPLE.replace(b"\n", b"\r\n")
    yield "adaptive-line-ends", cpp, mixed
    yield "adaptive-utf16", cpp, f"\ufeff{mixed.decode()}// \u00e9\U0001f600".encode("utf-16-le")
    yield "adaptive-utf16-big-endian", cpp, SAMPLE.decode().encode("utf-16-be")
    yield "adaptive-unlike", cpp, unlike_text(60)
    yield "adaptive-own-sheet", [*full, "-9"], long_text(40) + unlike_text(500) * 4
    yield "adaptive-segments", cpp, random.Random(3).randbytes(33_000) + noise[:99] * 400 + SAMPLE * 70
    yield "adaptive-two-blocks", cpp, SAMPLE * 7200
    ultra, styles = [*full, "--ultra"], long_text(150) + mixed + b"\n" + b" " * 300 + b"x\n\t y"
    yield "mixing", ultra, styles
    yield "mixing-utf16", ultra, f"\ufeff{long_text(150).decode()}// \u00e9\U0001f600".encode("utf-16-le")
    yield "mixing-utf16-big-endian", ultra, long_text(150).decode().encode("utf-16-be")
    packed = random.Random(3).randbytes(32_768)
    yield "mixing-long-parts", ultra, packed + packed[1:] + long_text(300)
    # The whole primer, the largest tables, and enough of another script for a new tree.
    yield "mixing-long", [*cpp, "--ultra"], long_text(2000) + unlike_text(3000) + SAMPLE * 8000 + styles
    # With two tables: the sheet's general one is empty, and its own has a few lines.
    counted = ["--freq=good-counted.freq", "--ultra"]
    yield "counted-own-sheet", counted, styles
    yield "counted-utf16", [*cpp, "--ultra"], f"\ufeff{SAMPLE.decode()}// \u00e9\U0001f600".encode("utf-16-le")
    yield "counted-long-parts", [*cpp, "--ultra"], packed + SAMPLE + packed[100:180]
    # The largest table of slots.
    yield "counted-long", [*cpp, "--ultra"], FIXTURE.with_name("kinds.txt").read_bytes() + SAMPLE * 110
    yield "parts-first", ["--freq=good-parts.freq"], SAMPLE
    yield "parts-second", ["--freq=good-parts.freq"], PYTHON
    yield "plain", ["--freq=good-plain.freq"], SAMPLE
    yield "words", ["--method=words"], SAMPLE + "ação ".encode() * 3 + b"x" * 300 + b" y"
    yield "words-stored", ["--method=words"], noise
    yield "lz78", ["--method=lz78"], SAMPLE
    for width in range(1, 5):
        yield f"lz78-width-{width}", ["--method=lz78", f"--index-bytes={width}"], SAMPLE + b"ab" * 2000
    # These keep each built-in model from being changed or removed.
    for row in run("squeeze", ["--models"]).decode().splitlines()[1:]:
        name, model_id, *rest = row.split()
        if rest[-1] != "(replaced)":
            yield f"model-{name}-{model_id}", [f"--model={name}"], SAMPLE
            frame = run("squeeze", [f"--model={name}", "--ultra"], SAMPLE)
            if frame[3] == 0x17:
                yield f"counted-{name}-{frame[8:12][::-1].hex()}", [f"--model={name}", "--ultra"], SAMPLE


def varint_end(frame: bytes, start: int) -> int:
    return next(end for end in range(start, len(frame)) if frame[end] < 0x80) + 1


def block_fields(frame: bytes) -> tuple[int, int]:
    """Where the first block's checksum starts, and where the block ends."""
    head = frame[MODEL_HEADER_BYTES : varint_end(frame, MODEL_HEADER_BYTES)]
    payload_bytes = sum((byte & 0x7F) << 7 * index for index, byte in enumerate(head)) >> 4
    checksum = varint_end(frame, MODEL_HEADER_BYTES + len(head))
    return checksum, checksum + 4 + payload_bytes


def varint(number: int) -> bytes:
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + varint(number >> 7)


def as_mixing(frame: bytes, payload: bytes) -> bytes:
    """A frame of one block, with method 6 and another payload."""
    header = frame[:3] + b"\x16" + frame[4:MODEL_HEADER_BYTES]
    length_and_checksum = frame[varint_end(frame, MODEL_HEADER_BYTES) : block_fields(frame)[0] + 4]
    return header + varint(len(payload) << 4 | 5) + length_and_checksum + payload


def payload_of(frame: bytes) -> bytes:
    return frame[block_fields(frame)[0] + 4 :]


def flipped(frame: bytes, index: int, bits: int) -> bytes:
    return frame[:index] + bytes([frame[index] ^ bits]) + frame[index + 1 :]


def refused_frames() -> Iterator[Refused]:
    frame = (GOLDEN / "good-tokens-four-lanes.sqz").read_bytes()
    blocks = (GOLDEN / "good-tokens-two-blocks.sqz").read_bytes()
    header, checksum, cut = frame[:MODEL_HEADER_BYTES], block_fields(frame)[0], block_fields(blocks)[1]
    yield "bad-empty", b"", "the input is empty"
    yield "bad-magic", flipped(frame, 1, 1), "not squeeze data"
    yield "bad-zstd", b"\x28\xb5\x2f\xfd\x20\x00\x01\x00\x00", "this is zstd data"
    yield "bad-xz", b"\xfd7zXZ\x00", "this is xz data"
    yield "bad-cut", frame[:-1], "truncated"
    yield "bad-trailing", frame + b"\0", "trailing bytes"
    yield "bad-model", flipped(frame, 4, 1), "needs the sheet"
    yield "bad-method", flipped(frame, 3, 3), "method is not its sheet's"
    yield "bad-kind", flipped(frame, MODEL_HEADER_BYTES, 8), "unknown kind"
    yield "bad-size", header + b"\x01\xff\xff\xff\x7f" + bytes(4), "impossible size"
    yield "bad-checksum", flipped(frame, checksum, 1), "checksum"
    yield "bad-lane", flipped(frame, checksum + 7, 1), "a lane does not end"
    yield "bad-first-block-lost", header + blocks[cut:], "checksum"
    yield "bad-last-block-lost", blocks[:cut], "truncated"
    adaptive = (GOLDEN / "good-adaptive-unlike.sqz").read_bytes()
    form = block_fields(adaptive)[0] + 4
    yield "bad-form", flipped(adaptive, form, 0x80), "unknown kind"
    yield "bad-segment-kind", flipped(adaptive, form + 1, 1), "segment is of an unknown kind"
    yield "bad-segment-size", flipped(adaptive, form + 3, 0x40), "segment claims an impossible size"
    yield "bad-segment-codes", flipped(adaptive, form + 8, 0x80), "codes are malformed"
    mixing = (GOLDEN / "good-mixing.sqz").read_bytes()
    payload = payload_of(mixing)
    yield "bad-mixing-form", as_mixing(mixing, b"\x07" + payload[1:]), "unknown kind"
    yield "bad-mixing-part", as_mixing(mixing, flipped(payload, 2, 3)), "malformed part"
    yield "bad-mixing-cut", as_mixing(mixing, payload[:-9]), "code is cut short"
    yield "bad-mixing-end", as_mixing(mixing, payload + b"\0"), "code does not end"
    yield "bad-mixing-size", mixing[:MODEL_HEADER_BYTES] + b"\x05\x81\x80\x80\x10" + bytes(4), "impossible size"
    counted = (GOLDEN / "good-counted-own-sheet.sqz").read_bytes()
    yield "bad-counted-id", flipped(counted, MODEL_HEADER_BYTES, 1), "needs the counted contexts"
    yield "bad-counted-header", counted[: MODEL_HEADER_BYTES + 2], "truncated"
    yield "unsupported-version", flipped(frame, 3, 0xE0), "format version 15"
    yield "unsupported-method", flipped(frame, 3, 0x0E), "method 15"


def sheet_of_parts() -> bytes:
    with tempfile.TemporaryDirectory() as tree:
        Path(tree, "a.cpp").write_bytes(SAMPLE)
        Path(tree, "a.py").write_bytes(PYTHON)
        return run("train", ["--base=none", "--min-count=2", tree])


def sheet_with_counts() -> bytes:
    with tempfile.TemporaryDirectory() as tree:
        for number, text in enumerate([SAMPLE, long_text(30), long_text(20)[::-1] + SAMPLE[:600]]):
            Path(tree, f"{number}.cpp").write_bytes(text)
        return run("train", ["--base=none", "--ultra", "--max-tokens=256", "--comments", "--strings", tree])


def refused_sheets(full: bytes, parts: bytes, counted: bytes) -> Iterator[Refused]:
    table = counted.rindex(b"table ")
    yield "bad-counted-cut", counted[:table], "cut short in its counted contexts"
    yield "bad-counted-digit", counted[:-50] + b"?" + counted[-49:], "digits of Base64"
    yield "bad-counted-changed", counted.replace(b"A" * 86, b"B" + b"A" * 85, 1), "contexts are damaged"
    yield "bad-counted-size", counted[:table] + b"table 262145\nend\n", "past the limit of 262144 lines"
    yield "bad-cut", full.removesuffix(b"end\n"), "cut short"
    yield "bad-parts-cut", parts[: parts.rindex(b"squeeze-sheet")], "it has 1 of its 2 parts"
    yield "bad-parts-count", b"squeeze-sheet 2 parts 33\n", "line 1: expected 1 to 32 parts"
    yield "bad-parts-twice", b"squeeze-sheet 2 parts 2\n" + b"go 00000000 0\n" * 2, "go has two parts"
    yield "bad-count", b'"a" 1\n"b" 18446744073709551616\n', "line 2: a count overflows"
    yield "bad-escape", b'"a\\q" 1\n', "line 1: the token has an unknown escape"
    yield "unsupported-version", b"squeeze-sheet 99 id 00000000\n", "sheet version 99"


def main() -> None:
    index = GOLDEN / "expected.tsv"
    lines = index.read_text().splitlines() if index.exists() else []
    expected = dict(line.split("\t") for line in lines)
    options = {"full": ["--base=none", "--comments", "--strings"], "plain": ["--plain"]}
    for kind, own in options.items():
        name = f"good-{kind}.freq"
        keep(name, run("train", [*own, "--min-count=2", str(FIXTURE)]))
        model_id = run("squeeze", [f"--freq={name}"])[4:MODEL_HEADER_BYTES][::-1].hex()
        expected.setdefault(name, f"model {model_id}")
    parts = keep("good-parts.freq", sheet_of_parts())
    part_ids = " ".join(line.split()[1] for line in parts.decode().splitlines()[1:3])
    expected.setdefault("good-parts.freq", f"model {part_ids}")
    counted = keep("good-counted.freq", sheet_with_counts())
    expected.setdefault("good-counted.freq", f"model {counted.split()[3].decode()}")
    for stem, own, text in good_frames():
        keep(f"good-{stem}.sqz", run("squeeze", own, text))
        expected.setdefault(f"good-{stem}.sqz", f"{len(text)} bytes, CRC-32 {zlib.crc32(text):08x}")
    # The program writes this form only in a block of more than 8 MiB, or after one.
    adaptive = (GOLDEN / "good-adaptive-unlike.sqz").read_bytes()
    piece = payload_of(adaptive)
    keep("good-mixing-adaptive.sqz", as_mixing(adaptive, b"\x06" + varint(len(piece)) + piece))
    expected.setdefault("good-mixing-adaptive.sqz", expected["good-adaptive-unlike.sqz"])
    sheets = refused_sheets((GOLDEN / "good-full.freq").read_bytes(), parts, counted)
    for suffix, files in (("sqz", refused_frames()), ("freq", sheets)):
        for stem, content, message in files:
            keep(f"{stem}.{suffix}", content)
            expected.setdefault(f"{stem}.{suffix}", message)
    index.write_text("".join(f"{name}\t{value}\n" for name, value in sorted(expected.items())))


if __name__ == "__main__":
    main()
