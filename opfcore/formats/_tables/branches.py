"""The branches of one table."""

import numpy as np

from opfcore._support.typing import Bools, Complexes, Floats
from opfcore.formats._tables.columns import Columns
from opfcore.formats._tables.settings import SKIP, Settings
from opfcore.formats._tables.table import Notes

#: Names that could be of the series admittance 1 / (R + jX), which many tables list as well.
_SERIES_OR_SHUNT = frozenset({"g", "conductance", "b", "susceptance"})
#: How closely a printed series admittance agrees with the printed impedance.
_ROUNDING = 0.05
#: A shunt admittance times the series impedance reaches this only on a line of over 500 km.
_LARGEST_SHUNT = 0.5


def branch_columns(
    table: Columns, base_kv: Floats, base_mva: float, settings: Settings, notes: Notes
) -> dict[str, Floats | Bools]:
    """``base_kv`` has a row for each end."""
    base_ohm = base_kv[0] ** 2 / base_mva
    if "r" not in table and "x" not in table and "b" in table:
        z = _from_admittance(table, base_ohm, notes)
        shunts = {field: np.zeros(len(table)) for field in "gb"}
    else:
        z = table.impedance("r", base_ohm) + 1j * table.impedance("x", base_ohm)
        shunts = {field: _shunt(table, field, z, base_ohm, notes) for field in "gb"}
    units = {table.unit(field) or settings.get("impedance_unit") for field in "rx"}
    if units & {"ohm", "ohm_per_km"}:
        remedy = "impedances in p.u., because ohms are ambiguous between two base voltages"
        table.require(base_kv[0] == base_kv[1], "to_bus", remedy)
    if np.any(shunts["b"]) and "half_b" in table:
        raise table.table.error("The table has both B and B/2. Remove one.")
    ties: Bools = (table.flag("tie", 0) == 1) | table.ties
    return {
        "r": z.real,
        "x": z.imag,
        "b": shunts["b"] + 2 * table.admittance("half_b", base_ohm),
        "g": shunts["g"],
        **{field: table.rating(field, base_kv[0]) for field in ("rate_a", "rate_b", "rate_c")},
        "ratio": table.plain("ratio", 0, "pu"),
        "shift": table.angle("shift", 0),
        "in_service": (table.flag("in_service", 1) == 1) & ~ties,
        "angle_min": table.angle("angle_min", -360),
        "angle_max": table.angle("angle_max", 360),
    }


def _from_admittance(table: Columns, base_ohm: Floats, notes: Notes) -> Complexes:
    g, b = table.admittance("g", base_ohm), table.admittance("b", base_ohm)
    if "g" not in table or table.name("b") not in _SERIES_OR_SHUNT:
        table.impedance("r", base_ohm)  # It says that the column is missing.
    table.require(b < 0, "b", "the negative B of a series admittance G + jB, or columns R and X")
    notes.readings.append(
        (table.table, "With no R and X, G + jB is read as the series admittance.")
    )
    return np.asarray(1 / (g + 1j * b), dtype=np.complex128)


def _shunt(table: Columns, field: str, z: Complexes, base_ohm: Floats, notes: Notes) -> Floats:
    """The column G or B, unless it only repeats R and X as a series admittance."""
    values = table.admittance(field, base_ohm)
    given = values != 0
    if table.name(field) not in _SERIES_OR_SHUNT or not given.any():
        return values
    header = table.table.headers[table.table.positions[field]].text
    part = np.real if field == "g" else np.imag
    # Tables print either sign, and some leave R out of B.
    forms = (np.abs(part(1 / z)), 1 / np.abs(part(z)))
    repeats = given & np.any([np.abs(np.abs(values) / form - 1) < _ROUNDING for form in forms], 0)
    if repeats[given].all():
        sentence = f"The column {header!r} is the series admittance of R and X, and is passed over."
        notes.readings.append((table.table, sentence))
        return np.zeros(len(table))
    large = np.abs(values * z) > _LARGEST_SHUNT
    # On another base, a series admittance is still in proportion to that of R and X.
    ratios = (np.abs(values) / forms[0])[given]
    in_proportion = len(ratios) > 2 and np.ptp(ratios) < _ROUNDING * ratios.min()
    varied = np.ptp(forms[0][given]) > 4 * _ROUNDING * forms[0][given].min()
    inductive = field == "b" and (values[given] < 0).all()
    if (repeats | large)[given].mean() >= 0.5 or (in_proportion and varied) or inductive:
        shunt = "charging" if field == "b" else "gsh"
        raise table.table.misnamed(
            f"The column {header!r} looks like the series admittance, not a shunt, but does not "
            f"agree with R and X. Head it {shunt} if it is a shunt, or start its header with #.",
            {field: SKIP},
            f"It skips {header!r}, since R and X give the series impedance.",
        )
    return values
