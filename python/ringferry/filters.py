"""Spark's filters as JSON. The engine decides which of them it can take."""

from datetime import datetime
from typing import Any


def filter_json(given: Any) -> dict[str, Any]:
    negated = False
    while type(given).__name__ == "Not":
        given = given.child
        negated = not negated
    name = type(given).__name__
    if name == "In":
        values = list(given.value)
    else:
        values = [given.value] if hasattr(given, "value") else []
    path = list(getattr(given, "attribute", ()))
    return {"name": name, "path": path, "negated": negated, "values": [value_json(value) for value in values]}


def value_json(value: Any) -> dict[str, str]:
    if isinstance(value, bytes | bytearray):
        return {"type": "bytes", "text": f"0x{value.hex()}"}
    if isinstance(value, datetime):
        return {"type": "datetime" if value.tzinfo else "wall clock", "text": value.isoformat()}
    return {"type": type(value).__name__, "text": str(value)}
