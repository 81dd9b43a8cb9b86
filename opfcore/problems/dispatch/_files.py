"""Read a table of units, and a matrix of loss coefficients, from text files or workbooks."""

import re
from typing import Any

from opfcore._support.errors import FileError, InputError
from opfcore._support.typing import FilePath
from opfcore.formats import Row, Sheet, is_number, read_cells
from opfcore.problems.dispatch._table import (
    RowError,
    Table,
    checked_table,
    column_names,
    is_limit,
    is_remark,
)

_BLANKS = ("", "-", "\u2013", "\u2014")


def read_units(path: FilePath) -> Table:
    """The table under the first row, in any sheet, that has a heading for the greatest output."""
    for sheet in read_cells(path):
        for index, row in enumerate(sheet.rows):
            if sum(map(is_limit, row.cells)) and sum(map(bool, row.cells)) > 1:
                return _table_under(sheet, row, sheet.rows[index + 1 :])
    raise FileError(
        path, "The file has no table of units. Begin it with the headings p_min,p_max,c2,c1,c0."
    )


def _table_under(sheet: Sheet, header: Row, rows: list[Row]) -> Table:
    headed = [place for place, heading in enumerate(header.cells) if heading]
    places = [place for place in headed if not is_remark(header.cells[place])]
    try:
        names = column_names([header.cells[place] for place in places])
    except InputError as error:
        raise sheet.error(str(error), header.line) from None
    rows = [row for row in rows if row.cells != header.cells and not _is_comment(row)]
    columns: dict[str, list[Any]] = {name: [] for name in names}
    for line, cells in rows:
        if stray := [cell for place, cell in enumerate(cells) if cell and place not in headed]:
            raise sheet.error(f"The cell {stray[0][:40]!r} has no heading. Add one.", line)
        if len(cells) <= places[-1] and sheet.separator == " ":
            raise sheet.error("This row has fewer cells than headings. Write - for a blank.", line)
        for name, place in zip(names, places, strict=True):
            cell = cells[place] if place < len(cells) else ""
            if cell in _BLANKS:
                columns[name].append(None)
            else:
                columns[name].append(
                    cell if name in ("unit", "zones") else sheet.number(cell, line)
                )
    try:
        return checked_table(columns)
    except RowError as error:
        raise sheet.error(error.problem, rows[error.row].line) from None
    except InputError as error:
        raise sheet.error(str(error), header.line) from None


def _is_comment(row: Row) -> bool:
    return re.match(r"[#%](?!\d)", row.cells[0]) is not None


def read_losses(path: FilePath, units: int) -> dict[str, Any]:
    """The rows of B, then perhaps the row B0, and then perhaps B00. Labels are skipped."""
    sheet = read_cells(path)[0]
    numbers = []
    for line, cells in sheet.rows:
        filled = [cell for cell in cells if cell]
        if any(map(is_number, filled)) and not _is_comment(Row(line, cells)):
            labelled = not is_number(filled[0])
            numbers.append((line, [sheet.number(cell, line) for cell in filled[labelled:]]))
    layout = f"Give {units} rows of B, and then, if there are any, one row of B0 and one of B00."
    if len(numbers) < units:
        raise sheet.error(f"The file has {len(numbers)} rows of numbers. {layout}")
    lengths = [units] * (units + 1) + [1]
    for index, (line, row) in enumerate(numbers):
        if index >= len(lengths) or len(row) != lengths[index]:
            raise sheet.error(f"A row of {len(row)} numbers does not belong here. {layout}", line)
    rows = [row for _, row in numbers]
    constants = [*rows[units : units + 1], *(row[0] for row in rows[units + 1 :])]
    return {"b": rows[:units], **dict(zip(("b0", "b00"), constants, strict=False))}
