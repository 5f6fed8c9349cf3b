#!/usr/bin/env python3
"""Add the golden archives that are missing, and list what each must give in expected.tsv.

    tests/archive/golden/make.py

good-* must always be read, bad-* is damaged, and unsupported-* comes from a later version. A file
that exists is never made again: once released, it stands for what users have on their disks.
"""

import io
import random
import subprocess
import tarfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

GOLDEN = Path(__file__).resolve().parent
TESTS = GOLDEN.parents[1]
SAMPLE = (TESTS / "fixtures" / "sample.cpp").read_bytes()
KINDS = {"file": tarfile.REGTYPE, "folder": tarfile.DIRTYPE, "link": tarfile.SYMTYPE}


class Member(NamedTuple):
    name: bytes
    data: bytes = b""  # a file's content, or a link's target
    kind: str = "file"
    mode: int = 0o644
    time: tuple[int, int] = (0, 0)


def as_tar(members: list[Member]) -> bytes:
    output = io.BytesIO()
    with tarfile.open(
        fileobj=output, mode="w", encoding="latin-1", format=tarfile.GNU_FORMAT
    ) as tar:
        for member in members:
            seconds, nanoseconds = member.time
            entry = tarfile.TarInfo(member.name.decode("latin-1"))
            entry.type, entry.mode, entry.mtime = KINDS[member.kind], member.mode, seconds
            if member.kind == "link":
                entry.linkname = member.data.decode("latin-1")
            else:
                entry.size = len(member.data)
            tar.format = tarfile.PAX_FORMAT if nanoseconds else tarfile.GNU_FORMAT
            entry.pax_headers = {"mtime": f"{seconds}.{nanoseconds:09}"}
            tar.addfile(entry, io.BytesIO(member.data))
    return output.getvalue()


def sqar(words: list[str], members: list[Member]) -> None:
    command = ["cargo", "run", "--quiet", "--bin=sqar", "--", "--quiet", *words, "--from-tar=-"]
    subprocess.run(command, input=as_tar(members), cwd=GOLDEN, check=True)


def summary(members: list[Member]) -> str:
    """What tests/archive/golden.rs works out from an archive that has these members."""
    latest = {member.name.removeprefix(b"./"): member for member in members}
    dump = b"".join(
        b"%s\0%s %o %d %d\0%s" % (it.name, it.kind.encode(), it.mode, *it.time, it.data)
        for _, it in sorted(latest.items(), key=lambda pair: pair[0].split(b"/"))
    )
    return f"{len(latest)} members, CRC-32 {zlib.crc32(dump):08x}"


def good_archives() -> Iterator[tuple[str, list[str], list[list[Member]]]]:
    """Each has options, and the members of its `create` and of each `add`."""
    choose, lines = random.Random(1), SAMPLE.splitlines(keepends=True)
    kinds = [
        Member(b"./src", kind="folder", mode=0o1755, time=(1_700_000_000, 123_456_789)),
        Member(b"./src/a.cpp", SAMPLE, time=(-86_400, 0)),
        Member(b"./src/empty.cpp", mode=0o4700),
        Member(b"./src/link", b"a.cpp", "link", 0o777),
        Member(b"./src.cpp", SAMPLE),
        Member(b"./\xff\n.cpp", SAMPLE.replace(b"\n", b"\r\n") + "ma\u017f\u212aed".encode()),
        Member(b"./wide.cpp", SAMPLE.decode().encode("utf-16")),
        Member(b"./zz-noise.cpp", b"\0" + choose.randbytes(200)),
    ]
    shared = b"".join(choose.choices(lines, k=200))
    long = [Member(b"%02d.cpp" % number, b"// %d\n" % number + shared * 5) for number in range(24)]
    long += [Member(b"long.cpp", shared * 60), Member(b"one-line.cpp", b"1, 2, " * 50_000)]
    many = [Member(b"%d/%d.cpp" % (n % 7, n), b"int x = %d;\n" % (n % 300)) for n in range(1100)]
    suffixes = [b"c", b"cpp", b"go", b"java", b"js", b"py", b"rs"]
    changes = [Member(b"3/3.cpp", SAMPLE), Member(b"3/new.cpp", many[5].data)]
    yield "empty", [], [[]]
    yield "kinds", [], [kinds]
    yield "history", [], [long]
    yield "smallest", ["-9"], [long]
    yield "models", [], [[Member(b"a." + it, SAMPLE[:200] + it) for it in suffixes]]
    # Under that name, no built-in model beats the sheet.
    yield "sheet", ["--freq=../../golden/good-full.freq"], [[Member(b"a.py", SAMPLE)]]
    yield "appended", [], [many, changes]
    # Those above are in format 1, as 0.2.0 wrote them.
    yield "2-empty", [], [[]]
    yield "2-kinds", [], [kinds]
    yield "2-history", [], [long]
    yield "2-sheet", ["--freq=../../golden/good-full.freq"], [[Member(b"a.py", SAMPLE)]]
    yield "2-pages", [], [[Member(b"%d.cpp" % n, b"%d" % (n % 900)) for n in range(8200)], changes]
    yield "2-releases", [], releases(70)
    yield "2-ultra", ["--ultra"], [kinds[1:] + many[:300] + [Member(b"b.cpp", shared * 2)]]
    yield "2-ultra-releases", ["--ultra"], releases(3)
    yield "2-counted", ["--ultra"], [[Member(b"a.cpp", SAMPLE)]]
    numbers = b"".join(b"%x\n" % choose.getrandbits(32) for _ in range(300))
    yield "2-rows", [], [[Member(b"%d.txt" % n, b"%d" % n + numbers * 40) for n in range(24)]]


def releases(count: int) -> list[list[Member]]:
    """With enough of them, roots are merged, and chains of recipes and of pages start anew."""
    lines, steps = SAMPLE.splitlines(keepends=True), []
    for number in range(count):
        lines[number * 7 % len(lines)] = b"int changed_in_%d;\n" % number
        text, time = b"".join(lines), (1_700_000_000 + number // 2, 0)
        files = {b"a.cpp": text, b"one-line.js": text.replace(b"\n", b" ")}
        files |= {b"%d.h" % n: b"%d" % (n + number // 9) for n in range(number % 3, 20)}
        steps.append([Member(b"v%d/%s" % (number, it), files[it], time=time) for it in files])
    return steps


def flipped(archive: bytes, index: int, bits: int = 1) -> bytes:
    return archive[:index] + bytes([archive[index] ^ bits]) + archive[index + 1 :]


def refused_archives() -> Iterator[tuple[str, bytes, str]]:
    """Each with a part of the message that refuses it."""
    kinds, appended = ((GOLDEN / f"good-{it}.sqar").read_bytes() for it in ("kinds", "appended"))
    old_root = appended.index(b"0/0.cpp\0")
    yield "bad-magic", flipped(kinds, 1), "not a sqar archive"
    yield "bad-header", flipped(kinds, 8), "checksum"
    yield "bad-cut", kinds[:-1], "truncated"
    yield "bad-block", flipped(kinds, 100), "checksum"
    yield "bad-root", flipped(kinds, len(kinds) - 10), "checksum"
    yield "bad-unused-root", flipped(appended, old_root), "checksum"
    second = (GOLDEN / "good-2-kinds.sqar").read_bytes()
    yield "bad-2-first-header", flipped(second, 8), "header's two copies"
    yield "bad-2-both-headers", flipped(flipped(second, 8), 40), "checksum"
    yield "bad-2-root", flipped(second, len(second) - 10), "checksum"
    yield "bad-2-cut", second[:-1], "truncated"
    yield "unsupported-version", flipped(kinds, 4, 2), "format version 3"


def keep(name: str, content: bytes) -> None:
    if not (GOLDEN / name).exists():
        (GOLDEN / name).write_bytes(content)


def main() -> None:
    index = GOLDEN / "expected.tsv"
    lines = index.read_text().splitlines() if index.exists() else []
    expected = dict(line.split("\t") for line in lines)
    for stem, options, steps in good_archives():
        name = f"good-{stem}.sqar"
        if not (GOLDEN / name).exists():
            for number, members in enumerate(steps):
                sqar(["add" if number else "create", *options, name], members)
        expected.setdefault(name, summary([member for step in steps for member in step]))
    keep("good-tail.sqar", (GOLDEN / "good-kinds.sqar").read_bytes() + b"never committed")
    expected.setdefault("good-tail.sqar", expected["good-kinds.sqar"])
    for stem, content, message in refused_archives():
        keep(f"{stem}.sqar", content)
        expected.setdefault(f"{stem}.sqar", message)
    index.write_text("".join(f"{name}\t{value}\n" for name, value in sorted(expected.items())))


if __name__ == "__main__":
    main()
