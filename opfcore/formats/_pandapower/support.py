"""Which parts of a pandapower network can be represented, and access to its tables."""

from collections.abc import Iterator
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
_OTHER_EQUATIONS = ("distributed_slack", "tdpf")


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
    shares = [name for name in net.load if name.startswith(("const_z", "const_i"))]
    dependent = np.any([flag(net.load, name) for name in shares], axis=0)
    if net.user_pf_options.get("voltage_depend_loads", True):
        remedy = "Set the const_z and const_i percentages to 0."
        refuse(
            net, "load", dependent & flag(net.load, "in_service"), "it depends on voltage", remedy
        )
    ends = net.impedance
    directed = (ends.rft_pu != ends.rtf_pu) | (ends.xft_pu != ends.xtf_pu)
    directed = directed.to_numpy() & flag(ends, "in_service")
    refuse(
        net, "impedance", directed, "it differs by direction", "Make its ft and tf values equal."
    )
    for option in _OTHER_EQUATIONS:
        if net.user_pf_options.get(option):
            raise NetworkError(
                f"opfcore cannot represent the option {option}. Remove it from net.user_pf_options."
            )


def left_out(net: Any) -> Iterator[str]:
    """A sentence on each kind of data that pandapower's other calculations would use."""
    costs, pieces = net.poly_cost, net.pwl_cost
    reactive = [flag(costs, name) for name in costs if name.startswith("cq")]
    sentences = [
        ("controller", flag(net.controller, "in_service"), "The actions of {} are left out."),
        ("poly_cost", np.any(reactive, axis=0), "The reactive power costs in {} are left out."),
        ("pwl_cost", pieces.power_type == "q", "The reactive power costs in {} are left out."),
        ("poly_cost", costs.et == "dcline", "The DC line costs in {} are left out."),
        ("pwl_cost", pieces.et == "dcline", "The DC line costs in {} are left out."),
        ("dcline", flag(net.dcline, "in_service"), "The flow of {} is fixed, not dispatched."),
    ]
    for kind in ("gen", "sgen"):
        curved = flag(net[kind], "reactive_capability_curve") & flag(net[kind], "in_service")
        sentences.append((kind, curved, "The capability curves of {} are left out."))
    for kind, chosen, sentence in sentences:
        if chosen.any():
            yield sentence.format(named(net, kind, np.asarray(chosen)))
    if net.user_pf_options.get("enforce_q_lims"):
        yield "The option enforce_q_lims is left out: pass switch_pv_to_pq=True for it."
