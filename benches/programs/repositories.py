"""Whole repositories as they were published, and their halves to train on and to measure."""

import hashlib
import sys
import tempfile
from pathlib import Path

from measure import PROJECT, files

sys.path += [str(PROJECT / "models")]

import corpus

# No built-in model was trained on a file that is measured here.
MIXED = [
    ("debian", "capstone", "4.0.2"),
    ("debian", "libphonenumber", "8.12.57+ds"),
    ("debian", "xgboost", "1.7.4"),
]
WITHOUT_MODEL = {
    "kotlin": ("npm", "react-native", "0.81.0"),
    "swift": ("npm", "lottie-ios", "4.5.0"),
    "lua": ("debian", "nmap", "7.93+dfsg1"),
}
SUFFIXES = {
    "c": ".c .h",
    "cpp": ".cc .cpp .h .hpp .cu .cuh",
    "csharp": ".cs",
    "java": ".java",
    "js": ".js",
    "kotlin": ".kt .kts",
    "lua": ".lua",
    "python": ".py",
    "swift": ".swift",
}


def fetch(origin: str, name: str, version: str) -> Path:
    """The folder of a package's files of up to 64 KiB, which is fetched if it is not there."""
    folder = corpus.ROOT / "whole" / name
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=corpus.ROOT) as scratch:
            package = corpus.Package("whole", origin, name, version, ".")
            for member, text in list(corpus.sources(corpus.download(package, Path(scratch)))):
                path = Path(scratch, "tree", member)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text)
            Path(scratch, "tree").rename(folder)
    return folder


def in_language(paths: list[Path], language: str) -> list[Path]:
    return [path for path in paths if path.suffix in SUFFIXES[language].split()]


def sources_of(language: str) -> list[Path]:
    """The files of a language that has no built-in model, in its project."""
    return in_language(files(fetch(*WITHOUT_MODEL[language])), language)


def split(paths: list[Path], work: Path) -> None:
    """Holds one file in four out, by its bytes, in `work/held`, and puts the rest in `work/seen`."""
    for number, path in enumerate(paths):
        text = path.read_bytes()
        folder = work / ("held" if hashlib.sha256(text).digest()[0] % 4 == 0 else "seen")
        (folder / str(number)).mkdir(parents=True)
        (folder / str(number) / path.name).write_bytes(text)
