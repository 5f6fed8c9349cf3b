"""The Windows programs under Wine. tests/windows builds them, and runs this."""

import functools
import http.server
import io
import json
import os
import random
import shutil
import signal
import subprocess
import tarfile
import tempfile
import threading
import time
import unittest
import zlib
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
PROGRAMS = Path(os.environ["SQUEEZE_PROGRAMS"])
DRIVE_C = Path(os.environ["WINEPREFIX"]) / "drive_c"
SAMPLE = (TESTS / "fixtures/sample.cpp").read_bytes()


def expected(folder):
    rows = (row.split("\t") for row in (folder / "expected.tsv").read_text().splitlines())
    return [(folder / name, result) for name, result in rows]


def on_windows(path):
    return "Z:" + str(path).replace("/", "\\")


def tar_of(members):
    """From names to contents, or to the targets of links."""
    output = io.BytesIO()
    with tarfile.open(fileobj=output, mode="w") as tar:
        for name, data in members.items():
            info = tarfile.TarInfo(name)
            if isinstance(data, str):
                info.type, info.linkname, data = tarfile.SYMTYPE, data, b""
            info.size = len(data)
            tar.addfile(info, io.BytesIO(data))
    return output.getvalue()


class Programs(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(dir=DRIVE_C)))
        self.write("src/a.cpp", SAMPLE)
        self.write("src/lib/b.cpp", SAMPLE[100:])

    def write(self, name, data):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(data)

    def files(self, folder="."):
        top = self.folder / folder
        return {str(it.relative_to(top)): it.read_bytes() for it in top.rglob("*") if it.is_file()}

    def start(self, program, *arguments):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        program = program if program == "cmd" else PROGRAMS / f"{program}.exe"
        process = subprocess.Popen(["wine", program, *arguments], cwd=self.folder, **pipes)
        self.addCleanup(process.kill)
        return process

    def finish(self, process, status=0, feed=b""):
        output, errors = process.communicate(feed, timeout=120)
        self.assertEqual(process.returncode, status, errors)
        return errors.decode() if status else output

    def call(self, *command, status=0, feed=b""):
        """Gives the output, or after a failure the messages."""
        return self.finish(self.start(*command), status, feed)

    def names(self, archive="x.sqar"):
        return self.call("sqar", "list", archive).decode().splitlines()

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.05)

    def test_golden_frames_and_sheets(self):
        golden = TESTS / "golden"
        sheets = [f"-f{on_windows(golden / it)}" for it in ("good-full.freq", "good-plain.freq")]
        for path, result in expected(golden):
            with self.subTest(path.name):
                status, name = int(not path.name.startswith("good-")), on_windows(path)
                if path.suffix == ".sqz":
                    found = self.call("squeeze", "-dc", *sheets, name, status=status)
                    if not status:
                        found = f"{len(found)} bytes, CRC-32 {zlib.crc32(found):08x}"
                else:
                    found = self.call("squeeze", "--stdout", "-f", name, "src/a.cpp", status=status)
                    if not status:
                        found = f"model {int.from_bytes(found[4:8], 'little'):08x}"
                self.assertIn(result, found)

    def summary(self, archive):
        """As in tests/archive/golden.rs."""
        tar = self.call("sqar", "extract", "--to-tar", "-", archive)
        lines, dump = self.call("sqar", "list", "--json", archive).splitlines(), b""
        with tarfile.open(fileobj=io.BytesIO(tar)) as contents:
            for member, info in zip(map(json.loads, lines), contents, strict=True):
                name, target = (
                    bytes(member.get(f"{key}_bytes", member.get(key, "").encode()))
                    for key in ("name", "target")
                )
                fields = "\0{kind} {mode:o} {mtime} {mtime_nanoseconds}\0".format(**member)
                data = contents.extractfile(info).read() if info.isfile() else target
                dump += name + fields.encode() + data
        return f"{len(lines)} members, CRC-32 {zlib.crc32(dump):08x}"

    def test_golden_archives(self):
        for path, result in expected(TESTS / "archive/golden"):
            with self.subTest(path.name):
                status = int(not path.name.startswith("good-"))
                found = self.call("sqar", "test", on_windows(path), status=status)
                self.assertIn(result, found if status else self.summary(on_windows(path)))

    def test_names_that_windows_cannot_have_are_named_and_the_others_unpacked(self):
        causes = {
            "aux.c": "device",
            "d/CON/x": "device",
            "a:b": "none of",
            "C:/x": "none of",
            r"a\..\..\b": "none of",
            "a.": "dot or space",
            "d/readme": "only in case",
            "../up": "leads out",
        }
        kept = {"d/README": b"first", "d/é.c": b"2", "z": b"3"}
        members = {
            **dict.fromkeys(causes, b"other"),
            **kept,
            "link": "z",
            "d/S/1": b"",
            "d/s/2": b"",
        }
        self.call("sqar", "create", "--from-tar", "-", "x.sqar", feed=tar_of(members))
        before = self.files()
        for options in ([], ["--force"]):
            messages = self.call("sqar", "extract", "-C", r"in\out", *options, "x.sqar", status=1)
            lines = messages.splitlines()
            self.assertEqual(len(lines), len(causes) + 2, messages)
            for name, cause in {**causes, "link": "links", "d/s/2": "in case"}.items():
                self.assertTrue(any(f"{name}: " in it and cause in it for it in lines), name)
            unpacked = {**kept, "d/S/1": b"", "d/S/2": b""}
            self.assertEqual(self.files(), before | {f"in/out/{k}": v for k, v in unpacked.items()})
            if not options:
                shutil.rmtree(self.folder / "in")
        self.assertEqual(self.call("sqar", "cat", "x.sqar", r"a\..\..\b"), b"other")

    def test_wildcards_from_cmd(self):
        self.write("src/c.cpp", b"int c;\r\n\x1a")
        before, squeeze = self.files(), on_windows(PROGRAMS / "squeeze.exe")
        self.call("cmd", "/c", squeeze, "--rm", r"src\*.cpp")
        self.assertEqual(set(self.files("src")), {"a.cpp.sqz", "c.cpp.sqz", "lib/b.cpp"})
        self.call("cmd", "/c", squeeze, "-d", "--rm", r"src\*.sqz")
        self.assertEqual(self.files(), before)
        self.write("src/[x].CPP", b"")
        self.call("sqar", "create", "-C", "src", "x.sqar", "[*.cpp", r"l?b\*")
        self.assertEqual(self.names(), ["[x].CPP", "lib/b.cpp"])

    def test_long_paths(self):
        name = "src/" + "/".join(["a-folder-with-a-long-name"] * 12) + "/c.cpp"
        self.write(name, SAMPLE)
        self.call("sqar", "create", "x.sqar", "src")
        self.call("sqar", "extract", "-C", "out", "x.sqar")
        self.assertEqual(self.files("out/src"), self.files("src"))
        self.call("squeeze", name.replace("/", "\\"))
        self.assertEqual(self.call("squeeze", "-dc", f"{name}.sqz"), SAMPLE)

    def test_drives_and_backslashes(self):
        top = self.folder.name
        self.call("sqar", "create", "x.sqar", rf"C:\{top}\src\lib", r"src\a.cpp")
        self.call("sqar", "add", "--prefix", r"v\2", "--exclude", "^lib/b", "x.sqar", "src\\")
        names = ["src/a.cpp", f"{top}/src/lib/", f"{top}/src/lib/b.cpp"]
        self.assertEqual(self.names(), [*names, "v/2/src/", "v/2/src/a.cpp", "v/2/src/lib/"])
        self.assertEqual(self.call("sqar", "cat", "x.sqar", r"src\a.cpp"), SAMPLE)
        self.assertEqual(self.call("sqar", "diff", "x.sqar", r"src\a.cpp", r"v\2\src\a.cpp"), b"")
        self.call("sqar", "extract", "-C", rf"C:\{top}\out", "x.sqar", r"v\2\src")
        self.assertEqual(self.files("out"), {"v/2/src/a.cpp": SAMPLE})
        self.call("sqar", "remove", "x.sqar", r"v\2")
        self.assertEqual(self.names(), names)
        found = self.call("sqar", "grep", "-l", "-g", "src/*", "include", "x.sqar")
        self.assertEqual(found, b"src/a.cpp\n")

    def test_times_are_kept_and_the_archive_is_not_packed(self):
        for name in ("src/a.cpp", "src/lib"):
            os.utime(self.folder / name, (10**9, 10**9))
        self.call("sqar", "create", r"src\x.sqar", "src")
        self.call("sqar", "extract", "-C", "out", r"src\x.sqar")
        self.assertEqual(set(self.files("out")), {"src/a.cpp", "src/lib/b.cpp"})
        for name in ("out/src/a.cpp", "out/src/lib"):
            self.assertEqual((self.folder / name).stat().st_mtime, 10**9)

    def test_force_and_rm(self):
        self.write("src/a.cpp.sqz", b"old")
        self.assertIn("already exists", self.call("squeeze", "--rm", r"src\a.cpp", status=1))
        self.assertEqual(self.files()["src/a.cpp.sqz"], b"old")
        self.call("squeeze", "--force", "--rm", r"src\a.cpp")
        self.assertEqual(set(self.files()), {"src/a.cpp.sqz", "src/lib/b.cpp"})
        self.assertEqual(self.call("squeeze", "-dc", r"src\a.cpp.sqz"), SAMPLE)
        self.call("squeeze", "-d", "-o", "NUL", r"src\a.cpp.sqz")
        self.call("sqar", "create", "x.sqar", "src")
        self.assertIn("already exists", self.call("sqar", "create", "x.sqar", "src", status=1))
        self.call("sqar", "create", "--force", "x.sqar", r"src\lib\b.cpp")
        self.assertEqual(self.names(), ["src/lib/b.cpp"])
        for _ in range(2):
            self.call("sqar", "extract", "--force", "--to-tar", "x.tar", "x.sqar")
            self.call("sqar", "import", "--force", "x.sqar", "x.tar")
            self.call("train", "--force", "-o", "own.freq", "src")

    def test_training(self):
        self.call("train", "-o", "own.freq", "src")
        frame = self.call("squeeze", "-f", "own.freq", feed=SAMPLE)
        self.assertEqual(self.call("squeeze", "-d", "-f", "own.freq", feed=frame), SAMPLE)

    def test_ctrl_c_leaves_no_partial_output(self):
        before = self.files()
        for command in (["squeeze", "-o", "out"], ["sqar", "create", "--from-tar", "-", "out"]):
            process = self.start(*command)
            self.wait_until(lambda: self.files() != before)
            process.send_signal(signal.SIGINT)
            self.assertNotEqual(process.wait(60), 0)
            process.communicate()
            self.assertEqual(self.files(), before)

    def test_a_second_writer_is_refused_and_a_reader_is_not(self):
        self.call("sqar", "create", "x.sqar", r"src\a.cpp")
        tar, first = (
            tar_of({"new": bytes(4 << 20)}),
            self.start("sqar", "add", "--from-tar", "-", "x.sqar"),
        )
        # It reads only once it has the archive, and a pipe holds less than this.
        first.stdin.write(tar[: 2 << 20])
        for command in (["add", "x.sqar", "src"], ["repack", "x.sqar"]):
            self.assertIn("another writer", self.call("sqar", *command, status=1))
        self.assertEqual(self.call("sqar", "cat", "x.sqar", "src/a.cpp"), SAMPLE)
        self.finish(first, feed=tar[2 << 20 :])
        self.assertEqual(self.names(), ["new", "src/a.cpp"])

    def test_versions_are_added_and_repacked(self):
        choose = random.Random(1)
        lines = [f"int a{choose.getrandbits(64)};\n".encode() for _ in range(60_000)]
        self.call("sqar", "create", "x.sqar", "src")
        for version in "123":
            lines[choose.randrange(len(lines))] = b"changed\n"
            self.write("src/long.c", b"".join(lines))
            self.call("sqar", "add", "--prefix", version, "x.sqar", "src")
        for command in ("test", "repack", "test"):
            self.call("sqar", command, "x.sqar")
        self.assertEqual(self.call("sqar", "cat", "x.sqar", "3/src/long.c"), b"".join(lines))

    def test_a_url_is_read_and_a_mount_is_refused(self):
        self.call("sqar", "create", "x.sqar", "src")
        handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=self.folder)
        with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
            threading.Thread(target=server.handle_request, daemon=True).start()
            url = f"http://127.0.0.1:{server.server_port}/x.sqar"
            self.assertEqual(self.call("sqar", "cat", url, r"src\a.cpp"), SAMPLE)
        self.assertIn("needs Linux", self.call("sqar", "mount", "x.sqar", "src", status=1))
