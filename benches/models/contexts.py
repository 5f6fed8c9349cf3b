"""What counted contexts give at --ultra, each file by itself."""

from pathlib import Path

import counted
import rebuild
from measure import files, shell, source_set, table
from sizes import squeezed, tuned_size

WITHOUT_COUNTS = "4fdf093"
# A frame that grows by no more than this has not got larger.
SLACK_BYTES = 2


def beside_peers(_: Path) -> None:
    def row(name: str) -> list[str]:
        unseen, zstd = source_set(f"{name}-eval"), tuned_size(name)
        original = sum(path.stat().st_size for path in files(unseen))
        ultra, nine = (squeezed(f"-m {name} {level}", unseen) for level in ("--ultra", "-9"))
        ratios = [f"{ultra / original:.2%}", f"{ultra / zstd:.3f}", f"{ultra / nine:.3f}"]
        return [f"`{name}`", counted.recipes()[name].kib, *ratios]

    heading = ["Model", "Table, KiB", "`--ultra`", "To tuned zstd", "To `-9`"]
    table(heading, map(row, counted.recipes()))


def beside_release(work: Path) -> None:
    """Beside the last release whose --ultra had no counts."""
    programs: list[Path | str] = [rebuild.program("squeeze", WITHOUT_COUNTS), "squeeze"]

    def sizes(program: Path | str, name: str) -> list[int]:
        shell(f"rm -rf set; cp -r '{source_set(f'{name}-eval')}' set", work)
        shell(f"'{program}' -q -r --rm --ultra -m {name} set", work)
        return [path.stat().st_size for path in files(work / "set")]

    def row(name: str) -> list[str]:
        before, now = (sizes(program, name) for program in programs)
        larger = sum(new > old + SLACK_BYTES for old, new in zip(before, now, strict=True))
        return [f"`{name}`", f"{sum(now) / sum(before):.3f}", f"{larger} of {len(now)}"]

    table(["Model", "Size", "Files that got larger"], map(row, counted.recipes()))
