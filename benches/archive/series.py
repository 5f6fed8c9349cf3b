"""Fetches the series of releases in series.tsv, and makes what they are measured against."""

import hashlib
import io
import lzma
import shutil
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import corpus
import trees
from cache import kept, kept_number
from measure import shell

ROOT = corpus.ROOT / "series"
# No setting of the user's has a say, and the commits are the same on every day.
GIT = (
    "env GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1"
    " GIT_AUTHOR_DATE='@0 +0000' GIT_COMMITTER_DATE='@0 +0000'"
    " git -c user.name=series -c user.email=series -c gc.auto=0 -c maintenance.auto=false"
)


class Series(NamedTuple):
    set_name: str
    origin: str
    name: str
    versions: list[str]

    @property
    def folder(self) -> Path:
        return ROOT / self.set_name / self.name

    @property
    def key(self) -> str:
        """Changes with the list of releases."""
        return f"{self.name}-{hashlib.sha256(str(self.versions).encode()).hexdigest()[:8]}"

    def release(self, version: str) -> str:
        return f"{self.name}-{version}"

    def tarball(self, version: str) -> Path:
        """All the files of a release, in one top folder and with all times 0."""

        def fetch(path: Path) -> None:
            package = corpus.Package("", self.origin, self.name, version, ".")
            with tempfile.TemporaryDirectory() as work:
                contents = dict(trees.contents(corpus.download(package, Path(work))))
            with tarfile.open(path, "w:gz", compresslevel=1, format=tarfile.GNU_FORMAT) as tar:
                for name, content in sorted(contents.items()):
                    member = tarfile.TarInfo(f"{self.release(version)}/{name}")
                    member.size = len(content)
                    tar.addfile(member, io.BytesIO(content))

        return kept(self.folder / f"{self.release(version)}.tar.gz", fetch)

    def published(self, version: str) -> Path:
        """The file as its registry serves it."""

        def fetch(folder: Path) -> None:
            package = corpus.Package("", self.origin, self.name, version, ".")
            folder.mkdir()
            with tempfile.TemporaryDirectory() as work:
                shutil.copy(corpus.download(package, Path(work)), folder)

        return next(kept(self.folder / "published" / version, fetch).iterdir())

    def tarballs(self) -> list[Path]:
        return [self.tarball(version) for version in self.versions]

    def contents(self) -> Iterator[tuple[str, bytes]]:
        for tarball in self.tarballs():
            yield from trees.contents(tarball)

    def unpacked_size(self) -> int:
        return kept_number(
            f"unpacked {self.key}", lambda: sum(len(content) for _, content in self.contents())
        )

    def repository(self) -> Path:
        """A bare one, with a commit for each release that is tagged with the release's name."""

        def make(path: Path) -> None:
            shell(f"{GIT} init -q --bare {path}", path.parent)
            for version in self.versions:
                release = self.release(version)
                git = f"{GIT} --git-dir={path} --work-tree={release}"
                shell(
                    f"tar -xf {self.tarball(version)}; rm -f {path}/index; {git} add -Af;"
                    f" {git} commit -q --allow-empty -m {release}; {git} tag {release};"
                    f" rm -r {release}",
                    path.parent,
                )
            shell(f"{GIT} -c pack.threads=1 gc -q --aggressive --prune=now", path)

        return kept(ROOT / "git" / f"{self.key}.git", make)

    def git_size(self) -> int:
        return sum(pack.stat().st_size for pack in self.repository().glob("objects/pack/*.pack"))

    def solid_xz_size(self) -> int:
        """`xz -6` on the different contents, sorted by path and then by release, with no index."""

        def measure() -> int:
            first_names: dict[bytes, str] = {}
            for name, content in self.contents():
                first_names.setdefault(content, name)
            ordered = sorted(first_names, key=first_names.__getitem__)
            return len(lzma.compress(b"".join(ordered), preset=6))

        return kept_number(f"solid xz {self.key}", measure)


def of_set(set_name: str) -> list[Series]:
    lines = Path(__file__).with_name("series.tsv").read_text().splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    every = (Series(it, origin, name, versions.split()) for it, origin, name, versions in rows)
    return [series for series in every if series.set_name == set_name]
