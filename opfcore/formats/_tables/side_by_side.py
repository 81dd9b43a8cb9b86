"""Cut a sheet whose tables stand side by side into a strip for each."""

from dataclasses import replace
from itertools import pairwise

from opfcore.formats._cells.numbers import is_number
from opfcore.formats._cells.sheet import Row, Sheet
from opfcore.formats._tables.header_rows import parse_header_row
from opfcore.formats._tables.headers import BRANCH, BUS, FIELDS, LABEL, kind_of_table
from opfcore.formats._tables.settings import states_settings

#: Tables are sought side by side among this many columns, and headers in this many rows.
_COLUMNS, _ROWS = 200, 500


def strips(sheet: Sheet) -> list[Sheet]:
    rows = [row.cells[:_COLUMNS] for row in sheet.rows if any(row.cells[:_COLUMNS])]
    if not rows or sheet.separator == " ":
        return [sheet]
    # A title may stand over a gap, so it is the rows of several cells that show the gaps.
    wide = [cells for cells in rows if sum(map(bool, cells)) > 1] or rows
    used = {position for cells in wide for position, cell in enumerate(cells) if cell}
    starts = [position for position in sorted(used) if position - 1 not in used]
    parts = {
        start: [cells[start:end] for cells in rows[:_ROWS]]
        for start, end in pairwise([*starts, _COLUMNS])
    }
    headed = [start for start, part in parts.items() if any(map(_kind, part))]
    if headed:
        cuts = [start for start in starts if start in headed or _only_states(parts[start])]
        cuts += _seam(rows[:_ROWS]) if len(headed) == 1 else []
    else:
        cuts = [start for start in starts if {start + 1, start + 2} <= used]
    cuts = sorted({0, *cuts} - {starts[0]} | {0})
    if len(cuts) == 1:
        return [sheet]
    return [_strip(sheet, start, end) for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def _strip(sheet: Sheet, start: int, end: int | None) -> Sheet:
    rows = [Row(row.line, row.cells[start:end]) for row in sheet.rows if any(row.cells[start:end])]
    return replace(sheet, rows=rows)


def _kind(cells: list[str]) -> str | None:
    row = parse_header_row(cells, spaced=False)
    return kind_of_table(row, "") if row else None


def _only_states(part: list[list[str]]) -> bool:
    numbered = [cells for cells in part if any(map(is_number, cells))]
    return any(map(states_settings, part)) and all(map(states_settings, numbered))


def _seam(rows: list[list[str]]) -> list[int]:
    """Where a bus table and a branch table meet with no blank column between them."""
    heads = [cells for cells in rows if _kind(cells)]
    if len(heads) != 1 or _kind(heads[0]) != BRANCH:
        return []
    names = [header.name for header in parse_header_row(heads[0], spaced=False)]
    as_bus, as_branch = ([FIELDS[kind].get(name) for name in names] for kind in (BUS, BRANCH))
    if "bus" not in as_bus:
        return []
    bus, sending = as_bus.index("bus"), as_branch.index("from_bus")
    if bus < sending and as_branch[sending - 1] == LABEL and as_bus[sending - 1] is None:
        sending -= 1
    cut = max(bus, sending)
    return [cut] if _kind(heads[0][:cut]) and _kind(heads[0][cut:]) else []
