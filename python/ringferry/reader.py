"""Batch reads: the driver has the engine plan, and each task streams its units from an engine of its own."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa
from pyspark.sql.datasource import DataSourceReader, InputPartition
from pyspark.sql.types import StructType

from .arrow import arrow_schema, as_schema
from .engine import ask, engine_pipe, running
from .filters import filter_json


class TableReader(DataSourceReader):
    def __init__(self, options: dict[str, str], schema: StructType, is_users_schema: bool) -> None:
        self.options = options
        self.schema = schema
        self.is_users_schema = is_users_schema

    def make_plan(self, filters: list[dict[str, Any]]) -> None:
        """Spark sends the reader to its tasks before it asks for the partitions."""
        given = {"schema": self.schema.jsonValue()} if self.is_users_schema else {}
        planned = ask("plan", options=self.options, filters=filters, **given)
        found = StructType.fromJson(planned["schema"])
        # The engine has checked a user's schema, and gives its columns in that order under the table's names.
        self.columns = found.names[: len(self.schema)] if self.is_users_schema else self.schema.names
        if not self.is_users_schema and any(field not in found.fields for field in self.schema):
            raise ValueError("The table's columns have changed since load() was called. Call it again.")
        self.plan = planned["plan"]
        self.units_of_tasks = planned["partitions"] or [[]]

    def partitions(self) -> list[InputPartition]:
        return [InputPartition(units) for units in self.units_of_tasks]

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        schema = arrow_schema(self.schema)
        with running("read", {"plan": self.plan, "units": partition.value}) as pipes:
            for batch in batches_from(pipes.from_engine):
                yield as_schema([batch.column(name) for name in self.columns], schema)


class FilteringReader(TableReader):
    def pushFilters(self, filters: list[Any]) -> Iterable[Any]:
        """Spark gets them all back and tests them again, so the engine need only keep the rows that they keep."""
        self.make_plan([filter_json(each) for each in filters])
        return filters


def batches_from(pipe: Any) -> Iterator[pa.RecordBatch]:
    with engine_pipe():
        yield from pa.ipc.open_stream(pipe)
