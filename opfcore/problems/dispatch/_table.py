"""A table of units: its columns, their checks, and the terms and limits that they state."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, TypeAlias

import numpy as np

from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Floats
from opfcore.flow import Curve, Shape
from opfcore.limits import ProhibitedZone
from opfcore.network import Branches, Buses, Generators, Network, PolynomialCost
from opfcore.parts import FormulaCurve, GeneratorTerm, OutputCurve, RippleCurve
from opfcore.terms import Emission, Fuels, ValvePoint

#: Checked columns. ``unit`` and ``zones`` hold text, and the others numbers.
Table: TypeAlias = dict[str, tuple[Any, ...]]

#: The power that counts as 1 p.u., in :class:`Emission` and in the tolerance of limits.
BASE_MVA = 100.0

_REQUIRED = ("p_min", "p_max", "c1")
_EMISSION = tuple(f"emission_{name}" for name in ("c0", "c1", "c2", "omega", "mu"))
_COLUMNS = ("unit", "p_min", "p_max", "c2", "c1", "c0", "d", "e", *_EMISSION, "zones")
_BY_SPELLING = {name.replace("_", ""): name for name in _COLUMNS} | {
    **dict.fromkeys(("", "no", "id", "name", "unitno", "gen", "generator"), "unit"),
    **dict.fromkeys(("pgmin", "pimin", "min"), "p_min"),
    **dict.fromkeys(("pgmax", "pimax", "max"), "p_max"),
    **dict.fromkeys(("poz", "prohibitedzones"), "zones"),
}
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments", "bus", "type")
_NUMBER = r"(\d+(?:\.\d*)?)"
_ZONE = re.compile(rf"[\[(]?{_NUMBER}\s*(?:[-\u2013:,]|to)\s*{_NUMBER}[\])]?")
_MOST_MW = 1e9


class RowError(InputError):
    """A fault in one row, counted from 0. A file's reader turns the row into a line."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(f"In row {row + 1} of the units: {problem}")
        self.row, self.problem = row, problem

    def __reduce__(self) -> tuple[Any, ...]:
        return RowError, (self.row, self.problem)


def is_limit(heading: str) -> bool:
    return _BY_SPELLING.get(_spelling(heading)) in ("p_min", "p_max")


def is_remark(heading: object) -> bool:
    """Other unknown columns are refused, since they may hold a limit such as a ramp rate."""
    return _spelling(str(heading)) in _REMARKS


def column_names(headings: Sequence[object]) -> list[str]:
    spellings = [_spelling(str(heading)) for heading in headings]
    if {"a", "b", "c"} & set(spellings):
        raise InputError(
            "Papers differ in whether a or c goes with P squared. Name the columns of the cost c2, "
            "c1 and c0, for c2 P^2 + c1 P + c0."
        )
    if "f" in spellings and "d" not in spellings:
        # Many papers write the ripple as abs(e sin(f (p_min - P))).
        spellings = [{"e": "d", "f": "e"}.get(spelling, spelling) for spelling in spellings]
    names = []
    for heading, spelling in zip(headings, spellings, strict=True):
        if spelling not in _BY_SPELLING:
            offer = f"A table of units takes: {', '.join(_COLUMNS)}."
            raise UnknownNameError("column", str(heading), _COLUMNS, offer)
        if (name := _BY_SPELLING[spelling]) in names:
            raise InputError(f"The column {name} is there twice. Remove one.")
        if re.search(r"\b(p\.?u|[kg]wh?|btu|mbtu|deg\w*)\b", str(heading).lower()):
            raise InputError(f"The column {heading!r} is in another unit. Give it in terms of MW.")
        names.append(name)
    return names


def _spelling(heading: str) -> str:
    """Without capitals, punctuation and a unit in brackets."""
    return re.sub(r"[(\[].*|[\W_]|mw$", "", heading.lower().strip())


def checked_table(given: Mapping[Any, Any]) -> Table:
    columns = {}
    given = {heading: column for heading, column in given.items() if not is_remark(heading)}
    for name, heading in zip(column_names(list(given)), given, strict=True):
        if isinstance(given[heading], str | Mapping) or not np.iterable(given[heading]):
            raise InputError(f"The column {name} must be a list, with one entry for each row.")
        columns[name] = list(given[heading])
    if missing := [name for name in _REQUIRED if name not in columns]:
        raise InputError(f"The table of units lacks the column {missing[0]}. Add it.")
    if ("d" in columns) != ("e" in columns):
        raise InputError("Valve points need both columns d and e, for abs(d sin(e (p_min - P))).")
    if len({len(column) for column in columns.values()}) > 1 or not columns["p_min"]:
        raise InputError("The table of units needs one row or more, and columns of one length.")
    table = {
        name: tuple(_cell(name, row, cell) for row, cell in enumerate(columns[name]))
        for name in _COLUMNS
        if name in columns
    }
    for row, (lower, upper) in enumerate(zip(table["p_min"], table["p_max"], strict=True)):
        if not -_MOST_MW < lower <= upper < _MOST_MW:
            raise RowError(row, f"Give p_min up to p_max, in MW, not {lower:g} and {upper:g}.")
    _check_fuels(table)
    return table


def _cell(name: str, row: int, cell: Any) -> Any:
    blank = cell is None or (isinstance(cell, float) and math.isnan(cell))
    try:
        if name == "unit":
            return "" if blank else str(cell).removesuffix(".0")
        if name == "zones":
            zones = [] if blank else _zones(cell)
            return " ".join("-".join(map(_positional, zone)) for zone in zones)
        if blank and name in (*_REQUIRED, "c2", "c0"):
            raise InputError(f"{name} is blank. Give a number, or remove the row.")
        return 0.0 if blank else finite_number(name, cell)
    except InputError as error:
        raise RowError(row, str(error)) from None


def _positional(mw: float) -> str:
    return np.format_float_positional(mw, trim="-")


def _zones(cell: Any) -> list[tuple[float, float]]:
    """From text such as ``210-240 350-380``, or from a list of pairs."""
    text = str(cell.tolist() if isinstance(cell, np.ndarray) else cell)
    zones = [(float(lower), float(upper)) for lower, upper in _ZONE.findall(text)]
    if _ZONE.sub("", text).strip(" ;,|[]()") or any(lower >= upper for lower, upper in zones):
        raise InputError(f"Write zones in MW, as in 210-240 350-380, not {text[:40]!r}.")
    return zones


def rows_by_unit(table: Table) -> list[list[int]]:
    """Rows that follow each other with the same ``unit`` are the fuels of one unit."""
    labels = table.get("unit", [""] * len(table["p_min"]))
    runs = groupby(range(len(labels)), key=lambda row: labels[row] or row)
    return [list(rows) for _, rows in runs]


def _check_fuels(table: Table) -> None:
    seen = set()
    for rows in rows_by_unit(table):
        if label := table["unit"][rows[0]] if "unit" in table else "":
            if label in seen:
                raise RowError(rows[0], f"Unit {label} is there twice. Put its fuels together.")
            if label.lower() in ("total", "sum"):
                raise RowError(rows[0], "A row of totals is no unit. Remove it.")
            seen.add(label)
        for before, row in pairwise(rows):
            lower, upper = table["p_min"], table["p_max"]
            if not lower[before] < upper[before] == lower[row] < upper[row]:
                problem = f"Unit {label} has a second row, which is read as its next fuel."
                raise RowError(row, f"{problem} Let it begin where the last ends, or rename it.")
            if any(table[n][row] not in (0, table[n][rows[0]]) for n in _EMISSION if n in table):
                raise RowError(
                    row, f"Unit {label} has one emission curve. Give it in its first row."
                )


def one_bus_network(table: Table, demand_mw: float, name: str) -> Network:
    firsts, lasts = np.transpose([(rows[0], rows[-1]) for rows in rows_by_unit(table)])
    return Network(
        buses=Buses(number=[1], kind=[3], pd=[demand_mw]),
        generators=Generators(
            bus=np.ones(len(firsts), dtype=int),
            p_min=np.array(table["p_min"])[firsts],
            p_max=np.array(table["p_max"])[lasts],
        ),
        branches=Branches(from_bus=[], to_bus=[], r=0, x=1),
        costs=[PolynomialCost(_entries(table, row, "c2", "c1", "c0")) for row in firsts],
        base_mva=BASE_MVA,
        name=name,
    )


def terms_in(table: Table) -> Iterator[GeneratorTerm]:
    for number, rows in enumerate(rows_by_unit(table), start=1):
        if len(rows) > 1:
            yield Fuels(
                number, [_entries(table, r, "p_min", "p_max", "c0", "c1", "c2") for r in rows]
            )
        if "d" in table and len(rows) == 1:
            yield ValvePoint(number, *_entries(table, rows[0], "d", "e"))
        elif "d" in table:
            yield _FuelValvePoints(
                number, [_entries(table, r, "p_min", "p_max", "d", "e") for r in rows]
            )
        if table.keys() & set(_EMISSION):
            c0, c1, c2, omega, mu = _entries(table, rows[0], *_EMISSION)
            yield Emission(number, c0, c1 * BASE_MVA, c2 * BASE_MVA**2, omega, mu * BASE_MVA)


def zones_in(table: Table) -> Iterator[ProhibitedZone]:
    for number, rows in enumerate(rows_by_unit(table) if "zones" in table else (), start=1):
        zones = dict.fromkeys(zone for row in rows for zone in _zones(table["zones"][row]))
        yield from (ProhibitedZone(number, *zone) for zone in zones)


def _entries(table: Table, row: int, *names: str) -> list[float]:
    return [table[name][row] if name in table else 0.0 for name in names]


@dataclass(frozen=True)
class _FuelValvePoints(GeneratorTerm):
    """For each fuel ``(p_min, p_max, d, e)``: a ripple that counts from that fuel's ``p_min``."""

    name, unit = ValvePoint.name, ValvePoint.unit
    _rank, _is_rugged = ValvePoint._rank, True

    generator: int
    fuels: Sequence[Sequence[float]]

    def _curves(self, network: Network) -> Iterator[OutputCurve]:
        row, cuts = self.generator - 1, [fuel[1] for fuel in self.fuels[:-1]]
        for (first, last, d, e), (low, high) in zip(
            self.fuels, pairwise([-math.inf, *cuts, math.inf]), strict=True
        ):
            if d * e:
                ripple = RippleCurve(row, abs(d), abs(e), first)
                piece = Curve(row, Shape.RIPPLE, (abs(e), first), abs(d), low, high)
                bends = (*(() if ripple.is_countless(last) else ripple.kinks(last)), first, last)
                data = {"d": d, "e": e, "first": first, "low": low, "high": high}
                yield FormulaCurve(row, _ripple_between, data, (piece,), bends)


def _ripple_between(
    mw: Floats, *, d: float, e: float, first: float, low: float, high: float
) -> Any:
    return np.abs(d * np.sin(e * (first - mw))) * ((low < mw) & (mw <= high))
