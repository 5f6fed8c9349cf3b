"""A compressor for source code, which knows the language before the first byte.

`squeeze.arrow` works on PyArrow's columns, and `squeeze.spark` on Spark's. `squeeze.fsspec` has
archives as a file system.
"""

from ._archive import Archive, Line, MemberInfo
from ._archive_writer import ArchiveWriter
from ._compression import offer_to_fsspec as _offer_to_fsspec
from ._errors import Error, TruncatedError
from ._file import SqueezeFile, open
from ._native import VERSION, Model, compress, compress_many, decompress, decompress_many
from ._training import train

__version__ = VERSION
__all__ = [
    "Archive",
    "ArchiveWriter",
    "Error",
    "Line",
    "MemberInfo",
    "Model",
    "SqueezeFile",
    "TruncatedError",
    "compress",
    "compress_many",
    "decompress",
    "decompress_many",
    "open",
    "train",
]

_offer_to_fsspec()
