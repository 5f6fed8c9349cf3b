"""Spark takes the `DefaultSource` of each package whose name starts with `pyspark_`."""

import importlib.util

# Spark imports this for every user of its data sources, so it must not fail without PyArrow.
if importlib.util.find_spec("pyarrow") is not None:
    from squeeze.spark import SqarDataSource

    DefaultSource = SqarDataSource
