"""Guess what the columns of a table are, from its header, its comments and its numbers."""

import re

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.typing import Floats
from opfcore.formats._tables import shapes
from opfcore.formats._tables.fields import is_of_no_use, nearest_name
from opfcore.formats._tables.header_rows import parse_header_row
from opfcore.formats._tables.headers import BRANCH, BUS, FIELDS, LABEL, Header
from opfcore.formats._tables.settings import SKIP, USUAL_COLUMNS
from opfcore.formats._tables.table import Guess, Table

_NEEDED = {BRANCH: {"from_bus", "to_bus", "r", "x"}, BUS: {"bus", "pd", "qd"}}
_MATPOWERS = {
    BRANCH: "from to r x b ratea_mva rateb_mva ratec_mva tap shift status angmin angmax",
    BUS: "bus type pd qd gs bs area v angle basekv zone vmax vmin",
}
_LIST = re.compile(r"\[([^\[\]]*,[^\[\]]*)\]")
_ASIDE = re.compile(r"\s*+\([^()]*+\)")


def guess_columns(table: Table, *, has_bus_table: bool) -> Guess:
    if names := names_in_comments(table):
        return Guess(",".join(names), "The comment above the table names the columns so.")
    by_shape = names_by_shape(table, has_bus_table=has_bus_table)
    if not table.headers:
        return Guess(",".join(by_shape), _reason(table, by_shape))
    known = FIELDS[table.kind]
    blanks = [Header("", "", "")] * (len(by_shape) - len(table.headers))
    headers = table.headers + blanks
    names = [h.name if h.name in known else nearest_name(table, h) or SKIP for h in headers]
    names = [
        SKIP if known.get(name) in (LABEL, *map(known.get, names[:at])) else name
        for at, name in enumerate(names)
    ]
    wanted = _NEEDED[table.kind] | {"pd", "qd"}
    for at, name in enumerate(by_shape):
        if names[at] == SKIP and known.get(name) in wanted - {*map(known.get, names)}:
            names[at] = name
    skipped = [
        repr(header.text) if header.text else f"column {at + 1}"
        for at, header in enumerate(headers)
        if names[at] == SKIP
        and table.field_of(header) != LABEL
        and not is_of_no_use(header, table.column(at))
    ]
    reason = "These follow the header where it is understood, and the numbers elsewhere."
    if skipped:
        reason += (
            f" A {SKIP} skips {listed(skipped)}: if the network needs it, put one of "
            f"{USUAL_COLUMNS[table.kind]} in its place."
        )
    return Guess(",".join(names), reason)


def names_in_comments(table: Table) -> list[str] | None:
    known = FIELDS[table.kind]
    for caption in () if table.headers else table.captions:
        text = _ASIDE.sub("", caption[:400].lstrip("%# \t"))
        text = found[1] if (found := _LIST.search(text)) else text
        for cells in (re.split(r"[|,]", text), text.split(), text.partition(",")[0].split()):
            cells = [cell.strip() for cell in cells if cell.strip()]
            for spaced in (False, True):
                names = [header.name for header in parse_header_row(cells, spaced=spaced)]
                fields = [known[name] for name in names if known.get(name, LABEL) != LABEL]
                whole = len(names) == table.width and all(name in known for name in names)
                if whole and len(set(fields)) == len(fields) and _NEEDED[table.kind] <= {*fields}:
                    return [SKIP if known[name] == LABEL else name for name in names]
    return None


def names_by_shape(table: Table, *, has_bus_table: bool) -> list[str]:
    columns = shapes.numbers(table)
    if table.kind == BRANCH:
        return _branch_names(columns, with_loads=not has_bus_table)
    return _bus_names(columns)


def _reason(table: Table, names: list[str]) -> str:
    if table.kind == BRANCH:
        reason = "Two columns of whole numbers look like the ends, and R and X usually follow."
    else:
        reason = "The first column looks like the bus numbers, and loads are the commonest powers."
    if "b/2" in names:
        reason += " Books give half the charging: write b for b/2 if it is the whole."
    columns = shapes.numbers(table)
    start = (
        names.index("from" if table.kind == BRANCH else "bus") if {"from", "bus"} & {*names} else 0
    )
    if lost := [
        at + 1 for at in range(start, len(names)) if names[at] == SKIP and columns[at].any()
    ]:
        reason += (
            f" A {SKIP} skips column {listed(lost)}: if the network needs it, put one of "
            f"{USUAL_COLUMNS[table.kind]} in its place."
        )
    return reason


def _branch_names(columns: Floats, *, with_loads: bool) -> list[str]:
    start = shapes.find_ends(columns) or 0
    if start == 0 and len(columns) in (11, 13) and np.isin(columns[10], (0, 1)).all():
        return _MATPOWERS[BRANCH].split()[: len(columns)]
    names = [SKIP] * start + ["from", "to", "r", "x"]
    # A row's load is that of its receiving bus, so no two loaded rows end at one bus.
    receiving = columns[start + 1] if start + 1 < len(columns) else np.zeros(0)
    while len(names) < len(columns):
        column, left = columns[len(names)], len(columns) - len(names)
        ratios = column.any() and ((np.abs(column - 1) < 0.2) | (column == 0)).all()
        are_loads = 0 < len(np.unique(receiving[column != 0])) == np.count_nonzero(column)
        are_loads &= not _are_voltages(columns[min(len(names) + 1, len(columns) - 1)])
        after_charging = names[-1] == "b/2"
        if np.isin(column, (0, 1)).all() and column.mean() > 0.5 and "status" not in names:
            names.append("tap" if after_charging and column.all() else "status")
        elif with_loads and left > 1 and "p" not in names and not ratios and are_loads:
            names += ["p", "q"]
        elif ratios and "tap" not in names:
            names.append("tap")
        elif names[-1] == "x" and (np.abs(column) < 2).all():
            names.append("b/2")
        else:
            names.append(SKIP)
    # Some books put the series G and B before the charging.
    small = [
        at for at in range(start + 4, len(columns)) if names[at] == SKIP and _is_small(columns[at])
    ]
    if small and "b/2" not in names and "p" not in names and "status" not in names:
        names[small[-1]] = "b/2"
    return names[: len(columns)]


def _is_small(column: Floats) -> bool:
    return bool(((column >= 0) & (column < 1)).all() and column.any())


def _bus_names(columns: Floats) -> list[str]:
    start = shapes.find_bus_numbers(columns) or 0
    if start == 0 and len(columns) == 13 and _are_voltages(columns[7]):
        return _MATPOWERS[BUS].split()
    names = [SKIP] * len(columns)
    names[start], rest = "bus", list(range(start + 1, len(columns)))
    kind = next((at for at in rest if _are_codes(columns[at], at == start + 1)), None)
    if kind is not None and len(rest) > 3:
        names[kind] = "type"
        rest.remove(kind)
    voltage = next((at for at in rest if _are_voltages(columns[at])), None)
    if voltage is not None and len(rest) > 2:
        names[voltage] = "v"
        rest.remove(voltage)
        # The angle stands beside it. It is 0 at the slack, and seldom positive elsewhere.
        beside = [at for at in (voltage + 1, voltage - 1) if at in rest and columns[at, 0] == 0]
        beside.sort(key=lambda at: (columns[at] > 0).mean())
        if len(rest) > 2 and beside and (columns[beside[0]] > 0).mean() < 0.3:
            names[beside[0]] = "angle"
            rest.remove(beside[0])
    powers = ["p", "q"]
    if len(rest) >= 4:
        first, second = (np.count_nonzero(columns[rest[at]]) for at in (0, 2))
        powers = ["pd", "qd", "pg", "qg"] if first >= second else ["pg", "qg", "pd", "qd"]
    if len(rest) >= 6 and (columns[rest[4]] <= columns[rest[5]]).mean() > 0.7:
        # Saadat's 11 columns end with a fixed injection. Elsewhere it is a shunt.
        powers += ["qmin", "qmax", "qinj" if len(columns) == 11 else "qc"]
    for at, name in zip(rest, powers, strict=False):
        names[at] = name
    return names


def _are_codes(column: Floats, usual_place: bool) -> bool:
    codes, counts = np.unique(column, return_counts=True)
    if not (shapes.is_whole(column) and 1 < len(codes) <= 3):
        return usual_place and bool(np.isnan(column).all())  # Words, such as slack and PQ.
    return usual_place or bool(1 in counts and np.ptp(codes) == len(codes) - 1 and codes[-1] > 1)


def _are_voltages(column: Floats) -> bool:
    return bool((np.abs(column - 1) < 0.2).all())
