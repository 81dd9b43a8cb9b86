"""Read periods from a table."""

from opfcore._support.typing import FilePath
from opfcore.formats import read_cells
from opfcore.periods._periods import Periods

_HEADERS = {"p": "load", "q": "reactive_load"}


def load_periods(source: FilePath, *, hours: float | None = None) -> Periods:
    """Read periods from a table whose headers are the arguments of :class:`Periods`."""
    sheet = read_cells(source)[0]
    header, *rows = sheet.rows
    series = {
        _HEADERS.get(name, name): [sheet.number(row.cells[column], row.line) for row in rows]
        for column, name in enumerate(header.cells)
        if column or name in ("hours", "load", "p")
    }
    return Periods(**{"hours": hours, **series})  # type: ignore[arg-type]
