"""Spark takes only batches whose schema equals its own, down to the names."""

import inspect

import pyarrow as pa
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType


def arrow_schema(schema: StructType) -> pa.Schema:
    # Spark 4.0 has no such parameter, and 4.3 needs it.
    if "timezone" in inspect.signature(to_arrow_schema).parameters:
        return to_arrow_schema(schema, timezone="UTC")
    return to_arrow_schema(schema)


def as_schema(arrays: list[pa.Array], schema: pa.Schema) -> pa.RecordBatch:
    """Raises if a value would change, or is null where the schema allows none."""
    for array, field in zip(arrays, schema, strict=True):
        if array.null_count > 0 and not field.nullable:
            raise ValueError(f'The column "{field.name}" has nulls. Make it nullable in the schema.')
    cast = [array.cast(field.type) for array, field in zip(arrays, schema, strict=True)]
    return pa.RecordBatch.from_arrays(cast, schema=schema)
