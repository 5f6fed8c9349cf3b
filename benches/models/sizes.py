"""How small each model makes files that it has not seen, each file by itself."""

import subprocess
from pathlib import Path

import kinds
import rebuild
from measure import TUNED, files, shell, source_set, table

TOKEN_COUNTS = ("12288", "24576")


def size(command: str, folder: Path) -> int:
    """The bytes that a command writes for all the files of a folder."""
    return int(shell(f"find . -type f -print0 | xargs -0 {command} | wc -c", folder))


def squeezed(options: str, folder: Path) -> int:
    return size(f"squeeze -q --stdout {options}", folder)


def kept_size(name: str, peer: str, command: str) -> int:
    """The peers are slow, so their sizes are kept beside the set."""
    unseen = source_set(f"{name}-eval")
    kept = unseen.with_suffix(f".{peer}")
    if not kept.exists():
        kept.write_text(str(size(command, unseen)))
    return int(kept.read_text())


def tuned_size(name: str) -> int:
    train = source_set(f"{name}-train")
    dictionary = train.with_suffix(".tuned")
    if not dictionary.exists():
        shell(f"zstd {TUNED} -r . -o '{dictionary}'", train)
    return kept_size(name, "zstd", f"zstd -19 -c -D '{dictionary}'")


def beside_peers(_: Path) -> None:
    def row(name: str) -> list[str]:
        train, unseen = source_set(f"{name}-train"), source_set(f"{name}-eval")
        original = sum(path.stat().st_size for path in files(unseen))
        own, zstd = squeezed(f"-m {name}", unseen), tuned_size(name)
        brotli = kept_size(name, "brotli", "-n1 brotli -Zc")
        projects = ", ".join(str(len(list(folder.iterdir()))) for folder in (train, unseen))
        shares = [f"{n / original:.2%}" for n in (own, squeezed(f"-m {name} -9", unseen), zstd)]
        ratios = [f"{brotli / original:.2%}", f"{own / zstd:.3f}", f"{own / brotli:.3f}"]
        return [f"`{name}`", projects, f"{original / 1e6:.1f}", *shares, *ratios]

    heading = ["Model", "Projects: train, eval", "Eval MB", "Default level", "-9", "Tuned zstd"]
    table([*heading, "brotli -11", "To tuned zstd", "To brotli"], map(row, kinds.KINDS))


def through_a_pipe(work: Path) -> None:
    """A name that tells nothing is treated as a pipe is, and spares a process for each file."""
    rows, totals = [], [0, 0]
    for name in rebuild.recipes():
        folder = work / name
        folder.mkdir()
        for number, path in enumerate(files(source_set(f"{name}-eval"))):
            (folder / str(number)).write_bytes(path.read_bytes())
        piped = subprocess.check_output(["squeeze", "-q"], input=(folder / "0").read_bytes())
        assert piped == subprocess.check_output(["squeeze", "-q", "--stdout", folder / "0"])
        chosen, named = squeezed("", folder), squeezed(f"-m {name}", folder)
        rows.append([f"`{name}`", f"{chosen / named - 1:+.2%}"])
        totals = [totals[0] + chosen, totals[1] + named]
    table(["Set", "Larger by"], [*rows, ["all", f"{totals[0] / totals[1] - 1:+.2%}"]])


def with_other_sheet(name: str, recipe: rebuild.Recipe, purpose: str, work: Path) -> str:
    """The size of a set with a sheet made by that recipe, as a ratio to the built-in model's."""
    if recipe == rebuild.recipes()[name]:
        return "built in"
    sheet = work / "-".join(recipe)
    if not sheet.exists():
        sheet.write_bytes(rebuild.trained(recipe))
    folder = source_set(f"{name}-{purpose}")
    return f"{squeezed(f'-f {sheet}', folder) / squeezed(f'-m {name}', folder):.3f}"


def by_tokens(work: Path) -> None:
    def row(name: str) -> list[str]:
        recipes = (rebuild.recipes()[name]._replace(tokens=tokens) for tokens in TOKEN_COUNTS)
        return [f"`{name}`", *(with_other_sheet(name, recipe, "dev", work) for recipe in recipes)]

    table(["Model", *TOKEN_COUNTS], map(row, kinds.KINDS))


def from_more_projects(work: Path) -> None:
    def row(name: str) -> list[str]:
        recipe = rebuild.recipes()[name]._replace(set_name=f"{name}-wide")
        return [f"`{name}`", *(with_other_sheet(name, recipe, on, work) for on in ("dev", "eval"))]

    table(["Model", "On dev", "On eval"], map(row, ["c", "cpp"]))
