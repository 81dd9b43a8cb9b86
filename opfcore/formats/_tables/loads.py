"""Loads and shunts that stand outside the main bus table, and powers of doubtful sign."""

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.formats._tables.columns import Columns
from opfcore.formats._tables.headers import BRANCH, UNSIGNED_POWERS
from opfcore.formats._tables.table import Notes
from opfcore.network import Buses

_GROUPS = {"load": ("pd", "qd"), "shunt": ("gs", "bs"), "injection": ("q_injected",)}


def add_loads(buses: Buses, table: Columns, rows: Ints, notes: Notes) -> Buses:
    """``buses`` with the loads and shunts of a table whose rows belong to these of its rows."""
    given = {field: table.power(field, 0) for field in ("pd", "qd", "gs", "bs", "q_injected")}
    for field, values in given.items():
        table.require(np.abs(values) < 1e300, field, "a finite load")
    for what, fields in _GROUPS.items():
        present = np.flatnonzero(np.any([given[field] != 0 for field in fields], axis=0))
        if not len(present):
            continue
        if any(getattr(buses, field).any() for field in fields):
            raise table.table.error(
                f"Both this table and another give {what}s. Remove one set, or join them."
            )
        repeated = np.delete(present, np.unique(rows[present], return_index=True)[1])
        if len(repeated) and table.table.kind == BRANCH:
            raise table.table.error(
                f"An earlier row gives the {what} of bus {buses.number[rows[repeated[0]]]} too. A "
                f"row's {what} is that of its receiving bus: state each once.",
                int(repeated[0]),
            )
        buses = buses.replace(**{f: np.bincount(rows, given[f], len(buses)) for f in fields})
    return buses


def settle_cap(table: Columns, notes: Notes) -> None:
    """In a branch table, "Cap" is a capacitor or the branch's capacity."""
    if (
        table.table.kind != BRANCH
        or table.name("q_injected") != "cap"
        or table.unit("q_injected").endswith("var")
    ):
        return
    position = table.table.positions["q_injected"]
    header = table.table.headers[position]
    # Every branch has a capacity, but only a few buses have a capacitor.
    rare = not header.unit and (table.plain("q_injected", 0) != 0).mean() <= 0.5
    if header.unit in ("ampere", "ka", "kva", "mva") and "rate_a" not in table:
        table.table.positions["rate_a"] = table.table.positions.pop("q_injected")
    elif rare and table.unit("qd"):
        table.table.headers[position] = header._replace(unit=table.unit("qd"))
        sentence = (
            f"The column {header.text!r} is read as a capacitor of fixed output at the receiving "
            "bus, in the unit of Q. Otherwise head it Qc (a shunt) or Rating, with its unit."
        )
        notes.readings.append((table.table, sentence))
    else:
        raise table.table.misnamed(
            f"The column {header.text!r} could be a capacitor or a capacity. Head it Qc (kVAr), or "
            "Rating with its unit.",
            {"q_injected": "qinj" if rare else "rating"},
            "Few rows have one, as with capacitors."
            if rare
            else "Most rows have one, as a rating.",
        )


def net_injections(table: Columns) -> tuple[Floats, Floats]:
    """Generation less load, where the bus table gives that."""
    if table.name("pd") in UNSIGNED_POWERS and "pg" not in table:
        p = table.power("pd", 0)
        if (p < 0).sum() >= max((p > 0).sum(), 1):
            raise table.table.misnamed(
                "Most of the powers are negative, so they could be loads or net injections. Head "
                "them Pd and Qd if they are loads, or Pnet and Qnet if they are injections.",
                {"pd": "pnet", "qd": "qnet"},
                "Negative powers look like net injections, which are generation less load.",
            )
    return table.power("p_net", 0), table.power("q_net", 0)
