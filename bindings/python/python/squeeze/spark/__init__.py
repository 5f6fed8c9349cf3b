"""squeeze on Spark: functions for columns, training, and the data source "sqar".

Executors need this package too.
"""

from ._functions import compress, decompress
from ._source import SqarDataSource, register
from ._training import train

__all__ = ["SqarDataSource", "compress", "decompress", "register", "train"]
