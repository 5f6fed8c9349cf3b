"""The data source "sqar", and its options."""

import json

from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource
from pyspark.sql.types import StructType

import squeeze
from squeeze._arguments import as_model

from ._locations import absolute
from ._reader import Reader
from ._writer import Writer


class SqarDataSource(DataSource):
    """Archives as rows of `path` and `content`."""

    @classmethod
    def name(cls) -> str:
        return "sqar"

    def schema(self) -> str:
        return "path string, content binary"

    def _locations(self) -> list[str]:
        locations = json.loads(self.options.get("paths", "[]"))
        locations += [self.options["path"]] if "path" in self.options else []
        if not locations:
            raise squeeze.Error("no location is given: pass one to load() or save()")
        return [absolute(location) for location in locations]

    def _number(self, option: str) -> int | None:
        value = self.options.get(option)
        if value is not None and not (value.isdecimal() and int(value) > 0):
            raise squeeze.Error(f"the option {option} is {value!r}, and not a number above 0")
        return None if value is None else int(value)

    def reader(self, schema: StructType) -> Reader:
        partition_bytes = self._number("partitionBytes") or 8 << 20
        return Reader(self._locations(), schema, partition_bytes, self._number("maxSize"))

    def writer(self, schema: StructType, overwrite: bool) -> Writer:
        return Writer(
            self._locations()[0],
            schema,
            overwrite=overwrite,
            level="ultra" if self.options.get("level") == "ultra" else self._number("level") or 3,
            sheet=as_model(self.options.get("sheet")),
            archive_bytes=self._number("archiveBytes") or 1 << 30,
        )


def register(spark: SparkSession) -> None:
    """Makes "sqar" known to a Spark whose own Python did not have this package when it started."""
    spark.dataSource.register(SqarDataSource)
