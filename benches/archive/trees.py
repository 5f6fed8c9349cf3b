"""Fetches the trees: every file without a NUL byte in a whole project."""

import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import corpus

ROOT = corpus.ROOT / "trees"
LANGUAGES = ["cpp", "c", "go", "java", "js", "python", "rust"]


def contents(archive: Path) -> Iterator[tuple[str, bytes]]:
    if archive.suffix == ".whl":
        with zipfile.ZipFile(archive) as wheel:
            files = (entry for entry in wheel.infolist() if not entry.is_dir())
            yield from ((entry.filename, wheel.read(entry)) for entry in files)
        return
    with tarfile.open(archive, "r|*") as tar:
        for member in tar:
            if member.isfile() and (content := tar.extractfile(member)):
                yield member.name.removeprefix("./").split("/", 1)[-1], content.read()


def fetch(package: corpus.Package, name: str) -> Path:
    tree = ROOT / name
    if tree.is_dir():
        return tree
    ROOT.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT) as scratch:
        work = Path(scratch)
        for file_name, text in contents(corpus.download(package, work)):
            if b"\0" not in text and ".." not in file_name.split("/"):
                path = work / "tree" / file_name.lstrip("/")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text)
        (work / "tree").rename(tree)
    return tree


def of_language(language: str) -> list[Path]:
    packages = corpus.packages(f"{language}-eval")
    return [fetch(package, package.name.lstrip("@").replace("/", "-")) for package in packages]


def every() -> list[Path]:
    return [tree for language in LANGUAGES for tree in of_language(language)]
