"""What it costs to keep the published files of each series: room, time and memory."""

import gzip
import io
import os
import tarfile
from pathlib import Path

import large
import trees
from measure import cost, shell, table
from series import Series
from speeds import ratios_table
from versions import chosen


def lay_out(series: Series, work: Path) -> list[Path]:
    """Its published files, as copies in a folder of its name."""
    shell(f"mkdir {series.name}", work)
    files = [series.published(version) for version in series.versions]
    shell(f"cp {' '.join(map(str, files))} {series.name}", work)
    return [work / series.name / file.name for file in files]


def must_come_back(archive: str, folder: str, work: Path) -> None:
    shell(f"sqar export -q -C out {archive}; diff -r {folder} out; rm -r out", work)


def sizes(work: Path) -> None:
    rows = {}
    for series in chosen():
        files, made = lay_out(series, work), []
        for exact in ("", "--exact"):
            shell(f"sqar import -q {exact} once.sqar {series.name}", work)
            for file in files:
                shell(f"sqar import -q {exact} each.sqar {file}", work)
            shell("cp each.sqar repacked.sqar; sqar repack -q -9 repacked.sqar", work)
            archives = ["once.sqar", "each.sqar", "repacked.sqar"]
            made.append([(work / archive).stat().st_size for archive in archives])
            for archive in archives if exact else []:
                must_come_back(archive, series.name, work)
            shell("rm *.sqar", work)
        published = sum(file.stat().st_size for file in files)
        label = f"{series.name} ({len(files)}, {published / 1e3:.0f}, {made[1][0] / 1e3:.0f})"
        rows[label] = [exact / plain for plain, exact in zip(*made)]
    heading = "Size with --exact / without (files, their KB, the archive's KB)"
    ratios_table([heading, "one import", "one import each", "repack -9"], rows, digits=3)


def tar_of(file: Path) -> bytes:
    if file.suffix != ".whl":
        return gzip.decompress(file.read_bytes())
    output = io.BytesIO()
    with tarfile.open(fileobj=output, mode="w") as tar:
        for name, content in trees.contents(file):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return output.getvalue()


def seconds(command: str, work: Path) -> tuple[float, float]:
    """On the clock, and of the processors."""
    before = os.times()
    elapsed = cost(command, work).seconds
    after = os.times()
    used = [it.children_user + it.children_system for it in (before, after)]
    return elapsed, used[1] - used[0]


def times(work: Path) -> None:
    rows = {}
    for series in chosen():
        shell("rm -rf tars x.sqar out; mkdir tars", work)
        for file in lay_out(series, work):
            (work / "tars" / file.name).write_bytes(tar_of(file))
        peer = seconds("gzip -9c tars/* > /dev/null", work)
        imported = seconds(f"sqar import -q --exact x.sqar {series.name}", work)
        exported = seconds("sqar export -q -C out x.sqar", work)
        shell(f"diff -r {series.name} out", work)
        rows[series.name] = [ours[it] / peer[it] for ours in (imported, exported) for it in (0, 1)]
    heading = ["import --exact", "its CPU time", "export", "its CPU time"]
    ratios_table(["Time / gzip -9 on the tars", *heading], rows)


def beside_pristine_tar(work: Path) -> None:
    """Ours is what the last release's original adds: alone in an archive, and after the others."""
    rows = []
    for series in (series for series in chosen() if series.origin != "pypi"):
        *earlier, last = lay_out(series, work)
        shell(f"cp {last} last.tar.gz; pristine-tar gendelta last.tar.gz delta || : > delta", work)
        row = [last.name, str(last.stat().st_size), str((work / "delta").stat().st_size or "fails")]
        for before in ([], earlier):
            grown = []
            for exact in ("", "--exact"):
                start = f"sqar import -q {exact} x.sqar {' '.join(map(str, before))}"
                start = start if before else "sqar create -q --files-from /dev/null x.sqar"
                add = f"sqar import -q {exact} x.sqar {last}"
                found = shell(f"{start}; wc -c < x.sqar; {add}; wc -c < x.sqar; rm x.sqar", work)
                grown.append(int(found.split()[1]) - int(found.split()[0]))
            row.append(str(grown[1] - grown[0]))
        rows.append(row)
    table(["Bytes", "file", "pristine-tar's delta", "ours, alone", "after the others"], rows)


def of_large_tree(work: Path) -> None:
    tree = large.tree()
    shell(f"mkdir in; tar -C {tree.parent} -c {tree.name} | pigz > in/large.tar.gz", work)
    commands = ["import y.sqar in", "import --exact x.sqar in", "export -C out x.sqar"]
    peaks = [cost(f"sqar -q {command}", work).mebibytes for command in commands]
    shell("diff -r in out", work)
    table(["Peak MiB", *commands], [[tree.name, *(f"{peak:.0f}" for peak in peaks)]])
    exact, plain = ((work / name).stat().st_size for name in ("x.sqar", "y.sqar"))
    print(f"\nSize with --exact / without: {exact / plain:.3f}")
