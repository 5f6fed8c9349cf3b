"""The large tree, Debian's linux-source-6.1: packing it, and reading its files at random."""

import os
import random
import tempfile
from pathlib import Path

import corpus
from cache import kept, kept_number
from measure import PROJECT, cost, files, shell, table
from programs import (
    LAST_COMMIT,
    LAST_RELEASE,
    Made,
    build_in_last_release,
    last,
    made,
    must_agree,
    own,
    packed,
)
from sizes import PEERS, TAR, peer_size

NAME = "linux-source-6.1"
SMALL_BLOCKS = "--block-size 16K --no-filters"
READS = 20_000


def tree() -> Path:
    """$SQUEEZE_LARGE_TREE names another."""

    def fetch(path: Path) -> None:
        unpack = f"dpkg-deb -x *.deb package; tar -xf package/usr/src/{NAME}.tar.xz"
        shell(f"apt-get download {NAME}; {unpack}", path.parent)

    return Path(os.environ.get("SQUEEZE_LARGE_TREE") or kept(corpus.ROOT / NAME, fetch)).resolve()


def beside_tree(name: str) -> Path:
    """Where something that is made of the tree is kept."""
    return corpus.ROOT / "large" / tree().name / name


def regular_files() -> list[Path]:
    return [file for file in files(tree()) if not file.is_symlink()]


def text_size() -> int:
    return kept_number(f"text {tree()}", lambda: sum(it.stat().st_size for it in regular_files()))


def as_tar() -> Path:
    tar = TAR.format(trees=tree().name)
    return kept(beside_tree("tree.tar"), lambda path: shell(f"{tar} > {path}", tree().parent))


def as_zip() -> Path:
    return kept(
        beside_tree("tree.zip"),
        lambda path: shell(f"zip -qrXy {path} {tree().name}", tree().parent),
    )


def sizes(work: Path) -> None:
    peers = {"tar.zst": peer_size(PEERS["tar.zst"], [tree()], work), "zip": as_zip().stat().st_size}
    archives = {f"{LAST_RELEASE} create": packed(last(), tree()).size}
    for options in ("", "--no-filters", SMALL_BLOCKS):
        archives[f"create {options}".strip()] = packed(own(), tree(), options).size
    rows = (
        [name, f"{100 * size / text_size():.2f}", *(f"{size / it:.3f}" for it in peers.values())]
        for name, size in (peers | archives).items()
    )
    table([f"{text_size() / 1e6:.0f} MB", "% of the text", "/ tar.zst", "/ zip"], rows)
    filters = archives["create"] - archives["create --no-filters"]
    print(f"\nThe filters are {100 * filters / text_size():.2f}% of the text.")


def seconds_and_size(command: str, check: str, work: Path) -> tuple[float, int]:
    """The command writes $OUT, and the check reads it."""
    out = work / "out"
    time = cost(f"env OUT={out} sh -c '{command}'", tree().parent).seconds
    shell(f"OUT={out}; {check}", work)
    size = out.stat().st_size
    out.unlink()
    return time, size


def beside_first(heading: str, commands: dict[str, tuple[str, str]], work: Path) -> None:
    results = {name: seconds_and_size(*it, work) for name, it in commands.items()}
    peer_time, peer_bytes = next(iter(results.values()))
    rows = (
        [name, f"{time:.1f}", f"{time / peer_time:.2f}", f"{peer_time / time:.2f}"]
        + [f"{size / peer_bytes:.3f}"]
        for name, (time, size) in results.items()
    )
    table([heading, "seconds", "time", "speed", "size"], rows)


def create(work: Path) -> None:
    tar = TAR.format(trees=tree().name)
    shell(f"{tar} | cat > /dev/null", tree().parent)
    commands = {"tar.zst": (f"{tar} | zstd -3 --single-thread > $OUT", "true")}
    for version, sqar in ((LAST_RELEASE, last()), ("now", own())):
        for verb in ("create", "create -1"):
            command = f"{sqar} {verb} -q -T1 --mtime 0 $OUT {tree().name}"
            commands[f"{verb}, {version}"] = (command, f"{sqar} test -q $OUT")
    beside_first("One thread, beside tar and zstd -3", commands, work)


def squeeze(work: Path) -> None:
    shell(f"cat {as_tar()} > /dev/null", work)
    commands = {"zstd -3": (f"zstd -3 --single-thread < {as_tar()} > $OUT", "true")}
    for version, program in ((LAST_RELEASE, last("squeeze")), ("now", own("squeeze"))):
        command = f"{program} -1 -T1 < {as_tar()} > $OUT"
        commands[f"squeeze -1, {version}"] = (command, f"{program} -d < $OUT | cmp - {as_tar()}")
    beside_first("The tar on one thread, beside zstd -3", commands, work)


def readers() -> tuple[Path, Path]:
    """reads.rs, built with the last release's library and with this one."""
    options = "--example random-reads --features zip-peer"
    then = kept(
        corpus.ROOT / "releases" / f"{LAST_COMMIT}-reads",
        lambda it: build_in_last_release(options, ["examples/random-reads"], it),
    )
    shell(f"cargo build --release {options}", PROJECT)
    return then / "random-reads", PROJECT / "target/release/examples/random-reads"


def build_readers(work: Path) -> None:
    """So that `reads` has only to time."""
    print(*readers(), sep="\n")


def reads(work: Path) -> None:
    then, now = readers()
    every = regular_files()
    chosen = random.Random(1).sample(every, min(READS, len(every)))
    (work / "names").write_text("".join(f"{it.relative_to(tree().parent)}\n" for it in chosen))
    cases = {
        "zip": (now, as_zip()),
        f"{LAST_RELEASE} create": (then, packed(last(), tree()).archive),
        "create": (now, packed(own(), tree()).archive),
        f"create {SMALL_BLOCKS}": (now, packed(own(), tree(), SMALL_BLOCKS).archive),
    }
    answers = {
        name: shell(f"cat {archive} > /dev/null; {reader} {archive} names", work).split()
        for name, (reader, archive) in cases.items()
    }
    must_agree("the contents", *(checksum for _, checksum in answers.values()))
    rows = (
        [name, rate, f"{int(rate) / int(answers['zip'][0]):.2f}"]
        + [f"{cases[name][1].stat().st_size / as_zip().stat().st_size:.3f}"]
        for name, (rate, _) in answers.items()
    )
    table([f"{len(chosen):,} files by name", "reads a second", "speed / zip", "size / zip"], rows)


def second_release() -> Path:
    """The tree with a line added in the middle of one file in twenty."""

    def make(path: Path) -> None:
        shell(f"cp -al {tree()} {path} || cp -aT {tree()} {path}", path.parent)
        for file in regular_files()[::20]:
            lines = file.read_bytes().splitlines(keepends=True)
            lines.insert(len(lines) // 2, f"/* {file.name} has changed */\n".encode())
            changed = path / file.relative_to(tree())
            changed.unlink()
            changed.write_bytes(b"".join(lines))

    return kept(beside_tree(f"{tree().name}.1"), make)


def two_releases(work: Path) -> None:
    second = second_release()

    def changed(program: Path, before: Made, verb: str, paths: str = "") -> Made:
        def make(new: Made) -> None:
            command = new.measured(f"{program} {verb} -q {new.archive} {paths}")
            shell(f"cp {before.archive} {new.archive}; {command}", second.parent)
            with tempfile.TemporaryDirectory() as out:
                shell(f"{program} extract -q -C {out} {new.archive} {second.name}", work)
                shell(f"diff -r --no-dereference {second} {out}/{second.name}", work)

        return made(program, f"{second.name} {verb}", make)

    steps = {}
    for version, sqar in ((LAST_RELEASE, last()), ("now", own())):
        steps[f"create, {version}"] = one = packed(sqar, tree())
        steps[f"add, {version}"] = changed(sqar, one, "add --mtime 0", second.name)
    steps["repack"] = changed(own(), steps["add, now"], "repack")
    rows = [[name, f"{it.size / 1e6:.1f}", f"{it.mebibytes:.0f}"] for name, it in steps.items()]
    both = steps["add, now"].archive
    for command in ("test -q", "grep -c '[g-z]{9}'", "grep --once return"):
        peak = cost(f"sqar {command} {both} > /dev/null", work).mebibytes
        rows.append([command, "", f"{peak:.0f}"])
    table(["Two releases", "MB", "peak MiB"], rows)
