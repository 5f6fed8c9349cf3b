import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import squeeze

PROJECT = Path(__file__).resolve().parents[2]

# Nothing here may look for another host.
os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    HF_HUB_OFFLINE="1",
    HF_DATASETS_OFFLINE="1",
    HF_HUB_DISABLE_TELEMETRY="1",
)


@pytest.fixture(scope="session")
def project():
    return PROJECT


@pytest.fixture(scope="session")
def program():
    """Runs one of the real programs, and returns its standard output."""
    folder = Path(os.environ.get("SQUEEZE_PROGRAMS", PROJECT / "target/debug"))

    def run(name, *arguments, check=True, **options):
        command = [folder / name, *arguments]
        return subprocess.run(command, stdout=subprocess.PIPE, check=check, **options).stdout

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


@pytest.fixture(scope="session")
def store():
    import store

    with store.serve() as served:
        yield served


@pytest.fixture(scope="session")
def python():
    """Runs a script in a new interpreter, which must end well, and returns what it prints."""

    def run(script, *arguments, **options):
        command = [sys.executable, "-c", textwrap.dedent(script), *arguments]
        return subprocess.check_output(command, text=True, timeout=300, **options)

    return run
