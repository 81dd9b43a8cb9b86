"""Strict JSON in and out: no NaN, no infinity and no key given twice."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from opfcore._support.errors import FileError, InputError
from opfcore._support.files import read_text
from opfcore._support.pasting import pasting_hint
from opfcore._support.typing import FilePath


def to_json(document: object) -> str:
    """One line for each top-level entry. A number that is not finite becomes ``null``."""
    plain = _plain(document)
    if isinstance(plain, dict):
        lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in plain.items()]
        return "{\n" + ",\n".join(lines) + "\n}\n"
    return "[\n" + ",\n".join(f" {json.dumps(value)}" for value in plain) + "\n]\n"


def read_json(path: FilePath) -> Any:
    return parse_json(read_text(path), path)


def parse_json(text: str | bytes, path: FilePath) -> Any:
    """``path`` names the source in errors."""
    try:
        return json.loads(text, parse_constant=_refuse_constant, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        message = f"This is not valid JSON at column {error.colno}: {error.msg}.{_hint(error)}"
        raise FileError(path, message, error.lineno) from error
    except RecursionError as error:
        raise FileError(path, "This JSON is nested too deeply.") from error
    except ValueError as error:
        raise FileError(path, str(error)) from error


def _hint(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not error.doc.strip():
        return " It is empty."
    if re.match(r",\s*[]}]", after) or (before.endswith(",") and after[:1] in ("]", "}")):
        return " Remove the comma after the last entry."
    if after.startswith(("//", "/*", "#")):
        return " JSON has no comments."
    if after.startswith("'"):
        return ' Use double quotes (").'
    if re.match(r"-?\.\d", after) or re.match(r"\d\.", before[-1:] + after[:1]):
        return " Write a digit on each side of a decimal point."
    return pasting_hint(after)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    return value


def _refuse_constant(name: str) -> None:
    raise InputError(f"JSON has no {name}. Give a finite number.")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"The key {key!r} is given twice. Keep one.")
        table[key] = value
    return table
