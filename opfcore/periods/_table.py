"""Find the header and the rows of a table of periods, and read its columns."""

import re
from typing import Any

import numpy as np

from opfcore._support.errors import FileError
from opfcore._support.typing import Floats
from opfcore.formats import Row, Sheet, is_number
from opfcore.periods._columns import Column, parse_column

#: The roles of columns that make a table one of periods.
SERIES = ("load", "reactive_load", "pv", "wind", "price", "buses", "generators")

_BLANKS = frozenset({"", "-", "nan", "na", "n/a", "none", "null", "nat", "<na>"})
_CURRENCIES = " $\u20ac\u00a3"
_SUMMARY = re.compile(r"(?:total|sum|mean|average|max|min)(?:imum)?\b|#", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?(?:%|p\.?u\.?|h|min|[km]w|[km]var|\S{1,4}/[km]wh|-)?[)\]]?", re.I)
_ROWS_BEFORE_A_HEADER, _WIDEST = 200, 20_000


class PeriodTable:
    def __init__(self, sheet: Sheet, line: int, headers: list[str], rows: list[Row]) -> None:
        self.sheet, self.line = sheet, line
        if rows and all(_UNIT.fullmatch(cell) for cell in rows[0].cells):
            units = [f" ({cell.strip('()[]')})" * (cell not in _BLANKS) for cell in rows[0].cells]
            headers = [text + "".join(units[at : at + 1]) for at, text in enumerate(headers)]
            rows = rows[1:]
        self.columns = [parse_column(position, text) for position, text in enumerate(headers)]
        rows = [row for row in rows if row.cells != headers and not _SUMMARY.match(_first(row))]
        while rows and not any(map(_holds_digit_first, rows[-1].cells)):
            rows.pop()  # Notes below the table.
        self.rows = rows

    def of_role(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def cells(self, column: Column) -> list[str]:
        return ["".join(row.cells[column.position : column.position + 1]) for row in self.rows]

    def numbers(self, column: Column) -> Floats:
        """A cell that ends in % is a share, whatever the header says."""
        values = np.empty(len(self.rows))
        for index, (cell, row) in enumerate(zip(self.cells(column), self.rows, strict=True)):
            if cell.lower() in _BLANKS:
                raise self.error(
                    f"{column.text!r} has no value. Fill the gap with a number.", index
                )
            percent = cell.endswith("%") or column.unit == "%"
            text = cell.removesuffix("%").strip(_CURRENCIES if column.role == "price" else None)
            values[index] = self.sheet.number(text, row.line) / (100 if percent else 1)
            if not abs(values[index]) < 1e100:
                raise self.error(f"{column.text!r} is {cell[:40]}. Give a finite number.", index)
        return values

    def error(self, message: str, index: int | None = None) -> FileError:
        """An error on the header, or on the period with this index."""
        if index is None:
            return self.sheet.error(message, self.line)
        return self.sheet.error(f"In period {index + 1}: {message}", self.rows[index].line)


def find_table(sheet: Sheet) -> PeriodTable | None:
    """The periods may run down the rows or, as papers often print them, along the columns."""
    rows, header = sheet.rows, None
    for start, row in enumerate(rows[:_ROWS_BEFORE_A_HEADER]):
        cells = row.cells[:_WIDEST]
        if any(is_number(cell.removesuffix("%").strip()) for cell in cells):
            if header is not None:
                break
        elif any(parse_column(0, cell).role in SERIES for cell in cells):
            header = start  # The last such row, since a title may be just "Load profile".
    turned = _turned(sheet, rows)
    if header is None or (turned and sum(map(bool, rows[header].cells)) == 1):
        return turned
    return PeriodTable(sheet, rows[header].line, rows[header].cells[:_WIDEST], rows[header + 1 :])


def _turned(sheet: Sheet, rows: list[Row]) -> PeriodTable | None:
    lines = [
        row for row in rows[:_ROWS_BEFORE_A_HEADER] if any(map(_holds_digit_first, row.cells[1:]))
    ]
    headers = [row.cells[0] for row in lines]
    if not any(parse_column(0, text).role in SERIES for text in headers):
        return None
    if len(rows) > _ROWS_BEFORE_A_HEADER:
        raise sheet.error("With so many series, put each in a column and each period in a row.")
    width = max(len(row.cells) for row in lines)
    turned = [["".join(row.cells[at : at + 1]) for row in lines] for at in range(1, width)]
    return PeriodTable(sheet, lines[0].line, headers, [Row(lines[0].line, c) for c in turned])


def _first(row: Row) -> str:
    return next(filter(None, row.cells), "")


def _holds_digit_first(cell: str) -> bool:
    return cell.lstrip("-+.,")[:1].isdigit()


def frame_rows(frame: Any) -> list[Row]:
    """A DataFrame as the cells of a file. Its index counts if it has a name or holds times."""
    if frame.index.name is not None or frame.index.dtype.kind in "Mm":
        frame = frame.rename_axis(frame.index.name or "time").reset_index()
    # Seventeen digits keep every bit, and cannot be taken for a number with thousands.
    cells = [
        [f"{value:.16e}" if isinstance(value, float) and value % 1 else str(value) for value in row]
        for row in frame.itertuples(index=False)
    ]
    return [Row(line, row) for line, row in enumerate([[*map(str, frame.columns)], *cells], 1)]
