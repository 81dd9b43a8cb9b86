"""A plan over several periods in tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from opfcore._support.text import Printout, fixed
from opfcore._support.typing import Floats
from opfcore.network import Network
from opfcore.parts import LimitCheck
from opfcore.periods import Periods
from opfcore.problems._network_problem import RowAudits

_HEADINGS = {
    "hours": ("hours", 2),
    "load": ("load, MW", 4),
    "generation": ("generation, MW", 4),
    "loss": ("loss, MW", 6),
    "vm_min": ("lowest V, p.u.", 5),
    "vm_max": ("highest V, p.u.", 5),
}


def listed_once(checks: Sequence[LimitCheck], periods: int) -> Iterator[LimitCheck]:
    """A check that is the same in every period, such as that of a size, names no period."""
    counts = Counter(replace(check, period=None) for check in checks) if periods > 1 else {}
    for check in checks:
        timeless = replace(check, period=None)
        if counts.get(timeless) != periods:
            yield check
        elif check.period == 1:
            yield timeless


def period_details(
    network: Network,
    periods: Periods,
    load: Floats,
    audits: RowAudits,
    stores: dict[str, tuple[Floats, Floats]],
    plants: dict[str, Floats],
) -> dict[str, Any]:
    """Plain lists by period. ``stores`` have their MW and MWh, and ``plants`` their MW."""
    table: dict[str, Any] = {"period": np.arange(1, len(periods) + 1)}
    table |= {} if periods.labels is None else {"label": np.array(periods.labels)}
    table |= {"hours": periods.hours, "load": load, "generation": audits.pg.sum(axis=1)}
    table |= {"loss": audits.terms["loss"], "vm_min": audits.vm_min, "vm_max": audits.vm_max}
    running = np.flatnonzero(network.generators.in_service).tolist()
    outputs = {network.generators._label(row): audits.pg[:, row] for row in running}
    outputs |= {**plants, **{name: power for name, (power, _) in stores.items()}}
    groups = {
        "periods": table,
        "outputs": outputs,
        "stored_energy": {name: energy for name, (_, energy) in stores.items()},
    }
    return {group: {n: each.tolist() for n, each in groups[group].items()} for group in groups}


def period_printouts(details: dict[str, Any]) -> Iterator[Printout]:
    if "periods" not in details:
        return
    table = details["periods"]
    columns = {
        ">period": table["period"],
        **({"label": table["label"]} if "label" in table else {}),
    }
    columns |= {
        f">{head}": [fixed(v, n) for v in table[key]] for key, (head, n) in _HEADINGS.items()
    }
    for name, energy in details["stored_energy"].items():
        columns[f">{name}, MW"] = [fixed(value, 4) for value in details["outputs"][name]]
        columns[f">{name}, MWh"] = [fixed(value, 4) for value in energy]
    yield Printout("Periods", list(columns), list(zip(*columns.values(), strict=True)))
