"""`repair`, which saves what a damaged archive still holds."""

import os
import warnings
from collections.abc import Iterable, Mapping

from . import _native
from ._archive import shown_url
from ._arguments import Path, Sheet, as_model, decode_name, is_path
from ._options import Level, Writing
from ._records import Loss, Repaired


def repair(
    damaged: Path,
    mended: Path,
    *,
    copies: Iterable[Path] = (),
    force: bool = False,
    headers: Mapping[str, str] | None = None,
    timeout: float | None = None,
    level: Level = 3,
    sheet: Sheet | None = None,
    block_size: int | None = None,
    filters: bool = True,
    threads: int | None = None,
) -> Repaired:
    """Writes a sound archive with every member that can still be read, as `sqar repair` does.

    A loss is no error, so look at `losses`. The damaged parts are taken from `copies`, which are
    paths or URLs, where those have them. `force` replaces `mended` if it exists. The options from
    `level` on are for an archive that cannot be restored byte for byte.
    """
    if is_path(copies):
        raise TypeError("copies is a list of paths or URLs, and not one")
    sources: list[_native._Copy] = []
    for copy in copies:
        url = shown_url(copy)
        fields = list((headers or {}).items())
        sources.append((os.fsdecode(copy), url, fields, timeout) if url else copy)
    writing = Writing(level, as_model(sheet), block_size, filters, threads)
    members, lost, is_exact, losses, heard = _native.repair(
        damaged, mended, sources, bool(force), writing
    )
    for warning in heard:
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    named = [Loss(kind, _decoded(name), _decoded(end), text) for kind, name, end, text in losses]
    return Repaired(members, lost, is_exact, named)


def _decoded(name: bytes | None) -> str | None:
    return None if name is None else decode_name(name)
