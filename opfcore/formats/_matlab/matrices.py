"""The matrices of a file that is no MATPOWER case, as sheets of cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from opfcore._support.checks import listed
from opfcore.formats._cells.numbers import as_cell
from opfcore.formats._cells.sheet import Row, Sheet, require_few_cells
from opfcore.formats._matlab.interpreter import Origin
from opfcore.formats._matlab.syntax import VariablePath
from opfcore.formats._matlab.values import Array, Unknown
from opfcore.formats._source import note

_TABLE_NAME = re.compile(r"(bus|line|branch|load)(es|s)?_?(dat|data)?", re.IGNORECASE)
_MAY_BE_TABLE = re.compile(r"(?<![yz])(?<![yz]_)bus|line|branch|load", re.IGNORECASE)
_MAY_BE_ELEMENTS = re.compile(r"shunt|^cap|^gen|^taps?$|^dg", re.IGNORECASE)
_BASES = {"basemva": "Base MVA", "mvabase": "Base MVA", "basekv": "Base kV", "kvbase": "Base kV"}
#: Characters of the file that are searched for comments.
_NEAR, _WHOLE = 1500, 100_000


def matrix_sheets(
    path: Path,
    variables: Mapping[str, Any],
    origins: Mapping[VariablePath, Origin] | None = None,
    outputs: Sequence[str] = (),
) -> list[Sheet]:
    """Those that a function returns, or else those that are written out or named as tables.

    A variable such as ``basemva`` becomes a line that states the base. A table that is unknown
    raises its error. A MAT-file has no ``origins``.
    """
    values = dict(_flattened(variables))
    tables = {key: value for key, value in values.items() if key[0] in outputs and _is_table(value)}
    if not any(isinstance(value, np.ndarray) for value in tables.values()):
        for key, value in values.items():
            origin = (origins or {}).get(key)
            written = origins is None or (origin and len(origin.rows) and not origin.is_copy)
            if (written or _TABLE_NAME.fullmatch(key[-1])) and _is_table(value):
                tables[key] = value
    for key, value in tables.items():
        if isinstance(value, Unknown) and (_MAY_BE_TABLE.search(key[-1]) or key[0] in outputs):
            raise value.error
    arrays = {key: value for key, value in tables.items() if isinstance(value, np.ndarray)}
    written_out = [key for key, origin in (origins or {}).items() if len(origin.rows)]
    others = [key[-1] for key in written_out if key in values and key not in arrays]
    if arrays and not outputs and (lost := [*filter(_MAY_BE_ELEMENTS.search, others)]):
        note(
            path,
            f"These variables are not read, though they may be of the network: {listed(lost)}.",
        )
    require_few_cells(path, sum(array.size for array in arrays.values()))
    bases = [
        f"{label}: {as_cell(value.item())}"
        for key, value in values.items()
        if (label := _BASES.get(key[-1].lower().replace("_", ""))) and np.shape(value) == (1, 1)
    ]
    return [_sheet(path, key, arrays[key], (origins or {}).get(key), bases) for key in arrays]


def _flattened(variables: Mapping[str, Any]) -> Iterator[tuple[VariablePath, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from (((name, field), inner) for field, inner in value.items())
        else:
            yield (name,), value


def _is_table(value: object) -> bool:
    if isinstance(value, Unknown):
        return True
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.size > 2 and len(value.T) > 1


def _sheet(
    path: Path, key: VariablePath, matrix: Array, origin: Origin | None, bases: list[str]
) -> Sheet:
    lines: Sequence[int] = range(1, len(matrix) + 1)
    sheet = Sheet(path, [], ".".join(key))
    if origin is not None:
        text = origin.file.text
        starts = origin.rows if len(origin.rows) == len(matrix) else [origin.at] * len(matrix)
        lines = (np.searchsorted(origin.file.line_ends, starts) + 1).tolist()
        sheet.path, sheet.remarks = origin.file.path, text[:_WHOLE]
        above = text[max(origin.at - _NEAR, 0) : starts[0]]
        sheet.captions = tuple(_comments(above))
    cells = [[*map(as_cell, values)] for values in matrix.tolist()]
    sheet.rows = [Row(lines[0], [base]) for base in bases] + [*map(Row, lines, cells)]
    sheet.is_matrix = True
    return sheet


def _comments(text: str) -> Iterator[str]:
    """From the end of the text back to the last row of an earlier matrix."""
    for line in reversed(text.split("\n")):
        code, mark, comment = line.partition("%")
        if "]" in code and not code.lstrip().startswith("function"):
            return
        if mark:
            yield comment
