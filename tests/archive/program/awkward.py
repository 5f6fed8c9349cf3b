"""For a seed, writes an awkward tree in every form of tar, and compares sqar with the writers."""

import json
import os
import random
import subprocess
import sys
import tarfile

PIECES = [b"a", b"B", b" ", b"\n", b"=", b"\\", b"\xff", "é".encode(), b"-", b"12 path=x\n", b".."]
LENGTHS = [1, 2, 5, 30, 97, 98, 99, 100, 101, 154, 155, 156, 250]
SECONDS = [0, 1, 1_700_000_000, 2**31, 2**33 + 5, -1, -(10**9)]
GNU_FORMS = [
    "-H gnu",
    "-H oldgnu -S",
    "-H gnu -S -V label",
    "-H pax -V label",
    "-H pax -S --sparse-version=0.0",
    "-H pax -S --sparse-version=0.1",
    "-H pax -S --sparse-version=1.0 --pax-option=comment=everywhere",
    # These two leave out, or cut, what they cannot hold.
    "-H ustar --hard-dereference",
    "-H v7 --hard-dereference",
]


def run(command):
    return subprocess.run(command, shell=True, check=True, stdout=subprocess.PIPE).stdout


def make_tree(rng):
    def name():
        length = rng.choice(LENGTHS)
        return (b"n" + b"".join(rng.choices(PIECES, k=length)))[:length]

    os.mkdir("t")
    folders, others = [b"t"], []
    for _ in range(30):
        path, kind = rng.choice(folders) + b"/" + name(), rng.randrange(6)
        if os.path.lexists(path) or len(path) > 900:
            continue
        if kind == 0:
            os.mkdir(path, rng.choice([0o700, 0o755]))
        elif kind == 1:
            os.symlink(name(), path)
        elif kind == 2 and others:
            os.link(rng.choice(others), path, follow_symlinks=False)
        else:
            with open(path, "wb") as file:
                for _ in range(rng.choice([0, 1, 1, 3, 30])):
                    file.write(rng.randbytes(rng.choice([1, 511, 512, 513])))
                    file.seek(rng.choice([0, 0, 8192]), os.SEEK_CUR)
                file.truncate()
            os.chmod(path, rng.choice([0o600, 0o644, 0o755]))
        (folders if kind == 0 else others).append(path)
    for path in folders + others:
        time = rng.choice(SECONDS) * 10**9 + rng.choice([0, 500_000_000])
        os.utime(path, ns=(time, time), follow_symlinks=False)


def unpacked(command):
    """All that an archive keeps of the tree that a command unpacks."""
    listing = "find . -mindepth 1 -printf '%p %y %m %l\\0'; find . ! -type d -printf '%p %T@\\0'"
    sums = "find . -type f -exec md5sum -z {} +"
    output = run(f"rm -rf o; mkdir o; {command} && cd o && {listing}; {sums}")
    return sorted(output.split(b"\0"))


def compare(form, names):
    run("sqar create -q --force -1 --from-tar x.tar x.sqar")
    members = [json.loads(line) for line in run("sqar list --json x.sqar").split(b"\n")[:-1]]
    listed = [bytes(it.get("name_bytes") or it["name"].encode()) for it in members]
    assert sorted(listed) == sorted(names), form
    assert unpacked("sqar extract -qp -C o x.sqar") == unpacked("tar -C o -xpf x.tar"), form


def main():
    make_tree(random.Random(int(sys.argv[1])))
    for form in GNU_FORMS:
        subprocess.run(f"tar {form} -cf x.tar t", shell=True, check=False, capture_output=True)
        lines = run("LC_ALL=C tar --quoting-style=escape -tf x.tar").split(b"\n")[:-1]
        names = [line.decode("unicode_escape").encode("latin-1").rstrip(b"/") for line in lines]
        compare(form, [name for name in names if name != b"label"])
    for form in (tarfile.GNU_FORMAT, tarfile.PAX_FORMAT):
        with tarfile.open("x.tar", "w", format=form) as tar:
            tar.add("t")
        with tarfile.open("x.tar") as tar:
            compare(form, [os.fsencode(name) for name in tar.getnames()])


main()
