import os
import subprocess
from pathlib import Path

import pytest

import squeeze

PROJECT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def project():
    return PROJECT


@pytest.fixture(scope="session")
def program():
    """Runs one of the real programs, and returns its standard output."""
    folder = Path(os.environ.get("SQUEEZE_PROGRAMS", PROJECT / "target/debug"))

    def run(name, *arguments, **options):
        command = [folder / name, *arguments]
        return subprocess.run(command, stdout=subprocess.PIPE, check=True, **options).stdout

    return run


@pytest.fixture(scope="session")
def sources():
    """The project's own files, of several kinds, by name."""
    patterns = ["src/**/*.rs", "docs/*.md", "models/*.py", "tests/fixtures/*.cpp", "*.toml"]
    paths = sorted(path for pattern in patterns for path in PROJECT.glob(pattern))
    return {str(path.relative_to(PROJECT)): path.read_bytes() for path in paths}


@pytest.fixture(scope="session")
def long_text(sources):
    """Of several blocks."""
    text = b"".join(sources.values())
    return text * (1 + (9 << 20) // len(text))


@pytest.fixture(scope="session")
def sheet():
    return squeeze.train([PROJECT / "src/frame"], "rust", base="none", max_tokens=1000)


@pytest.fixture(scope="session")
def model(sheet):
    return squeeze.Model.from_sheet(sheet)


@pytest.fixture
def write_tree(tmp_path):
    def write(files):
        for name, content in files.items():
            path = tmp_path / "tree" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return tmp_path / "tree"

    return write
