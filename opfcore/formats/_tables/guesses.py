"""Guess the value of an option, with the reason. A guess only ever goes into advice."""

import re

import numpy as np

from opfcore._support.typing import Floats
from opfcore.formats._tables import shapes
from opfcore.formats._tables.column_guesses import guess_columns
from opfcore.formats._tables.headers import BRANCH, BUS
from opfcore.formats._tables.table import Guess, MissingOptionError, Table

_NUMBER = r"([0-9]{1,7}(?:\.[0-9]{1,6})?)"
_PER_UNIT = r"\bp\.?u\b|per[- ]unit"
_UNITS = {
    "impedance_unit": {"ohm": r"ohm|\u03a9|\u2126", "pu": _PER_UNIT},
    "power_unit": {"kW": r"\bk(?:w|var)\b", "MW": r"\bm(?:w|var)\b", "pu": _PER_UNIT},
}
#: Ways to mention a base.
_BASES = {
    "base_kv": (
        rf"{_NUMBER} ?kv\b",
        rf"\b(?:base_?kv|kv_?b(?:ase)?|v_?b(?:ase)?|u_?b(?:ase)?) ?= ?{_NUMBER} ?[;\n]",
    ),
    "base_mva": (
        rf"{_NUMBER} ?mva\b",
        rf"\b(?:base_?mva|mva_?b(?:ase)?|s_?b(?:ase)?|bmva) ?= ?{_NUMBER} ?[;\n]",
    ),
}
#: The first branch of each of Baran and Wu's feeders, in ohms. They are often typed in bare.
_BARAN_WU = {(0.0922, 0.047): 33, (0.0922, 0.0477): 33, (0.0005, 0.0012): 69}
_POWERS = ("pd", "p_net", "pg", "qd")


def guess(error: MissingOptionError, tables: list[Table]) -> Guess:
    """``tables`` are those that were chosen, as far as they had been read."""
    table = error.table
    if error.guess is not None:
        return error.guess
    if error.option in _BASES:
        return _base(error.option, tables)
    if error.option in _UNITS:
        return (
            _power_unit(table, tables)
            if "power" in error.option
            else _impedance_unit(table, tables)
        )
    return guess_columns(table, has_bus_table=any(other.kind == BUS for other in tables))


def _values(table: Table, field: str) -> Floats:
    columns, position = shapes.numbers(table), table.positions.get(field, -1)
    return np.nan_to_num(columns[position]) if 0 <= position < len(columns) else np.zeros(1)


def _is_feeder(tables: list[Table]) -> bool:
    """Feeders are nearly radial, and seldom come with charging, taps or generators."""
    if any(_values(t, f).any() for t in tables for f in ("b", "half_b", "pg", "p_net")):
        return False
    branches = next(table for table in tables if table.kind == BRANCH)
    buses = np.union1d(_values(branches, "from_bus"), _values(branches, "to_bus"))
    closed = sum(not row.tie for row in branches.rows)
    if "in_service" in branches.positions:
        closed = min(closed, int(np.count_nonzero(_values(branches, "in_service"))))
    return closed < len(buses) * (1.2 if len(buses) > 10 else 1)


def _mentioned_unit(option: str, table: Table) -> Guess | None:
    for caption in table.captions:
        for unit, pattern in _UNITS[option].items():
            if found := re.search(pattern, caption, re.IGNORECASE):
                return Guess(unit, f"The text above the table says {found[0]!r}.")
    return None


def _impedance_unit(table: Table, tables: list[Table]) -> Guess:
    unit, reason = _unit_of_whole_lines(table, tables)
    if "length" in table.positions:
        reason += " There is a length too: if R and X are per km, head them (ohm/km) instead."
    return Guess(unit, reason)


def _unit_of_whole_lines(table: Table, tables: list[Table]) -> Guess:
    if mentioned := _mentioned_unit("impedance_unit", table):
        return mentioned
    if _header_unit(tables) == "pu":
        return Guess("pu", "The powers are in p.u., so R and X probably are too.")
    if _is_feeder(tables):
        return Guess("ohm", "The network looks like a radial feeder, and those are given in ohms.")
    return Guess("pu", "The network looks like a transmission system, and those are given in p.u.")


def _header_unit(tables: list[Table]) -> str | None:
    units = {"kw": "kW", "kvar": "kW", "mw": "MW", "mvar": "MW", "pu": "pu"}
    headers = (t.headers[t.positions[f]] for t in tables for f in _POWERS if f in t.positions)
    return next((units[header.unit] for header in headers if header.unit in units), None)


def _power_unit(table: Table, tables: list[Table]) -> Guess:
    if unit := _header_unit([table, *tables]):
        return Guess(unit, f"Other powers are in {unit}.")
    powers = np.abs(np.concatenate([_values(table, field) for field in _POWERS]))
    usual = float(np.median(powers[powers > 0])) if powers.any() else 0.0
    feeder = _is_feeder(tables)
    if feeder and usual >= 20_000:
        unit = "W"
    elif (feeder or powers.max() > 3) and (mentioned := _mentioned_unit("power_unit", table)):
        return mentioned
    elif feeder:
        unit = "kW" if usual >= 5 else "MW"
    else:
        unit = "MW" if powers.max() > 8 else "pu"
    network = "a feeder" if feeder else "a transmission system"
    return Guess(unit, f"A typical power here is {usual:g}, which on {network} looks like {unit}.")


def _base(option: str, tables: list[Table]) -> Guess:
    texts = [text for table in tables for text in (*table.captions, table.title)]
    for text in (*texts, *(table.sheet.remarks for table in tables)):
        for pattern in _BASES[option]:
            found = re.search(pattern, text, re.IGNORECASE)
            if found and 0 < float(found[1]) < 2000:
                return Guess(found[1], f"The file says {found[0].strip()!r}.")
    if option == "base_mva":
        return Guess("100", "The file does not say. Most books and papers use 100 MVA.")
    first = next(table for table in tables if table.kind == BRANCH)
    if buses := _BARAN_WU.get((_values(first, "r")[0], _values(first, "x")[0])):
        return Guess("12.66", f"It looks like Baran and Wu's {buses}-bus feeder, at 12.66 kV.")
    return Guess(None, "The file does not say. Put the line-to-line voltage in kV in place of KV.")
