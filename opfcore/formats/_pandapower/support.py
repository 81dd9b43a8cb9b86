"""Which parts of a pandapower network can be represented, and access to its tables."""

from typing import Any

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError
from opfcore._support.typing import Bools, Floats

_REPRESENTED = frozenset(
    [
        "bus",
        "line",
        "trafo",
        "trafo3w",
        "impedance",
        "dcline",
        "ext_grid",
        "gen",
        "sgen",
        "load",
        "motor",
        "storage",
        "shunt",
        "ward",
        "xward",
        "asymmetric_load",
        "asymmetric_sgen",
    ]
)
# runpp passes over these too.
_PASSIVE = frozenset({"controller", "protection"})
#: 1 where pandapower counts power as generated, and -1 where it counts it as drawn.
SIGNS = {"ext_grid": 1, "gen": 1, "sgen": 1, "load": -1, "storage": -1}


def column(table: Any, name: str, default: float | Floats) -> Floats:
    """A column that may be missing, wholly or in part."""
    values = np.full(len(table), np.nan)
    if name in table:
        values = table[name].to_numpy(dtype=np.float64, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def flag(table: Any, name: str, default: bool = False) -> Bools:
    return np.asarray(column(table, name, default) != 0)


def named(net: Any, kind: str, chosen: Bools) -> str:
    """Elements as the user knows them: the table and their indices in it."""
    return f"{kind} {listed(net[kind].index[chosen])}"


def refuse(net: Any, kind: str, chosen: Bools, reason: str, remedy: str) -> None:
    if chosen.any():
        raise NetworkError(
            f"opfcore cannot represent {named(net, kind, chosen)} of the pandapower network: "
            f"{reason}. {remedy}",
            table=kind,
            row=int(np.argmax(chosen)),
        )


def refuse_unsupported(net: Any) -> None:
    for kind, table in net.items():
        is_element = "in_service" in getattr(table, "columns", ()) and not kind.startswith("_")
        if is_element and kind not in _REPRESENTED | _PASSIVE:
            remedy = "Take it out of service, or replace it with a gen, sgen, shunt or impedance."
            refuse(net, kind, flag(table, "in_service"), "it has no such element", remedy)
    ends = net.impedance
    directed = (ends.rft_pu != ends.rtf_pu) | (ends.xft_pu != ends.xtf_pu)
    directed = directed.to_numpy() & flag(ends, "in_service")
    refuse(
        net, "impedance", directed, "it differs by direction", "Make its ft and tf values equal."
    )
