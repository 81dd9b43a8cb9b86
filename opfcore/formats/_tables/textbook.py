"""The matrices ``busdata`` and ``linedata`` of Saadat's Power System Analysis.

The book fixes their columns, units and bus codes. Many other programs use the same two names with
other columns, so the layout is taken only if the numbers and the comments bear it out.
"""

import numpy as np

from opfcore.formats._tables import shapes
from opfcore.formats._tables.column_guesses import names_in_comments
from opfcore.formats._tables.headers import BRANCH, BUS, FIELDS
from opfcore.formats._tables.table import Notes, Table

_COLUMNS = {
    BUS: ["bus", "type", "v", "angle", "pd", "qd", "pg", "qg", "qmin", "qmax", "qinj"],
    BRANCH: ["from", "to", "r", "x", "b/2", "tap"],
}
_NAMES = {BUS: "busdata", BRANCH: "linedata"}


def textbook_options(chosen: dict[str, list[Table]], notes: Notes) -> dict[str, object]:
    """The options that the layout implies, if the tables have it."""
    for kind, names in _COLUMNS.items():
        if [(t.sheet.name, t.width) for t in chosen[kind]] != [(_NAMES[kind], len(names))]:
            return {}
        fields = [FIELDS[kind][name] for name in names]
        if (said := names_in_comments(chosen[kind][0])) and [
            *map(FIELDS[kind].get, said)
        ] != fields:
            return {}
    bus, line = (shapes.numbers(chosen[kind][0]) for kind in (BUS, BRANCH))
    load_buses = bus[:, bus[1] == 0]
    fits = (
        np.isin(bus[1], (0, 1, 2)).all()
        and np.count_nonzero(bus[1] == 1) == 1
        and load_buses.size
        and (bus[2] < 1.3).all()
        and np.count_nonzero(load_buses[4]) >= np.count_nonzero(load_buses[6])
        and shapes.find_ends(line) == 0
        and ((np.abs(line[5] - 1) < 0.3) | (line[5] == 0)).all()
    )
    if not fits:
        return {}
    sentence = (
        "busdata and linedata are read as in Saadat's Power System Analysis: loads and then "
        "generation, R, X and B/2 in p.u., and the codes 1 slack, 2 PV and 0 PQ."
    )
    notes.readings.append((chosen[BUS][0], sentence))
    for row in chosen[BRANCH][0].rows:
        row.cells[5] = "0" if row.cells[5] == "1" else row.cells[5]  # Both mark a line.
    # Some people keep the layout but type the powers in p.u. Then the unit is asked for.
    in_mw = np.abs(bus[4:8]).max() > 3 or not (bus[1] == 2).any()
    return ({"power_unit": "MW"} if in_mw else {}) | {
        "bus_columns": _COLUMNS[BUS],
        "branch_columns": _COLUMNS[BRANCH],
        "bus_types": "slack=1,pv=2,pq=0",
        "impedance_unit": "pu",
    }
