"""Read periods from a text table, a workbook or a DataFrame."""

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from opfcore._support.checks import positive_number
from opfcore._support.errors import FileError, InputError, OpfcoreWarning
from opfcore._support.typing import FilePath, Floats
from opfcore.formats import Sheet, is_number, read_cells
from opfcore.periods._columns import HOURS_IN, Column
from opfcore.periods._durations import implied_hours
from opfcore.periods._periods import Periods
from opfcore.periods._table import SERIES, PeriodTable, find_table, frame_rows

if TYPE_CHECKING:
    from pandas import DataFrame

_HEADERS = "load, q, pv, wind, price, hours, probability, 'bus 5', 'buses 2-18' or 'generator 3'"
_FACTOR_UNITS = ("", "%", "pu", "-", "factor", "perunit", "share")
#: A load that never falls below this many times the network's is more likely in MW.
_LARGEST_LEAST_FACTOR = 2


def load_periods(source: "FilePath | DataFrame", *, hours: float | None = None) -> Periods:
    """Read periods from a text table, a workbook or a pandas DataFrame, with a row for each.

    The headers name the series: ``load``, ``q``, ``pv``, ``wind``, ``price``, ``bus 5``,
    ``buses 2-18`` or ``generator 3``. Their values are factors, or percentages if they say so. A
    gap raises :class:`FileError` with its row. See :doc:`/reference/profiles` for the rules.

    :param hours: How long each period lasts, if the table has no column ``hours`` or
        ``probability``. The default is the step of its time stamps or of its count of hours.

    >>> from pathlib import Path
    >>> _ = Path("day.csv").write_text("Time,Load (%),PV\\n00:00,60,0\\n12:00,95,0.8\\n")
    >>> opfcore.load_periods("day.csv")
    <Periods: 2 over 24 hours, load from 0.6 to 0.95>
    """
    table = _choose_table(source)
    _settle_roles(table)
    arguments = _series(table)
    if "hours" in arguments or "probability" in arguments:
        if hours is not None:
            raise table.error("The table gives hours or probabilities itself. Leave hours out.")
    else:
        implied = implied_hours(table)
        arguments["hours"] = implied if hours is None else positive_number("hours", hours)
        if arguments["hours"] is None:
            _note(table, "It gives no times, so each period lasts one hour. Add a column 'hours'.")
    try:
        return Periods(**arguments, labels=_labels(table))
    except InputError as error:
        found = re.fullmatch(r"In period ([0-9]+), (.*)", str(error))
        if found is None:
            raise table.error(str(error)) from None
        percent = " For percentages, put (%) in the header." * ("a number" not in found[2])
        raise table.error(found[2] + percent, int(found[1]) - 1) from None


def _choose_table(source: Any) -> PeriodTable:
    is_frame = hasattr(source, "itertuples")
    sheets = [Sheet(Path("DataFrame"), frame_rows(source))] if is_frame else read_cells(source)
    tables = [table for table in map(find_table, sheets) if table is not None]
    if len(tables) > 1:
        _note(
            tables[0], f"Several sheets hold periods. The first, {tables[0].sheet.name}, is read."
        )
    first = next((sheet for sheet in sheets if sheet.rows), None)
    if (
        not tables
        and first
        and all(len(r.cells) == 1 and is_number(r.cells[0]) for r in first.rows)
    ):
        tables = [PeriodTable(first, first.rows[0].line, ["load"], first.rows)]
        _note(tables[0], "It has no header, so its numbers are read as factors on the load.")
    if not tables:
        path = "DataFrame" if is_frame else source
        raise FileError(path, f"No header row was found. Head the columns {_HEADERS}.")
    if not tables[0].rows:
        raise tables[0].error("There are no periods below this header.")
    return tables[0]


def _settle_roles(table: PeriodTable) -> None:
    """Where a header leaves doubt, the cells decide."""
    for index, row in enumerate(table.rows):
        if any(row.cells[len(table.columns) :]):
            raise table.error(
                f"This row has {len(row.cells)} cells under {len(table.columns)} headers. With "
                "decimal commas, separate cells by semicolons.",
                index,
            )
    for column in table.of_role("", "hours"):
        cells = table.cells(column)
        if not column.role and any(is_number(cell.removesuffix("%").strip()) for cell in cells):
            raise table.error(
                f"The column {column.text!r} is not known. Head it {_HEADERS}, or start its header "
                "with # to leave it out."
            )
        if column.role and "hour" in column.text.lower() and _counts_hours(table, column):
            table.columns[column.position] = column._replace(role="count", step=1.0)


def _counts_hours(table: PeriodTable, column: Column) -> bool:
    """A column headed "Hours" often numbers them, from 0 or from 1."""
    if not all(map(is_number, table.cells(column))):
        return ":" in table.cells(column)[0]
    values = table.numbers(column)
    rising = len(values) > 3 and values[0] in (0, 1) and (np.diff(values) > 0).all()
    return bool(rising and np.median(np.diff(values)) <= 1)


def _series(table: PeriodTable) -> dict[str, Any]:
    arguments: dict[str, Any] = {"buses": {}, "generators": {}}
    for column in table.of_role(*SERIES, "hours", "probability"):
        key = column.numbers if column.role == "buses" else next(iter(column.numbers), column.role)
        owner: dict[Any, Any] = arguments[column.role] if column.numbers else arguments
        if key in owner:
            raise table.error(f"An earlier column means the same as {column.text!r}. Remove one.")
        owner[key] = _scale(table, column) * table.numbers(column)
    load: Floats = arguments.get("load", np.ones(1))
    if _LARGEST_LEAST_FACTOR < load.min() <= load.max() <= 20:
        _note(table, "The loads are read as factors on the network's, though all are above 2.")
    return arguments


def _scale(table: PeriodTable, column: Column) -> float:
    unit = column.unit
    if column.role == "hours":
        if unit in HOURS_IN:
            return HOURS_IN[unit]
        remedy = "Give hours."
    elif column.role == "price":
        if unit in ("", "$") or unit.endswith("/mwh"):
            return 1.0
        if re.fullmatch(r"(?:[$\u20ac\u00a3\u00a5\u20b9]|usd|eur|gbp|inr|rs|cny|yuan)/kwh", unit):
            return 1000.0
        remedy = "Give the price per MWh."
    elif unit in _FACTOR_UNITS:
        return 1.0
    else:
        base = (
            "the network's load"
            if column.role in ("load", "reactive_load", "buses")
            else "its size"
        )
        remedy = f"Divide it by {base}, to give a factor such as 0.8, or a percentage."
    raise table.error(f"The column {column.text!r} has a unit that does not fit it. {remedy}")


def _labels(table: PeriodTable) -> list[str] | None:
    """Times and names. A mere count adds nothing to the periods' own numbers."""
    named = [c for c in table.of_role("time", "count", "name") if not c.text.startswith("#")]
    texts = [cells for cells in map(table.cells, named) if not all(map(is_number, cells))]
    texts = [cells for cells in texts if all(cells)][:2]
    return [" ".join(parts) for parts in zip(*texts, strict=True)] if texts else None


def _note(table: PeriodTable, sentence: str) -> None:
    warnings.warn(f"{table.sheet.path.name}: {sentence}", OpfcoreWarning, stacklevel=2)
