"""What the models cost every user, beside the release that had seven."""

import os
import re
import statistics
import subprocess
import time
from pathlib import Path

import rebuild
from measure import PROJECT, files, shell, source_set, table

SEVEN_MODELS = "12b9408"
RUNS = 200
ONE_MODEL_MANIFEST = f"""
[package]
name = "one"
edition = "2024"

[dependencies]
squeeze = {{ path = "{PROJECT}", default-features = false }}
"""
ONE_MODEL_PROGRAM = """
use squeeze::{BuiltinModel, Compressor, Decompressor, Level};

fn main() {
    let text = std::fs::read("src/main.rs").unwrap();
    let model = BuiltinModel::RUST.model();
    let (mut frame, mut restored) = (Vec::new(), Vec::new());
    Compressor::new(&model, Level::DEFAULT).compress_into(&text, &mut frame);
    let mut decompressor = Decompressor::without_builtins().with_model(&model);
    decompressor.decompress_into(&frame, &mut restored).unwrap();
    assert!(restored == text && frame.len() < text.len() / 2);
}
"""


def in_bytes(work: Path) -> None:
    (work / "src").mkdir()
    (work / "Cargo.toml").write_text(ONE_MODEL_MANIFEST)
    (work / "src" / "main.rs").write_text(ONE_MODEL_PROGRAM)
    shell(f"cp '{PROJECT}/Cargo.lock' . && cargo run --release --target-dir target", work)
    shell(f"cargo package -p squeeze --no-verify --allow-dirty --target-dir '{work}'", PROJECT)
    paths = {
        "`squeeze`": PROJECT / "target" / "release" / "squeeze",
        "the package": next((work / "package").glob("*.crate")),
        "a program with one model": work / "target" / "release" / "one",
    }
    table(["", "MB"], ([name, f"{path.stat().st_size / 1e6:.2f}"] for name, path in paths.items()))


def start_up(work: Path) -> None:
    """The whole process on a 4 KB file."""
    # Both are copied, as by installing: a file fresh from the linker takes more page faults.
    old, new = work / "old", work / "new"
    shell(f"cp '{rebuild.program('squeeze', SEVEN_MODELS)}' old", work)
    shell(f"cp '{PROJECT}/target/release/squeeze' new", work)

    def row(name: str) -> list[str]:
        source = min(files(source_set(f"{name}-eval")), key=lambda p: abs(p.stat().st_size - 4000))
        times: dict[tuple[int, Path], list[float]] = {}
        for number, program in enumerate((old, new)):
            shell(f"'{program}' -q --stdout '{source}' > {number}.sqz", work)
        # The commands take turns, so that a slow spell of the machine falls on all alike.
        for _ in range(RUNS):
            for number, program in enumerate((old, new)):
                for way, words in enumerate(([str(source)], [], ["-d", f"{number}.sqz"])):
                    command = [str(program), "-q", "--stdout", *words]
                    with source.open() as text, open(os.devnull, "w") as nowhere:
                        start = time.perf_counter()
                        subprocess.run(command, cwd=work, stdin=text, stdout=nowhere, check=True)
                        times.setdefault((way, program), []).append(time.perf_counter() - start)

        def cell(way: int) -> str:
            before, now = (statistics.median(times[way, program]) for program in (old, new))
            return f"{1000 * now:.2f} ms ({now / before:.2f}×)"

        return [f"`{name}`", *map(cell, range(3))]

    table(["File", "Compress", "From a pipe", "Decompress"], map(row, ["cpp", "php", "markdown"]))


def clean_build(work: Path) -> None:
    def seconds(commit: str) -> tuple[float, float]:
        folder = work / commit
        folder.mkdir()
        shell(f"git -C '{PROJECT}' archive {commit} | tar -x && cargo fetch --locked", folder)
        timed = "command time -f '%e %U %S' cargo build --quiet --release --target-dir target 2>&1"
        wall, user, system = map(float, re.findall(r"\S+", shell(timed, folder))[-3:])
        return wall, user + system

    pairs = zip(seconds(SEVEN_MODELS), seconds("HEAD"), strict=True)
    cells = [f"{now:.0f} s ({now / before:.2f}×)" for before, now in pairs]
    table(["Elapsed", "Processor time"], [cells])
