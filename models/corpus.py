#!/usr/bin/env python3
"""Fetch a set from packages.tsv and print its folder, which has one subfolder a project.

    models/corpus.py cpp-train

A LANGUAGE-train set holds the sample that a model is trained on; a LANGUAGE-eval set holds the
files that it is measured on; a LANGUAGE-dev set is for choosing settings, so that no eval set has a
say in them. Sets are kept under $SQUEEZE_SETS (default ~/.cache/squeeze-sets).
Needs Debian 12's apt, and pip, npm and cargo for the packages that come from them.
"""

import functools
import hashlib
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import kinds
from disguise import disguised

ROOT = Path(os.environ.get("SQUEEZE_SETS", Path.home() / ".cache" / "squeeze-sets"))
MAX_FILE_BYTES = 64 * 1024
SAMPLE_BYTES = 3_000_000  # from each project, so that none dominates
WIDE_SAMPLE_BYTES = 1_400_000  # a -wide set has twice the projects of its -train set
SUFFIXES = {
    "cpp": (".cpp", ".cc", ".cxx", ".h", ".hpp", ".hh", ".hxx"),
    "c": (".c", ".h"),
    "python": (".py",),
    "rust": (".rs",),
    "go": (".go",),
    "java": (".java",),
    "js": (".js", ".mjs", ".cjs", ".jsx", ".ts", ".tsx"),
}
VENDORED = re.compile(
    r"(^|/)(_?vendor(ed)?|third[-_]?party|3rd[-_]?party|_?extern(als?)?|deps|contrib|bundled"
    r"|node_modules|dist|generated|testdata|Utilities|gtest|gmock|googletest)/|\.min\.js$",
    re.IGNORECASE,
)
GENERATED = re.compile(
    rb"do not edit|@generated|(auto-?|automatically |code |file (is|was) )generated", re.IGNORECASE
)
MINIFIED_LINE_BYTES = 200

Source = tuple[str, bytes]


class Package(NamedTuple):
    set_name: str
    origin: str
    name: str
    version: str
    folder: str  # where its own sources are, if it also ships compiled copies or other projects


@functools.cache
def all_packages() -> list[Package]:
    lines = Path(__file__).with_name("packages.tsv").read_text().splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    return [Package(set_name, *rest) for sets, *rest in rows for set_name in sets.split()]


def packages(set_name: str) -> list[Package]:
    return [row for row in all_packages() if row.set_name == set_name]


def run(command: list[str], folder: Path) -> str:
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{result.stderr}")
    return result.stdout


def apt_options() -> list[str]:
    """Options for a private index of source packages, which leaves the system's alone."""
    state = ROOT / ".apt"
    settings = {
        "Dir::Etc::SourceList": os.devnull,
        "Dir::Etc::SourceParts": state / "sources",
        "Dir::State::Lists": state / "lists",
        "Dir::Cache": state / "cache",
    }
    options = [f"-o{key}={value}" for key, value in settings.items()]
    if not any(state.glob("lists/*Sources*")):
        for folder in ("sources", "lists/partial", "cache"):
            (state / folder).mkdir(parents=True, exist_ok=True)
        binary = Path("/etc/apt/sources.list.d/debian.sources").read_text()
        source = re.sub(r"(?m)^Types:.*", "Types: deb-src", binary)
        (state / "sources" / "debian.sources").write_text(source)
        run(["apt-get", *options, "update"], state)
    return options


def download_debian(package: Package, work: Path) -> Path:
    """Only upstream's archive is used, so any Debian revision of the listed version will do."""
    options = apt_options()
    listing = run(["apt-cache", *options, "showsrc", "--only-source", package.name], work)
    pattern = rf"(?m)^Version: ((?:\d+:)?{re.escape(package.version)}-[^-\s]+)$"
    found = re.search(pattern, listing)
    if not found:
        sys.exit(f"Debian does not offer {package.name} {package.version}")
    wanted = f"{package.name}={found[1]}"
    run(["apt-get", *options, "source", "--download-only", "--only-source", wanted], work)
    return next(path for path in work.glob("*.orig.tar.*") if path.suffix != ".asc")


def download(package: Package, work: Path) -> Path:
    name, version = package.name, package.version
    if package.origin == "debian":
        return download_debian(package, work)
    if package.origin == "crate":
        run(["cargo", "info", f"{name}@{version}"], work)
        cargo_home = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"))
        return next(cargo_home.glob(f"registry/cache/*/{name}-{version}.crate"))
    if package.origin == "pypi":
        # One platform's wheel, whichever machine asks.
        wheel = ["--only-binary=:all:", "--python-version=3.11", "--platform=manylinux2014_x86_64"]
        run(["pip", "download", "--no-deps", *wheel, f"{name}=={version}"], work)
    else:
        run(["npm", "pack", "--ignore-scripts", f"{name}@{version}"], work)
    return next(work.iterdir())


def sources(archive: Path) -> Iterator[Source]:
    def wanted(name: str, size: int) -> bool:
        fits = size <= MAX_FILE_BYTES or bool(kinds.MACHINE_MADE.search(name))
        return size > 0 and fits and ".." not in name.split("/")

    if archive.suffix == ".whl":
        with zipfile.ZipFile(archive) as wheel:
            for entry in wheel.infolist():
                if wanted(entry.filename, entry.file_size):
                    yield entry.filename.lstrip("/"), wheel.read(entry)
        return
    with tarfile.open(archive, "r|*") as tar:
        for member in tar:
            if member.isfile() and wanted(member.name, member.size):
                if content := tar.extractfile(member):
                    yield member.name.lstrip("./").split("/", 1)[-1].lstrip("/"), content.read()


def is_own_work(package: Package, name: str, text: bytes) -> bool:
    return (
        (package.folder == "." or name.startswith(package.folder + "/"))
        and not VENDORED.search(name.removeprefix(package.folder + "/"))
        and (not GENERATED.search(text[:2048]) or bool(kinds.MACHINE_MADE.search(name)))
        and (
            len(text) / (text.count(b"\n") + 1) < MINIFIED_LINE_BYTES
            or name.endswith(kinds.HAS_LONG_LINES)
        )
    )


def even_sample(files: list[Source], room: int) -> Iterator[Source]:
    for name, text in sorted(files, key=lambda file: hashlib.sha256(file[0].encode()).digest()):
        room -= len(text)
        if room < 0:
            return
        yield name, text


def select(package: Package, files: list[Source]) -> list[Source]:
    language, purpose = package.set_name.split("-")
    if language in SUFFIXES:
        files = [file for file in files if file[0].endswith(SUFFIXES[language])]
        room = {"train": SAMPLE_BYTES, "wide": WIDE_SAMPLE_BYTES}.get(purpose, sys.maxsize)
    else:
        files = [file for file in files if kinds.kind_of(*file) == language]
        room = kinds.KINDS[language].sample_bytes
    if purpose == "train":
        files = [(name, text[:MAX_FILE_BYTES]) for name, text in files]
    files = [file for file in files if len(file[1]) <= MAX_FILE_BYTES]
    # The yardstick is defined as every C++ file of its packages.
    if package.set_name != "cpp-eval":
        files = [file for file in files if is_own_work(package, *file)]
    files = list(even_sample(files, room))
    # The first seven were released from their text as it is.
    if purpose == "wide" or (purpose == "train" and language not in SUFFIXES):
        return [(name, disguised(project_folder(package).name, text)) for name, text in files]
    return files


def project_folder(package: Package) -> Path:
    """A package that bundles several projects is listed once for each, with its folder."""
    name = package.name.replace("/", "-")
    if sum(row.name == package.name for row in packages(package.set_name)) > 1:
        name += "-" + Path(package.folder).name
    return ROOT / package.set_name / name


def fetch(package: Package) -> None:
    """Serves every set that lists the package, so that it is downloaded once."""
    listed = [row for row in all_packages() if row[1:4] == package[1:4]]
    with tempfile.TemporaryDirectory(dir=ROOT) as scratch:
        work = Path(scratch)
        files = list(sources(download(package, work)))
        for row in listed:
            target = project_folder(row)
            if target.is_dir():
                continue
            for name, text in select(row, files):
                path = work / "tree" / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text)
            target.parent.mkdir(exist_ok=True)
            (work / "tree").rename(target)


def projects(set_name: str) -> list[Path]:
    """The folder of each project in a set, fetched if it is not there yet."""
    listed = packages(set_name)
    if not listed:
        sys.exit(f"packages.tsv has no set named {set_name}")
    (ROOT / set_name).mkdir(parents=True, exist_ok=True)
    folders = [project_folder(package) for package in listed]
    for package, folder in zip(listed, folders):
        if not folder.is_dir():
            fetch(package)
    return folders


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(projects(sys.argv[1])[0].parent)
