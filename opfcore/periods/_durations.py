"""How long the periods of a table last, from its time stamps or its count of hours."""

import numpy as np

from opfcore._support.errors import FileError
from opfcore._support.typing import Floats
from opfcore.formats import is_number
from opfcore.periods import _clock
from opfcore.periods._columns import Column
from opfcore.periods._table import PeriodTable

_SECOND = 1 / 3600


def implied_hours(table: PeriodTable) -> float | None:
    """The length of each period, if the table shows it. A gap or a repeat is an error."""
    marks = table.of_role("time", "count") or [c for c in table.of_role("name") if not c.text]
    counts = [column for column in marks if all(map(is_number, table.cells(column)))]
    stamps = _joined(table, [column for column in marks if column not in counts])
    timed = [column for column in counts if column.step]
    if len(table.rows) < 2:
        return timed[0].step if timed else None
    if stamps and not (timed and stamps[0] == stamps[1]):
        errors = []
        for hours in _clock.readings(stamps):
            try:
                return round(_even_step(table, hours, stamps) / _SECOND) * _SECOND
            except FileError as error:
                errors.append(error)
        if errors:  # The order of day and month that holds the longest is the right one.
            raise max(errors, key=lambda error: error.line or 0)
    if not counts:
        _refuse_blank_rows(table)
        return None
    column = (timed or counts)[-1]
    values = table.numbers(column)
    if len(marks) > 1:  # Beside a day, a count starts again each day.
        cycle = np.ptp(values) + np.abs(np.diff(values)).min()
        values = values + cycle * np.cumsum(np.diff(values, prepend=values[0]) < 0)
    step = _even_step(table, values, table.cells(column))
    return column.step and column.step * step


def _joined(table: PeriodTable, columns: list[Column]) -> list[str]:
    """A date and a time may each have a column."""
    return [" ".join(parts) for parts in zip(*map(table.cells, columns), strict=True)]


def _even_step(table: PeriodTable, values: Floats, cells: list[str]) -> float:
    steps = np.diff(values)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    uneven = ~(np.abs(steps - usual) < 2 * _SECOND) | (steps < _SECOND / 2)
    if uneven.any():
        index = int(np.argmax(uneven)) + 1
        raise table.error(
            f"{cells[index][:40]} follows {cells[index - 1][:40]}, which is not the table's usual "
            "step. Fill the gap or remove the repeat, which a change to summer time can cause. If "
            "the periods differ in length, add a column 'hours'.",
            index,
        )
    return usual


def _refuse_blank_rows(table: PeriodTable) -> None:
    """With nothing to number the periods, a blank row may be one that is missing."""
    gaps = np.diff([row.line for row in table.rows])
    if (gaps > gaps.min()).any():
        message = "The row above it is blank. Fill the gap with a number, or delete the row."
        raise table.error(message, int(np.argmax(gaps > gaps.min())) + 1)
