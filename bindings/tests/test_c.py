"""Installs the C library, and builds programs as pkg-config says to."""

import os
import shlex
import subprocess

import pytest

import squeeze

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
VALGRIND = ["valgrind", "-q", "--error-exitcode=9", "--leak-check=full"]


@pytest.fixture(scope="module")
def prefix(project, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    subprocess.run(
        ["make", "-C", project / "bindings/c", "install", f"PREFIX={prefix}"], check=True
    )
    return prefix


@pytest.fixture(scope="module")
def run(prefix):
    paths = {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig", "LD_LIBRARY_PATH": prefix / "lib"}
    return lambda *command: subprocess.check_output(command, env=os.environ | paths, cwd=prefix)


def flags(run, *options):
    return shlex.split(run("pkg-config", *options, "--cflags", "--libs", "squeeze").decode())


@pytest.fixture
def archive(tmp_path):
    with squeeze.ArchiveWriter(tmp_path / "a.sqar") as writer:
        writer.writestr("a.c", b"int main(void) { return 0; }\n")
    return tmp_path / "a.sqar"


@pytest.mark.parametrize("is_static", [False, True])
def test_the_example_writes_the_programs_bytes(run, program, project, archive, is_static):
    static = [flag.replace("-lsqueeze", "-l:libsqueeze.a") for flag in flags(run, "--static")]
    source = project / "bindings/c/examples/example.c"
    run("cc", "-std=c99", *STRICT, source, "-o", "example", *(static if is_static else flags(run)))
    assert (b"libsqueeze.so.0" in run("ldd", "example")) != is_static
    for path in [project / "tests/fixtures/sample.cpp", project / "LICENSE-MIT"]:
        assert run(*VALGRIND, "./example", path) == program("squeeze", "--stdout", path)
    assert run(*VALGRIND, "./example", archive, "a.c") == program("sqar", "cat", archive, "a.c")


def test_a_long_text_gives_the_programs_bytes(run, program, project, long_text, tmp_path):
    run("cc", project / "bindings/c/examples/example.c", "-o", "example", *flags(run))
    (tmp_path / "long").write_bytes(long_text)
    assert run("./example", tmp_path / "long") == program("squeeze", "--stdout", tmp_path / "long")


def test_misuse_and_bad_data_are_errors(run, project, archive):
    source = project / "bindings/c/tests/errors.c"
    run("cc", "-std=c99", "-pthread", *STRICT, source, "-o", "errors", *flags(run))
    assert run(*VALGRIND, "./errors", archive) == run("pkg-config", "--modversion", "squeeze")


def test_the_header_serves_cpp(run, prefix):
    (prefix / "a.cpp").write_text("#include <squeeze.h>\nint main() { return !squeeze_version(); }")
    run("c++", *STRICT, "a.cpp", "-o", "a", *flags(run))
    assert run("./a") == b""
