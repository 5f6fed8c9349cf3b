"""Shares a task's rows out among archives, each of which can have only one member of a name.

The first row of each path goes straight to the first archive. The second goes to the second, and
so on, after waiting in a temporary file.
"""

import collections
import itertools
import operator
import tempfile
from collections.abc import Iterable, Iterator

Row = tuple[bytes, bytes]

# A writer holds about 450 bytes for each member, and the count of their names about 250.
_MOST_ROWS = 1_000_000


def share_out(rows: Iterable[Row], archive_bytes: int) -> Iterator[Iterator[Row]]:
    """The rows of each archive. Each must be read to its end before the next is asked for."""
    rest = iter(rows)
    for first in rest:
        some = itertools.chain([first], itertools.islice(rest, _MOST_ROWS - 1))
        for _, group in itertools.groupby(_numbered(some, archive_bytes), operator.itemgetter(0)):
            yield (row for _, row in group)


def _numbered(rows: Iterable[Row], archive_bytes: int) -> Iterator[tuple[int, Row]]:
    """Each row after the number of its archive."""
    number, size, current = 0, 0, 0
    for turn, row in _by_turn(rows):
        if turn != current or size >= archive_bytes:
            number, size, current = number + 1, 0, turn
        size += len(row[1])
        yield number, row


def _by_turn(rows: Iterable[Row]) -> Iterator[tuple[int, Row]]:
    """Each row after the number of earlier ones with its path, in the order of those numbers."""
    seen = collections.Counter[bytes]()
    waiting: list[tuple[int, int, int, bytes]] = []
    with tempfile.TemporaryFile() as spool:
        for path, content in rows:
            name = b"" if path == b"." else path.removeprefix(b"./")
            if turn := seen[name]:
                waiting.append((turn, spool.tell(), len(content), path))
                spool.write(content)
            else:
                yield turn, (path, content)
            seen[name] += 1
        for turn, start, length, path in sorted(waiting):
            spool.seek(start)
            yield turn, (path, spool.read(length))
