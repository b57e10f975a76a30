"""The classes that are registered with Spark."""

import traceback
from typing import Any, ClassVar

from pyspark.sql.datasource import DataSource
from pyspark.sql.types import StructType

from .engine import ask
from .feed import FeedReader
from .reader import FilteringReader, TableReader
from .writer import StreamWriter, TableWriter


class CassandraDataSource(DataSource):
    """The format "ringferry"."""

    defaults: ClassVar[dict[str, str]] = {}
    # Spark asks for the schema only if the user gives none.
    is_users_schema = True

    @classmethod
    def name(cls) -> str:
        return "ringferry"

    def schema(self) -> StructType:
        self.is_users_schema = False
        options = self.all_options()
        return StructType.fromJson(ask("feed-schema" if "feed" in options else "schema", options=options))

    def reader(self, schema: StructType) -> TableReader:
        if "feed" in self.options:
            raise ValueError("A `feed` is read with spark.readStream. To read the table as it is, drop `feed`.")
        if is_pushing_filters():
            return FilteringReader(self.all_options(), schema, self.is_users_schema)
        reader = TableReader(self.all_options(), schema, self.is_users_schema)
        reader.make_plan([])
        return reader

    def streamReader(self, schema: StructType) -> FeedReader:
        options = self.all_options()
        stored = StructType.fromJson(ask("feed-schema", options=options))
        for field in schema if self.is_users_schema else []:
            if field.name not in stored.names or not has_same_type(field, stored[field.name]):
                raise ValueError(
                    f"A stream's schema picks columns of the feed with their own types, and {field.simpleString()} "
                    f"is not among {stored.simpleString()}. To change a type, cast it after load()."
                )
        return FeedReader(options["feed"], schema, self.is_users_schema)

    def writer(self, schema: StructType, overwrite: bool) -> TableWriter:
        writer = TableWriter(self.all_options(), schema, overwrite)
        writer.check()
        return writer

    def streamWriter(self, schema: StructType, overwrite: bool) -> StreamWriter:
        writer = StreamWriter(self.all_options(), schema, overwrite)
        writer.check()
        return writer

    def all_options(self) -> dict[str, str]:
        return {**self.defaults, **{name.lower(): value for name, value in self.options.items()}}


class PyCassandraDataSource(CassandraDataSource):
    """The format "pycassandra", which gives collections and UDTs as JSON strings."""

    defaults: ClassVar[dict[str, str]] = {"complex_types": "json"}

    @classmethod
    def name(cls) -> str:
        return "pycassandra"


def has_same_type(a: Any, b: Any) -> bool:
    return bool(a.dataType.simpleString() == b.dataType.simpleString())


def is_pushing_filters() -> bool:
    """With its pushdown setting off, Spark refuses a reader that takes filters. Only the caller shows the setting."""
    return any("data_source_pushdown_filters" in frame.filename for frame in traceback.extract_stack())
