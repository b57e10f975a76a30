"""Streaming reads of a change feed. An offset names the last batch that has been read."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql.datasource import DataSourceStreamReader, InputPartition
from pyspark.sql.types import StructType

from .arrow import arrow_schema, as_schema
from .engine import ask, running

# Without a trigger, Spark asks a hundred times a second.
SECONDS_BETWEEN_LOOKS = 1


class FeedReader(DataSourceStreamReader):
    def __init__(self, feed: str, schema: StructType, is_users_schema: bool) -> None:
        self.feed = feed
        self.schema = schema
        self.is_users_schema = is_users_schema
        self.latest: dict[str, Any] = self.initialOffset()
        self.next_look = 0.0

    def initialOffset(self) -> dict[str, Any]:
        return {"batch": 0}

    def latestOffset(self) -> dict[str, Any]:  # type: ignore[override]
        time.sleep(max(0, self.next_look - time.monotonic()))
        self.latest = ask("feed-latest", feed=self.feed, known=self.latest)
        self.next_look = time.monotonic() + SECONDS_BETWEEN_LOOKS
        return dict(self.latest)

    def partitions(self, start: dict[str, Any], end: dict[str, Any]) -> list[InputPartition]:
        batches = ask("feed-files", feed=self.feed, start=start, end=end)
        files = [file for batch in batches for file in batch]
        # A batch has each key once. Several may not, and only one task keeps them in order.
        if len(files) == 0 or sum(1 for batch in batches if batch) > 1:
            return [InputPartition(files)]
        return [InputPartition([file]) for file in files]

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        schema = arrow_schema(self.schema)
        for file in partition.value:
            for batch in self.batches_of(file):
                yield as_schema([column_of(batch, field) for field in schema], schema)

    def batches_of(self, file: dict[str, Any]) -> Iterator[pa.RecordBatch]:
        with tempfile.TemporaryFile() as copy:
            with running("feed-file", {"feed": self.feed, "file": file}) as pipes:
                shutil.copyfileobj(pipes.from_engine, copy)
            parquet = pq.ParquetFile(copy)
            self.expect_known(parquet.schema_arrow)
            yield from parquet.iter_batches()

    def expect_known(self, stored: pa.Schema) -> None:
        """A column or a field that was added after the query began would be dropped."""
        known = set(paths_in(arrow_schema(self.schema)))
        new = [path for path in paths_in(stored) if path not in known]
        if self.is_users_schema:
            new = [path for path in new if path[0] in self.schema.names]
        if new:
            raise RuntimeError(
                f'The feed has "{".".join(new[0])}", which this query lacks. If that is new, restart the query. '
                "If the table has since dropped it, name the columns that you want with schema()."
            )


def paths_in(fields: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for field in fields:
        yield (*above, field.name)
        for struct in structs_in(field.type):
            yield from paths_in(struct, (*above, field.name))


def structs_in(kind: pa.DataType) -> list[pa.DataType]:
    if pa.types.is_map(kind):
        return structs_in(kind.key_type) + structs_in(kind.item_type)
    if pa.types.is_list(kind):
        return structs_in(kind.value_type)
    return [kind] if pa.types.is_struct(kind) else []


def column_of(batch: pa.RecordBatch, field: pa.Field) -> pa.Array:
    """A batch from before a column was added has nulls there."""
    if field.name in batch.schema.names:
        return batch.column(field.name)
    return pa.nulls(batch.num_rows, field.type)
