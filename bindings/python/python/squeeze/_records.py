"""What an archive's methods return."""

from typing import Literal, NamedTuple


class MemberInfo(NamedTuple):
    """What the index says of a member. A name may start with "/" or lead through ".."."""

    name: str
    kind: Literal["file", "folder", "link"]
    size: int
    mode: int
    mtime_ns: int
    target: str | None


class Original(NamedTuple):
    """A file that the archive can make again. `release` is the folder of its members, if it has any.

    One that `is_whole` is stored as it is, and takes nothing from those.
    """

    name: str
    size: int
    sha256: str
    release: str | None
    is_whole: bool


class Line(NamedTuple):
    """A line that `Archive.grep` has found. It is numbered from 1, and has no LF."""

    name: str
    number: int
    text: bytes


class Run(NamedTuple):
    """A line that `path` has in each top folder from `first` to `last`, and its number in `last`.

    For a file that lies in no folder, those two are "".
    """

    first: str
    last: str
    path: str
    number: int
    text: bytes


class Difference(NamedTuple):
    """A file or link that differs. The counts of lines are None where the patch only says that."""

    name: str
    patch: bytes
    added: int | None
    removed: int | None


class Loss(NamedTuple):
    """One way in which a repaired archive differs from what was committed.

    A "member" is left out. For "names", the index is gone from `name` to before `next`, or to the
    end. An "older" member is as an earlier commit had it. A "commit" has lost its root, so members
    of any name may be missing, out of date, or back after they were removed. An "original" is
    left out.
    """

    kind: Literal["member", "names", "older", "commit", "original", "other"]
    name: str | None
    next: str | None
    message: str


class Repaired(NamedTuple):
    """What `repair` has saved, and how many members it knows to be lost."""

    members: int
    lost: int
    is_exact: bool
    losses: list[Loss]
