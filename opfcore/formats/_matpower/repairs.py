"""Faults in a case that MATPOWER's load flow lets pass, and that therefore do not block ours."""

import warnings
from collections.abc import Iterator

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import OpfcoreWarning
from opfcore._support.typing import Floats
from opfcore.network import PV, REFERENCE, Network

#: What stands in for a label or a starting value that is not a finite number.
_UNUSED: dict[str, dict[str, float]] = {
    "bus": {"area": 1, "zone": 1, "base_kv": 0, "vm": 1, "va": 0},
    "gen": {},
    "branch": {},
}
#: What stands for no limit.
_NO_LIMIT: dict[str, dict[str, float]] = {
    "bus": {"vm_min": 0, "vm_max": np.inf},
    "gen": {"p_min": -np.inf, "p_max": np.inf, "q_min": -np.inf, "q_max": np.inf},
    "branch": {"rate_a": 0, "rate_b": 0, "rate_c": 0, "angle_min": -360, "angle_max": 360},
}


def mend_unneeded(tables: dict[str, dict[str, Floats]], base_mva: float) -> Iterator[str]:
    """Replace the faulty entries of ``tables``, with a sentence on each limit that is lost."""
    for matrix, columns in tables.items():
        unused = {"base_mva": base_mva} if matrix == "gen" else _UNUSED[matrix]
        for field, default in unused.items():
            values = np.where(np.isfinite(columns[field]), columns[field], default)
            columns[field] = values.round() if field in ("area", "zone") else values
        for field, default in _NO_LIMIT[matrix].items():
            if field in columns:
                values = columns[field]
                faulty = ~(values >= 0) if field.startswith("rate") else np.isnan(values)
                if faulty.any():
                    columns[field] = np.where(faulty, default, values)
                    yield (
                        f"In {matrix}, {field} is not a valid limit in row "
                        f"{listed(np.flatnonzero(faulty) + 1)}, and is taken as no limit."
                    )


def with_slack_bus(network: Network) -> Network:
    """As in MATPOWER, the first PV bus with a running generator stands in for a missing slack."""
    buses, units = network.buses, network.generators
    able = (buses.kind == PV) & np.isin(buses.number, units.bus[units.in_service])
    if REFERENCE in buses.kind or not able.any():
        return network
    kinds = buses.kind.copy()
    kinds[np.argmax(able)] = REFERENCE
    warnings.warn(
        f"{network.name} has no slack bus (type 3), so the first PV bus, bus "
        f"{buses.number[np.argmax(able)]}, is taken as the slack, as in MATPOWER.",
        OpfcoreWarning,
        stacklevel=2,
    )
    return network.replace(buses=buses.replace(kind=kinds))
