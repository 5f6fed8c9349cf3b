"""Builds the tars and zips that no tool would write. Its argument is a script to run with these."""

import io
import struct
import sys
import tarfile
import textwrap
import zipfile
from pathlib import Path

END = bytes(1024)


def padded(data):
    return data + bytes(-len(data) % 512)


def member(name, data=b"", kind=tarfile.REGTYPE, **fields):
    info = tarfile.TarInfo(name)
    info.size, info.type = len(data), kind
    for field, value in fields.items():
        setattr(info, field, value)
    return info.tobuf(tarfile.GNU_FORMAT) + padded(data)


def record(key, value):
    rest = b" " + key + b"=" + value + b"\n"
    size = len(rest) + len(str(len(rest) + len(str(len(rest)))))
    return str(size).encode() + rest


def pax(*records, kind=tarfile.XHDTYPE):
    return member("pax", b"".join(records), kind)


def patched(blocks, offset, field):
    """With other bytes in the first header, and its checksum made right."""
    blocks = bytearray(blocks)
    blocks[offset : offset + len(field)] = field
    blocks[148:156] = b" " * 8
    blocks[148:155] = b"%06o\0" % sum(blocks[:512])
    return bytes(blocks)


class Pipe(io.RawIOBase):
    """A zip that is written here gets data descriptors."""

    def __init__(self):
        self.data = b""

    def write(self, data):
        self.data += data
        return len(data)


def zipped(members, method=zipfile.ZIP_DEFLATED, system=3):
    """Each member is a name, a content and a Unix mode."""
    pipe = Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, data, mode in members:
            info = zipfile.ZipInfo(name, (2001, 2, 3, 4, 5, 6))
            info.compress_type, info.create_system = method, system
            archive.writestr(info, data)
            info.external_attr = mode << 16
    return pipe.data


def with_first_listed(data, offset, number):
    """With another 16-bit field in the first record of a zip's directory."""
    at = data.index(b"PK\1\2") + offset
    return data[:at] + struct.pack("<H", number) + data[at + 2 :]


def write(name, *parts):
    Path(name).write_bytes(b"".join(parts))


def read(name):
    return Path(name).read_bytes()


exec(textwrap.dedent(sys.argv[1]))  # noqa: S102
