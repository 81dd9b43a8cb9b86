"""What the numbers in a table show of its columns, without a header."""

import math
from contextlib import suppress

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.formats._cells.numbers import read_number
from opfcore.formats._tables.table import BLANKS, Table

_WIDEST = 40


def numbers(table: Table) -> Floats:
    """A row for each column. A blank is 0, and any other cell that is no number is NaN."""
    columns = (table.column(position) for position in range(min(table.width, _WIDEST)))
    return np.array([*map(_column, columns)], ndmin=2)


def _column(cells: list[str]) -> Floats:
    with suppress(ValueError):
        values = np.array(cells, dtype=np.float64)  # Most columns, and many times quicker.
        return np.where(np.abs(values) < 1e15, values, math.nan)
    return np.array([*map(_number, cells)])


def _number(cell: str) -> float:
    with suppress(InputError):
        value = 0.0 if cell in BLANKS else read_number(cell, {"," if "," in cell else "."})
        return value if abs(value) < 1e15 else math.nan
    return math.nan


def is_whole(column: Floats) -> bool:
    return bool((column == np.round(column)).all())


def find_ends(columns: Floats) -> int | None:
    """The first of two columns that could join buses, and have R and X after them."""
    candidates = []
    for start in range(min(len(columns) - 3, 4)):
        ends, rest = columns[start : start + 2], columns[start + 2 : start + 4]
        if is_whole(ends) and (ends >= 0).all() and (ends[0] != ends[1]).all() and rest.any():
            candidates.append(start)
    # Row numbers come before the ends, and R and X are seldom whole.
    fractional = [start for start in candidates if not is_whole(columns[start + 2])]
    return next(iter(fractional or candidates[::-1]), None)


def looks_like_branches(columns: Floats) -> bool:
    start = find_ends(columns)
    if start is None:
        return False
    # A connected network has a branch for each bus but one. Bus codes are few and repeat.
    ends, rows = columns[start : start + 2], columns.shape[1]
    varied = min(len(np.unique(end)) for end in ends) > min(rows // 10, 4)
    voltages = (np.abs(columns[start + 2 : start + 4] - 1) < 0.11).all(axis=1).any()
    return len(np.unique(ends)) <= rows + 1 and varied and not (voltages and len(columns) > 5)


def find_bus_numbers(columns: Floats) -> int | None:
    """The first column that is not blank, if it could number the buses."""
    start = next((position for position, column in enumerate(columns) if column.any()), None)
    if start is None or start + 1 == len(columns) or not is_whole(columns[start]):
        return None
    return start if len(np.unique(columns[start])) == columns.shape[1] else None
