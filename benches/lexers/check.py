"""Compares what the trainer skips with what outside lexers call comments, strings and identifiers.

Fails if any byte of a comment or string survives, or under 99% of a set's identifiers do.
"""

import re
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import outside

sys.path += [str(Path(__file__).resolve().parents[1] / "programs")]

import repositories

KINDS = "c cpp csharp go java js php python ruby rust shell sql build"
LEAST_KEPT = 0.99
CORPUS = Path(__file__).resolve().parents[2] / "models" / "corpus.py"
SURVIVOR = re.compile(rb"[^\0\s]")
# The outside grammar fails to parse these, and then takes their code for strings.
MISREAD = (
    "libssh/tests/torture.c",  # an #ifdef inside an expression
    "lighttpd/src/buffer.c",  # a macro without a semicolon
    "active_record/templates/migration.rb",  # ERB
    "active_record/templates/migration_existing.rb",
    "fzf/shell/completion.bash",  # some forms of ${...}
    "fzf/shell/key-bindings.bash",
    "fzf/shell/completion.zsh",  # Zsh, and not Bash
    "fzf/shell/key-bindings.zsh",
    "taglib/taglib-config.cmd.cmake",  # a batch file
    "react/bridge/Inspector.kt",  # a constructor on a line of its own
    "react/common/mapbuffer/ReadableMapBuffer.kt",
    "react/packagerconnection/JSPackagerClient.kt",
    "react/views/image/ReactImageManager.kt",
)


@dataclass
class Tally:
    files: int = 0
    # Files that the outside lexer has no grammar for, or misreads.
    unread: int = 0
    hidden_bytes: int = 0
    leaks: list[str] = field(default_factory=list)
    identifiers: int = 0
    lost: Counter[Path] = field(default_factory=Counter)

    def kept(self) -> float:
        return 1 - self.lost.total() / max(self.identifiers, 1)


def our_view(lexer: subprocess.Popen[bytes], kind: str, path: Path, text: bytes) -> bytes:
    assert lexer.stdin and lexer.stdout
    lexer.stdin.write(f"{kind}\t{path.name}\t{len(text)}\n".encode() + text)
    lexer.stdin.flush()
    view = lexer.stdout.read(len(text))
    assert len(view) == len(text), f"the lexer failed on {path}"
    return view


def compare(path: Path, view: bytes, theirs: outside.Reading, tally: Tally) -> None:
    for start, end in theirs.hidden:
        tally.hidden_bytes += max(end - start, 0)
        if survivor := SURVIVOR.search(view, start, end):
            at = survivor.start()
            line = theirs.text.count(b"\n", 0, at) + 1
            tally.leaks.append(f"{path}:{line}: {theirs.text[at : min(end, at + 60)]!r}")
    tally.identifiers += len(theirs.identifiers)
    tally.lost[path] += sum(0 in view[start:end] for start, end in theirs.identifiers)


def check(lexer: subprocess.Popen[bytes], set_name: str) -> Tally:
    kind, tally = re.split("[-=]", set_name)[0], Tally()
    own_folder = set_name.partition("=")[2]
    if set_name in repositories.WITHOUT_MODEL:
        paths = repositories.sources_of(set_name)
    else:
        folder = Path(own_folder or subprocess.check_output([CORPUS, set_name], text=True).strip())
        paths = sorted(path for path in folder.rglob("*") if path.is_file())
    for path in paths:
        text = path.read_bytes().removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
        tally.files += 1
        is_readable = 0 not in text and not path.as_posix().endswith(MISREAD)
        if is_readable and (theirs := outside.read(kind, path.name, text)):
            compare(path, our_view(lexer, kind, path, text), theirs, tally)
        else:
            tally.unread += 1
    return tally


def main(program: str, set_names: list[str]) -> int:
    print(
        "| Set | Files | Not compared | Bytes in comments and strings | Leaks | Identifiers | Kept |"
    )
    print("|---|---|---|---|---|---|---|")
    faults = []
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as lexer:
        for name in set_names:
            tally = check(lexer, name)
            counts = [tally.files, tally.unread, tally.hidden_bytes, len(tally.leaks)]
            cells = " | ".join(f"{count:,}" for count in [*counts, tally.identifiers])
            print(f"| `{name}` | {cells} | {tally.kept():.2%} |", flush=True)
            faults += tally.leaks
            if not tally.hidden_bytes or not tally.identifiers:
                faults.append(f"{name}: nothing was compared")
            if tally.kept() < LEAST_KEPT:
                faults += [f"{path}: {lost} lost" for path, lost in tally.lost.most_common(5)]
    print(*faults, sep="\n", end="\n" if faults else "", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    every_set = [*(f"{kind}-eval" for kind in KINDS.split()), *repositories.WITHOUT_MODEL]
    sys.exit(main(sys.argv[1], sys.argv[2:] or every_set))
