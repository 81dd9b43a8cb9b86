"""Rebuild a record from JSON, checking each value against its field's type."""

import math
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin


def decode(kind: Any, value: Any, name: str) -> Any:
    """``value`` as a ``kind``, or a ValueError that names the field."""
    origin, arguments = _structure(kind)
    if origin is UnionType:
        return None if value is None else decode(arguments[0], value, name)
    if origin is tuple and type(value) is list:
        return tuple(decode(arguments[0], item, name) for item in value)
    if origin is float and type(value) in (int, float):
        if math.isfinite(value):
            return float(value)
    elif type(value) is origin:
        return value
    elif is_dataclass(kind) and type(value) is dict:
        return _record(kind, value)
    raise ValueError(f"{name} cannot be {value!r:.40}")


def _record(kind: Any, data: dict[str, Any]) -> Any:
    values = {}
    for entry in fields(kind):
        if entry.name in data:
            values[entry.name] = decode(entry.type, data[entry.name], entry.name)
        elif entry.default is MISSING and entry.default_factory is MISSING:
            raise ValueError(f"{entry.name} is missing")
    return kind(**values)


@cache
def _structure(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    return get_origin(kind) or kind, get_args(kind)
