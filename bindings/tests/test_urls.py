"""An `Archive` over a URL, from a server on 127.0.0.1."""

import http.server
import io
import multiprocessing
import pickle
import re
import threading

import pytest

import squeeze


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    wbufsize = -1

    def do_GET(self):
        body, status, headers = self.server.archive, 200, {}
        if self.headers["Authorization"] != "Bearer 1":
            body, status = b"", 403
        elif self.path.startswith("/missing"):
            body, status = b"", 404
        elif self.path.startswith("/ranges"):
            first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
            last = min(last, len(body) - 1)
            headers["Content-Range"] = f"bytes {first}-{last}/{len(body)}"
            body, status = body[first : last + 1], 206
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


TOKEN = {"Authorization": "Bearer 1"}


@pytest.fixture(scope="module")
def origin(sources):
    file = io.BytesIO()
    with squeeze.ArchiveWriter(file) as writer:
        for name, text in sources.items():
            writer.writestr(name, text)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.archive = file.getvalue()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_url_is_read_searched_and_pickled(origin, sources):
    archive = squeeze.Archive(f"{origin}/ranges?key=secret", headers=TOKEN)
    assert dict(archive) == sources
    assert [line.name for line in archive.grep("^default-run")] == ["Cargo.toml"]
    assert pickle.loads(pickle.dumps(archive))["Cargo.toml"] == sources["Cargo.toml"]
    assert repr(archive) == f"<squeeze.Archive '{origin}/ranges'>"


def test_forked_readers_share_no_connection(origin, sources):
    archive = squeeze.Archive(f"{origin}/ranges", headers=TOKEN, cache_size=0)

    def read_all():
        assert dict(archive) == sources

    children = [multiprocessing.get_context("fork").Process(target=read_all) for _ in range(3)]
    for child in children:
        child.start()
    read_all()
    for child in children:
        child.join()
    assert [child.exitcode for child in children] == [0, 0, 0]


def test_a_refusal_is_an_os_error_without_the_secrets(origin):
    secret = origin.replace("//", "//me:secret@") + "/missing?key=secret"
    with pytest.raises(FileNotFoundError) as missing:
        squeeze.Archive(secret, headers=TOKEN)
    assert str(missing.value) == f"{origin}/missing: the server answers 404 Not Found"
    with pytest.raises(PermissionError, match="403"):
        squeeze.Archive(f"{origin}/ranges")
    with pytest.raises(ValueError, match="timeout"):
        squeeze.Archive(f"{origin}/ranges", timeout=0)


def test_a_server_that_ignores_ranges_gives_a_warning(origin, sources):
    with pytest.warns(RuntimeWarning, match="ignores ranges"):
        assert dict(squeeze.Archive(f"{origin}/whole", headers=TOKEN)) == sources
