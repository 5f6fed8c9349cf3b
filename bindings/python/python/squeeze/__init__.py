"""A compressor for source code, which knows the language before the first byte.

`squeeze.arrow` works on PyArrow's columns, and `squeeze.spark` on Spark's. `squeeze.fsspec` has
archives as a file system.
"""

from ._archive import Archive
from ._archive_writer import ArchiveWriter, repack
from ._compression import offer_to_fsspec as _offer_to_fsspec
from ._errors import Error, TruncatedError
from ._file import SqueezeFile, open
from ._native import VERSION, Model, compress, compress_many, decompress, decompress_many
from ._records import Difference, Line, Loss, MemberInfo, Original, Repaired, Run
from ._repair import repair
from ._training import train

__version__ = VERSION
__all__ = [
    "Archive",
    "ArchiveWriter",
    "Difference",
    "Error",
    "Line",
    "Loss",
    "MemberInfo",
    "Model",
    "Original",
    "Repaired",
    "Run",
    "SqueezeFile",
    "TruncatedError",
    "compress",
    "compress_many",
    "decompress",
    "decompress_many",
    "open",
    "repack",
    "repair",
    "train",
]

_offer_to_fsspec()
