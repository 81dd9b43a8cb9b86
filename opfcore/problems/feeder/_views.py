"""A feeder's plan in tables."""

from collections.abc import Iterator
from typing import Any

from opfcore._support.text import Printout, fixed
from opfcore.network import Network
from opfcore.problems._audit import Description

DESCRIPTION = Description(
    {"loss_kw": "kW", "loss": "MW", "voltage_deviation": "p.u."},
    ("feeder",),
    "no load flow solution",
)


def plan_printouts(network: Network, plan: dict[str, Any]) -> Iterator[Printout]:
    branches = network.branches
    switching = [
        (action, branch, branches.from_bus[branch - 1], branches.to_bus[branch - 1])
        for action in ("open", "close")
        for branch in plan[action]
    ]
    yield Printout(
        "Switching",
        ["action", ">branch", ">from bus", ">to bus"],
        switching,
        None,
        "No switch changes.",
    )
    units = [
        (unit["bus"], fixed(unit["mw"], 4), fixed(unit["mvar"], 4), fixed(unit["power_factor"], 3))
        for unit in plan["units"]
    ]
    yield Printout("DG units", [">bus", ">MW", ">MVAr", ">power factor"], units, most=None)
    states = [(when, *_state_cells(plan[when])) for when in ("before", "after")]
    yield Printout("Effect", ["", ">loss, kW", ">lowest voltage, p.u.", ">at bus"], states)


def _state_cells(state: dict[str, Any] | None) -> tuple[object, ...]:
    if state is None:
        return "no load flow", "", ""
    return fixed(state["loss_kw"], 3), fixed(state["vm_min"], 5), state["vm_min_bus"]
