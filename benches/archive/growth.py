"""Time and memory at two sizes, of which one is ten times the other."""

import random
from collections.abc import Callable
from pathlib import Path

import trees
from measure import Cost, files, shell, table
from mounting import mounted
from speeds import cat_ratio

COMMANDS = {
    "create": "sqar create -q x.sqar tree",
    "add": "sqar add -q x.sqar new.txt",
    "list": "sqar list x.sqar > /dev/null",
    "test": "sqar test -q x.sqar",
    "grep": "sqar grep -c only_in_the_new_file x.sqar > /dev/null",
    "extract": "sqar extract -q -C out x.sqar",
}


def cost(command: str, work: Path) -> Cost:
    """The processor time of all threads, which leaves out the wait for the disk, and peak memory."""
    shell(f"command time -f '%U %S %M' -o cost.txt {command}", work)
    user, system, kibibytes = map(float, (work / "cost.txt").read_text().split())
    return Cost(max(user + system, 0.01), kibibytes / 1024)


def source_text() -> bytes:
    return b"".join(file.read_bytes() for tree in trees.of_language("cpp") for file in files(tree))


def compare(sizes: list[int], make: Callable[[Path, int], None], work: Path) -> None:
    """The larger archive and its tree are left in `work`."""
    costs = []
    for size in sizes:
        shell("rm -rf tree x.sqar; mkdir tree; echo only_in_the_new_file > new.txt", work)
        make(work / "tree", size)
        costs.append([cost(command, work) for command in COMMANDS.values()])
        shell("diff -r tree out/tree; rm -r out", work)
    rows = [
        [
            name,
            f"{large.seconds:.2f}",
            f"{large.seconds / small.seconds:.1f}",
            f"{large.mebibytes:.0f}",
        ]
        for name, small, large in zip(COMMANDS, *costs)
    ]
    table([f"{sizes[1]:,}", "CPU seconds", "times the tenth's", "MiB"], rows)


def in_bytes(work: Path) -> None:
    text = source_text()

    def one_file(tree: Path, size: int) -> None:
        with (tree / "long.txt").open("wb") as file:
            while (left := size - file.tell()) > 0:
                file.write(text[:left])

    compare([500_000_000, 5_000_000_000], one_file, work)


def in_members(work: Path) -> None:
    text, choose = source_text(), random.Random(1)

    def name(number: int) -> str:
        return f"project-{number // 1000}/source-file-{number}.cpp"

    def tiny_files(tree: Path, count: int) -> None:
        for number in range(count):
            path, start = tree / name(number), choose.randrange(len(text))
            if number % 1000 == 0:
                path.parent.mkdir()
            path.write_bytes(b"// %d\n%s" % (number, text[start : start + 200]))

    compare([100_000, 1_000_000], tiny_files, work)
    with mounted(["sqar", "mount", "-q", work / "x.sqar"], work / "mount") as seconds:
        print(f"\nA mount is ready in {seconds:.3f} s.")
    shell("zip -qr x.zip tree", work)
    names = [f"tree/{name(number)}" for number in (0, 500_000, 999_999)]
    print(f"\ncat / unzip -p: {cat_ratio(work / 'x', names):.2f}")
