"""moto as a stand-in for S3, on loopback, with a record of the requests that it gets."""

import contextlib
import logging
import os
import threading
import urllib.parse
from collections.abc import Iterable, Iterator
from typing import Any

from moto.server import create_backend_app  # type: ignore[attr-defined]
from pyarrow import fs
from werkzeug.serving import make_server

BUCKET, KEY, SECRET, REGION = "bucket", "key", "hush/hush", "us-east-1"
# With these, nothing looks for another host. Spark's executors must have them too.
ENVIRONMENT = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ACCESS_KEY_ID": KEY,
    "AWS_SECRET_ACCESS_KEY": SECRET,
    "AWS_DEFAULT_REGION": REGION,
    "no_proxy": "127.0.0.1",
}


class Store:
    """Its keys may do all but ask whether the bucket is there, as many real ones."""

    def __init__(self) -> None:
        self.requests: list[tuple[str, str]] = []
        self.address = ""
        self._moto = create_backend_app("s3")

    def __call__(self, request: dict[str, Any], respond: Any) -> Iterable[bytes]:
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"].strip("/")
        self.requests.append((method, path))
        if (method, path) == ("HEAD", BUCKET):
            respond("403 Forbidden", [("Content-Length", "0")])
            return []
        answer: Iterable[bytes] = self._moto(request, respond)
        return answer

    def uri(self, path: str, scheme: str = "s3") -> str:
        keys = f"{KEY}:{urllib.parse.quote(SECRET, safe='')}"
        settings = f"scheme=http&endpoint_override={self.address}&region={REGION}"
        return f"{scheme}://{keys}@{BUCKET}/{path}?{settings}"

    def system(self) -> fs.FileSystem:
        return fs.FileSystem.from_uri(self.uri(""))[0]


@contextlib.contextmanager
def serve() -> Iterator[Store]:
    os.environ.update(ENVIRONMENT)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    store = Store()
    create_backend_app("s3").test_client().put(f"/{BUCKET}")
    server = make_server("127.0.0.1", 0, store, threaded=True)
    store.address = f"127.0.0.1:{server.port}"
    thread = threading.Thread(target=server.serve_forever)
    thread.start()
    try:
        yield store
    finally:
        server.shutdown()
        thread.join()
