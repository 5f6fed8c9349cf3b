"""Installs the C library, and builds programs as pkg-config says to."""

import os
import re
import shlex
import subprocess

import pytest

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


def static_flags(run):
    return [flag.replace("-lsqueeze", "-l:libsqueeze.a") for flag in flags(run, "--static")]


@pytest.fixture
def archive(program, write_tree, tmp_path):
    tree = write_tree({"a.c": b"int main(void) { return 0; }\n", "d/b": b"b\n"})
    (tree / "d/b").chmod(0o640)
    os.utime(tree / "d/b", ns=(0, -1_500_000_000))
    (tree / "d/link").symlink_to("b")
    program("sqar", "create", "-q", tmp_path / "a.sqar", "a.c", "d", cwd=tree)
    return tmp_path / "a.sqar"


@pytest.mark.parametrize("is_static", [False, True])
def test_the_example_writes_the_programs_bytes(run, program, project, archive, is_static):
    static = static_flags(run)
    source = project / "bindings/c/examples/example.c"
    run("cc", "-std=c99", *STRICT, source, "-o", "example", *(static if is_static else flags(run)))
    assert (b"libsqueeze.so.0" in run("ldd", "example")) != is_static
    for path in [project / "tests/fixtures/sample.cpp", project / "LICENSE-MIT"]:
        assert run(*VALGRIND, "./example", path) == program("squeeze", "--stdout", path)
    assert run(*VALGRIND, "./example", archive, "a.c") == program("sqar", "cat", archive, "a.c")
    assert run("./example", "-l", archive) == b"29 a.c\n2 d/b\n"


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


def test_the_static_library_exports_only_the_headers_functions(run, prefix):
    declared = set(re.findall(rb"\b(squeeze_\w+)\(", (prefix / "include/squeeze.h").read_bytes()))
    assert set(run("nm", "-gj", "--defined-only", "lib/libsqueeze.a").split()) == declared


def test_it_links_beside_another_rust_library(run, project, prefix, archive):
    (prefix / "other.rs").write_text("""
        #[unsafe(no_mangle)]
        pub extern "C" fn other() -> bool {
            std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(0))).is_err()
        }
    """)
    run("rustc", "--crate-type=staticlib", "-O", "-Clto", "other.rs")
    (prefix / "other.c").write_text("""
        _Bool other(void);
        __attribute__((constructor)) static void call(void) { if (!other()) __builtin_trap(); }
    """)
    sources = [project / "bindings/c/tests/errors.c", "other.c"]
    for order in [["libother.a", *static_flags(run)], [*static_flags(run), "libother.a"]]:
        run("cc", *sources, "-o", "both", *order)
        assert run("./both", archive) == run("pkg-config", "--modversion", "squeeze")


def test_a_program_with_a_run_path_needs_no_variable(run, project, prefix, archive):
    folder = run("pkg-config", "--variable=libdir", "squeeze").decode().strip()
    source = project / "bindings/c/examples/example.c"
    run("cc", source, "-o", "example", *flags(run), f"-Wl,-rpath,{folder}")
    assert subprocess.check_output([prefix / "example", archive, "d/b"], env={}) == b"b\n"


def test_ultra_gives_the_programs_bytes(run, program, project, prefix):
    source = (project / "bindings/c/examples/example.c").read_text()
    (prefix / "ultra.c").write_text(source.replace("_LEVEL_DEFAULT", "_LEVEL_ULTRA"))
    run("cc", "ultra.c", "-o", "ultra", *flags(run))
    path = project / "docs/format.md"
    assert run("./ultra", path) == program("squeeze", "--ultra", "--stdout", path)
