#!/usr/bin/env python3
"""Make golden.sqar, with a file from each kind of encoder, and golden.sha256 from those files.

    tests/archive/originals/make.py

It refuses to replace them: once released, they stand for what users have on their disks. It needs GNU
tar, gzip, pigz, git, zip, xz, libdeflate-gzip, zopfli, jar, node, go and cargo.
"""

import gzip
import io
import random
import subprocess
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path

HERE = Path(__file__).resolve().parent
SAMPLE = (HERE.parents[1] / "fixtures" / "sample.cpp").read_bytes()

GO = """package main
import ("compress/gzip"; "io"; "os")
func main() { out := gzip.NewWriter(os.Stdout); io.Copy(out, os.Stdin); out.Close() }
"""
RUST = """fn main() {
    let mut out = flate2::write::GzEncoder::new(std::io::stdout(), flate2::Compression::best());
    std::io::copy(&mut std::io::stdin(), &mut out).and_then(|_| out.finish()).unwrap();
}
"""
NODE = "process.stdout.write(zlib.gzipSync(fs.readFileSync(0), {level: 9}))"

# Each command is run beside the trees `large` and `small` and their tars, and writes a file.
COMMANDS = {
    "gnu-1.tgz": "gzip -1 < large.tar",
    "gnu-9.tgz": "gzip -9c large.tar",
    "gnu-rsyncable.tgz": "gzip --rsyncable < large.tar",
    "pigz.tgz": "pigz -b 32 < large.tar",
    "pigz-independent.tgz": "pigz -i -b 32 < large.tar",
    "node.tgz": f"node -e '{NODE}' < large.tar",
    "go.tgz": "go run main.go < large.tar",
    "miniz.crate": "cargo run -q --features flate2/rust_backend < large.tar",
    "zlib-rs.crate": "cargo run -q --features flate2/zlib-rs < large.tar",
    "libdeflate.tgz": "libdeflate-gzip -12 < small.tar",
    "zopfli.tgz": "zopfli -c small.tar",
    "members.tgz": "head -c 700 small.tar | gzip; tail -c +701 small.tar | gzip; echo more",
    "git.tgz": "cd small; git init -q; git add .; git -c user.name=a -c user.email=a commit -qm a;"
    " git archive --format=tgz --prefix=small/ HEAD; rm -rf .git",
    "pax.tar": "tar --format=pax --owner=0 --group=0 -c small",
    "ustar.tar": "tar --format=ustar --owner=0 --group=0 -c small",
    "info-zip.zip": "TZ=EST5 zip -qry made.zip small; cat made.zip",
    "info-zip-piped.zip": "echo '#!/bin/sh'; zip -qr - small | cat",
    "java.jar": "jar -c small",
    "whole.tar.xz": "xz < small.tar",
    "whole.txt": "echo no tar",
}


def shell(command: str, folder: Path) -> bytes:
    words = ["bash", "-e", "-o", "pipefail", "-c", command]
    return subprocess.run(words, cwd=folder, stdout=subprocess.PIPE, check=True).stdout


def prepare(work: Path) -> None:
    choose, lines = random.Random(1), SAMPLE.splitlines(keepends=True)
    files = {
        "large/a.cpp": b"".join(choose.choices(lines, k=2500)),
        "small/a.cpp": SAMPLE,
        "small/empty": b"",
        f"small/{'long' * 15}/{'name' * 15}": b"text\n",
        "main.go": GO.encode(),
        "src/main.rs": RUST.encode(),
        "Cargo.toml": b'package = { name = "gz", edition = "2021" }\n'
        b'dependencies.flate2 = { version = "1", default-features = false }\n',
    }
    for name, content in files.items():
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_bytes(content)
    (work / "small" / "link").symlink_to("a.cpp")
    shell("for it in large small; do tar --owner=0 --group=0 -cf $it.tar $it; done", work)


def from_python(tar: bytes) -> dict[str, bytes]:
    wide, wheel = zlib.compressobj(6, wbits=31, memLevel=9), io.BytesIO()
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr("a.cpp", SAMPLE)
        members.writestr("stored", b"text\n", zipfile.ZIP_STORED)
    return {
        "python.whl": wheel.getvalue(),
        "zlib-9.tgz": gzip.compress(tar),
        "zlib-wide.tgz": wide.compress(tar) + wide.flush(),
    }


def main() -> None:
    if (HERE / "golden.sqar").exists():
        sys.exit("golden.sqar exists")
    with tempfile.TemporaryDirectory() as scratch:
        work, published = Path(scratch), Path(scratch) / "published"
        prepare(work)
        files = {name: shell(command, work) for name, command in COMMANDS.items()}
        published.mkdir()
        for name, content in (files | from_python((work / "large.tar").read_bytes())).items():
            (published / name).write_bytes(content)
        shell(f"cargo run -q --bin sqar -- import -9 --exact golden.sqar {published}", HERE)
        (HERE / "golden.sha256").write_bytes(shell("export LC_ALL=C; sha256sum *", published))


if __name__ == "__main__":
    main()
