"""Paths and URIs, as file systems that `pyarrow.fs` opens. A URI may hold a secret."""

import os
import re

import pyarrow as pa
from pyarrow import fs

from squeeze import Error

# Hadoop's names for S3.
_HADOOP_S3 = re.compile(r"^s3[an]://", re.IGNORECASE)
# Read as a host, a port and a path, such a secret would come back in the store's messages.
_SECRET_WITH_SLASH = re.compile(r"s3://[^/@]*:[^/@]*/[^?]*@", re.IGNORECASE)


def absolute(location: str) -> str:
    """A URI as it is, and a path as from the root: executors run in other folders."""
    return location if re.match(r"[a-zA-Z][\w+.-]+:/", location) else os.path.abspath(location)


def shown(location: str) -> str:
    """For messages: a URI without its user, password and query."""
    if os.path.isabs(location):
        return location
    scheme, slashes, rest = location.partition("//")
    before, at, after = rest.rpartition("@")
    if at and re.search(r"\?\w+=", before):
        # The "@" may be the query's, and then a password can be anywhere around it.
        return f"{scheme}{slashes}..."
    return f"{scheme}{slashes}{after}".partition("?")[0]


def resolve(location: str) -> tuple[fs.FileSystem, str]:
    if os.path.isabs(location):
        return fs.LocalFileSystem(), location
    uri = _HADOOP_S3.sub("s3://", location)
    if _SECRET_WITH_SLASH.match(uri):
        raise Error(f"{shown(location)}: write a / in the secret key as %2F")
    try:
        system, path = fs.FileSystem.from_uri(uri)
    except (pa.ArrowException, OSError) as cause:
        kind = type(cause) if isinstance(cause, OSError) else Error
        failure = kind(f"{shown(location)}: {str(cause).replace(uri, shown(location))}")
    else:
        return system, path
    # Raised out here, it does not carry PyArrow's exception, which quotes the whole URI.
    raise failure
