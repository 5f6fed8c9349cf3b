"""Keeps what is slow to make and always comes out the same."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import corpus


def kept(path: Path, make: Callable[[Path], object]) -> Path:
    """`make` writes a file or a folder, which gets its name only once it is whole."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as scratch:
            made = Path(scratch) / path.name
            make(made)
            os.replace(made, path)
    return path


def kept_number(key: str, measure: Callable[[], int]) -> int:
    path = corpus.ROOT / "numbers" / hashlib.sha256(key.encode()).hexdigest()[:24]
    return int(
        kept(path, lambda made: made.write_text(f"{measure()} {key}")).read_text().split()[0]
    )
