"""Series of releases, beside git: the room that they take, and the time to add, read and search."""

import hashlib
import os
import random
import subprocess
import tarfile
from pathlib import Path
from statistics import geometric_mean
from typing import IO

import series as all_series
import trees
from cache import kept_number
from measure import cost, shell, table
from programs import LAST_RELEASE, Made, last, made, must_agree, own, timed
from series import GIT, Series
from speeds import ratios_table, seconds

NO_LITERAL = "[g-z]{13}|[A-Z]{16}"
CHANGED_FILES = 5


def chosen() -> list[Series]:
    return all_series.of_set(os.environ.get("SQUEEZE_SERIES", "eval"))


def fingerprint(stream: IO[bytes]) -> int:
    """Of the names and contents of a tar's files, as a sum, so that their order does not count."""
    total = 0
    with tarfile.open(fileobj=stream, mode="r|*") as tar:
        for member in tar:
            if member.isfile() and (content := tar.extractfile(member)):
                digest = hashlib.sha256(f"{member.name}\0".encode() + content.read()).digest()
                total += int.from_bytes(digest[:16])
    return total


def check(program: Path, archive: Path, series: Series) -> None:
    def of_tarball(tarball: Path) -> int:
        with tarball.open("rb") as stream:
            return fingerprint(stream)

    wanted = kept_number(f"files {series.key}", lambda: sum(map(of_tarball, series.tarballs())))
    command: list[str | Path] = [program, "extract", "-q", "--to-tar", "-", archive]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as extract:
        assert extract.stdout
        found = fingerprint(extract.stdout)
        extract.stdout.read()
    must_agree(archive, (found, extract.returncode), (wanted, 0))


def import_command(program: Path, archive: Path, tarball: Path) -> str:
    return f"{program} import -q {archive} {tarball}"


def imported(program: Path, series: Series) -> Made:
    """One release at a time. The archive is also kept as it was before the fifth and the last."""

    def make(new: Made) -> None:
        for count, tarball in enumerate(series.tarballs()):
            if count in (4, len(series.versions) - 1):
                shell(f"cp {new.archive} before-{count}.sqar", new.folder)
            shell(new.measured(import_command(program, new.archive, tarball)), new.folder)
        check(program, new.archive, series)

    return made(program, series.key, make)


def repacked(series: Series, level: str) -> Made:
    def make(new: Made) -> None:
        shell(f"cp {imported(own(), series).archive} {new.archive}", new.folder)
        shell(new.measured(f"{own()} repack -q {level} {new.archive}"), new.folder)
        check(own(), new.archive, series)

    return made(own(), f"{series.key} repack {level}", make)


def sizes(work: Path) -> None:
    rows = {}
    for series in chosen():
        git, xz, smallest = series.git_size(), series.solid_xz_size(), repacked(series, "-9").size
        parts = [xz, imported(last(), series).size, imported(own(), series).size, smallest]
        about = f"{len(series.versions)}, {series.unpacked_size() / 1e6:.0f}, {git / 1e6:.2f}"
        rows[f"{series.name} ({about})"] = [*(part / git for part in parts), smallest / xz]
    heading = ["solid xz", LAST_RELEASE, "one import each", "repack -9"]
    ratios_table(["Size / git (releases, MB, git's MB)", *heading, "repack -9 / solid xz"], rows)


def memory(work: Path) -> None:
    rows = []
    for series in chosen():
        archives = [imported(last(), series), imported(own(), series), repacked(series, "-9")]
        searches = (
            f"sqar grep {options} {archives[1].archive} > /dev/null"
            for options in (f"'{NO_LITERAL}|import'", "--once e")
        )
        peaks = [archive.mebibytes for archive in archives]
        peaks += [cost(search, work).mebibytes for search in searches]
        rows.append([series.name, *(f"{peak:.0f}" for peak in peaks)])
    table(
        ["Peak MiB", f"{LAST_RELEASE} import", "import", "repack -9", "grep", "grep --once e"], rows
    )


def cat(work: Path) -> None:
    rows = {}
    for series in chosen():
        before, after = (dict(trees.contents(it)) for it in series.tarballs()[-2:])
        changed = [name for name, text in after.items() if before.get(name, text) != text]
        release, ratios = series.release(series.versions[-1]), []
        for name in random.Random(1).sample(changed, min(CHANGED_FILES, len(changed))):
            git = timed(["git", "show", f"{release}:{name}"], series.repository(), 0.1)
            cats = [
                timed([it, "cat", imported(it, series).archive, f"{release}/{name}"], work, 0.1)
                for it in (last(), own())
            ]
            must_agree(name, after[name], git.output, *(it.output for it in cats))
            ratios.append([it.seconds / git.seconds for it in cats])
        rows[series.name] = [geometric_mean(column) for column in zip(*ratios)]
    ratios_table(["cat of a changed file, time / git show", LAST_RELEASE, "now"], rows)


def places(output: bytes) -> list[bytes]:
    """The path and the number of each line that `grep -n -0` or `git grep -n -z` has printed."""
    lines = (line.split(b"\0", 1) for line in output.split(b"\n")[:-1])
    return sorted(
        path.replace(b":", b"/", 1) + b":" + rest.replace(b"\0", b":").split(b":")[0]
        for path, rest in lines
    )


def grep(work: Path) -> None:
    rows = {}
    for series in chosen():
        tags = [series.release(version) for version in series.versions]
        gits = [
            timed(
                ["env", "LC_ALL=C", "git", "grep", "-anz", syntax, NO_LITERAL, *tags],
                series.repository(),
            )
            for syntax in ("-E", "-P")
        ]
        now = timed([own(), "grep", "-an0", NO_LITERAL, imported(own(), series).archive], work)
        then = timed([last(), "grep", "-an", NO_LITERAL, imported(last(), series).archive], work)
        must_agree(series.name, places(now.output), *(places(git.output) for git in gits))
        must_agree(series.name, *(it.output.replace(b"\0", b":") for it in (now, then)))
        label = f"{series.name} ({len(places(now.output))})"
        rows[label] = [git.seconds / it.seconds for git in gits for it in (then, now)]
    heading = [
        f"{it} / git grep {syntax}" for syntax in ("-E", "-P") for it in (LAST_RELEASE, "now")
    ]
    ratios_table(["Speed with no literal (lines found)", *heading], rows)


def import_seconds(program: Path, series: Series, count: int, work: Path) -> float:
    """To add a release to the `count` before it."""
    before, archive = imported(program, series).folder / f"before-{count}.sqar", work / "x.sqar"
    command = import_command(program, archive, series.tarballs()[count])
    options = f"-N --runs 3 --prepare 'sh -c \"cp {before} {archive}; sync {archive}\"'"
    [time] = seconds([command], work, options)
    shell(f"{program} list {archive} {series.release(series.versions[count])} > /dev/null", work)
    return time


def commit_seconds(series: Series, work: Path) -> float:
    """To commit the last release, unpacked, to a repository that has the one before it."""

    def commit(version: str) -> str:
        git = f"{GIT} --git-dir=repository --work-tree={series.release(version)}"
        return f"{git} add -Af && {git} commit -q -m {version}"

    for tarball in series.tarballs()[-2:]:
        shell(f"tar -xf {tarball}", work)
    shell(f"rm -rf repository before; {GIT} init -q --bare repository", work)
    shell(f"{commit(series.versions[-2])}; mv repository before", work)
    options = "--runs 3 --prepare 'rm -rf repository; cp -al before repository'"
    return seconds([commit(series.versions[-1])], work, options)[0]


def imports(work: Path) -> None:
    rows = {}
    for series in chosen():
        git, counts = commit_seconds(series, work), (4, len(series.versions) - 1)
        lengths = [
            sum(len(text) for _, text in trees.contents(series.tarballs()[it])) for it in counts
        ]
        times = [[import_seconds(it, series, n, work) for n in counts] for it in (last(), own())]
        growths = [final / lengths[1] / (fifth / lengths[0]) for fifth, final in times]
        rows[series.name] = [*(final / git for _, final in times), *growths]
    heading = [
        f"{what}: {it}"
        for what in ("last / git add and commit", "last / fifth, a byte")
        for it in (LAST_RELEASE, "now")
    ]
    ratios_table(["Time to import", *heading], rows)
