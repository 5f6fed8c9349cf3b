"""The large tree's archive behind Debian's nginx on loopback, at once and with a delay."""

import contextlib
import random
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import large
import large_search
from measure import shell, table
from programs import must_agree, own, packed, timed

DELAY_SECONDS = 0.03
READS = 20
# `echo_sleep` delays each request without holding up the others.
CONFIGURATION = """
load_module /usr/lib/nginx/modules/ngx_http_echo_module.so;
daemon off; master_process off; pid {work}/pid; error_log {work}/errors;
events {{}}
http {{
    log_format bytes $body_bytes_sent; access_log {work}/log bytes;
    client_body_temp_path {work}; proxy_temp_path {work}; fastcgi_temp_path {work};
    uwsgi_temp_path {work}; scgi_temp_path {work};
    server {{
        listen 127.0.0.1:{port}; root {root};
        location /late/ {{ echo_sleep {delay}; echo_exec /x.sqar; }}
    }}
}}
"""


@contextlib.contextmanager
def nginx(root: Path, work: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    text = CONFIGURATION.format(work=work, port=port, root=root, delay=DELAY_SECONDS)
    (work / "nginx.conf").write_text(text)
    with subprocess.Popen(["nginx", "-e", work / "errors", "-c", work / "nginx.conf"]) as server:
        try:
            while not (work / "pid").exists() and server.poll() is None:
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


class Fetch(NamedTuple):
    requests: int
    bytes: int
    local_seconds: float
    seconds: float
    late_seconds: float


Command = Callable[[str], list[str | Path]]


def fetch(command: Command, archive: Path, origin: str, work: Path) -> Fetch:
    """Runs a command on the file, on its URL, and on the URL with the delay."""
    runs = []
    for place in (str(archive), f"{origin}/x.sqar", f"{origin}/late/x.sqar"):
        shell("rm -rf out; : > log", work)
        runs.append(timed([own(), *command(place)], work, 0))
    must_agree(command(""), *(run.output for run in runs))
    sizes = [int(line) for line in (work / "log").read_text().split()]
    return Fetch(len(sizes), sum(sizes), runs[0].seconds, runs[1].seconds, runs[2].seconds)


def row(name: str, fetches: list[Fetch], archive: Path) -> list[str]:
    requests, size, *seconds = (geometric_mean(column) for column in zip(*fetches))
    most = Fetch(*map(max, zip(*fetches)))
    shares = [f"{100 * it / archive.stat().st_size:.2f}%" for it in (size, most.bytes)]
    return [
        name,
        f"{requests:.0f} ({most.requests})",
        f"{size / 1e3:,.0f} ({most.bytes / 1e3:,.0f})",
        f"{shares[0]} ({shares[1]})",
        *(f"{it:.3g}" for it in seconds),
    ]


def over_http(work: Path) -> None:
    tree = large.tree()
    archive = packed(own(), tree).archive
    small = [it for it in large.regular_files() if 0 < it.stat().st_size <= 16384]

    def cat(file: Path) -> Command:
        return lambda place: ["cat", place, file.relative_to(tree.parent)]

    def grep(pattern: str) -> Command:
        return lambda place: ["grep", "-n", "-e", pattern, place]

    jobs: dict[str, list[Command]] = {
        "`cat` of a small member": list(map(cat, random.Random(1).sample(small, READS))),
        "`grep ext4_mb_new_blocks`": [grep("ext4_mb_new_blocks")],
        **{
            f"`grep`: {it}": list(map(grep, large_search.literals(it))) for it in large_search.KINDS
        },
        "`test`": [lambda place: ["test", "-q", place]],
        "`extract` of everything": [lambda place: ["extract", "-q", "-C", "out", place]],
    }
    with nginx(archive.parent, work) as origin:
        rows = (
            row(name, [fetch(command, archive, origin, work) for command in commands], archive)
            for name, commands in jobs.items()
        )
        seconds = ["seconds: a file", "loopback", f"{1000 * DELAY_SECONDS:.0f} ms more a request"]
        table(["Mean (most)", "requests", "KB", "of the archive", *seconds], rows)
    shell(f"diff -r --no-dereference {tree} out/{tree.name}", work)
