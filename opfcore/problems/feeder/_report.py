"""What an audit tells of a plan, as details and as tables for the screen."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any

import numpy as np

from opfcore._support.text import Printout, fixed
from opfcore._support.typing import Floats
from opfcore.flow.radial import UNFED
from opfcore.network import Network
from opfcore.parts import site_entry
from opfcore.problems.feeder._audit import end_currents
from opfcore.problems.feeder._dg_units import DGUnits
from opfcore.problems.feeder._layout import Layout, Plan
from opfcore.problems.feeder._model import Model, base_amperes
from opfcore.problems.feeder._state import Solution, solve_plan

Details = dict[str, Any]


def as_it_stands(layout: Layout) -> Details | None:
    """The summary of the network without any change, with its voltages and currents."""
    network = layout.model.network
    solution = solve_plan(layout, Plan(network.branches.in_service, []))
    summary = _summary(solution)
    if solution.flow is None or summary is None:
        return None
    amperes = np.zeros(len(network.branches))
    closed = solution.graph.branch
    currents = end_currents(solution.flow._batch, solution.graph)[0]
    amperes[closed] = (currents * base_amperes(network)[closed]).max(axis=1)
    vm = np.where(solution.graph.node == UNFED, np.nan, solution.flow.vm)
    return {**summary, "vm": _plain(vm), "amperes": _plain(amperes)}


def plan_details(
    model: Model, plan: Plan, units: DGUnits, before: Details | None, solution: Solution
) -> Details:
    branches, after = model.network.branches, _summary(solution)
    details: Details = {}
    changed = plan.closed != branches.in_service
    for action, rows in (("open", changed & ~plan.closed), ("close", changed & plan.closed)):
        details[action] = (np.flatnonzero(rows) + 1).tolist()
        if branches.labels:
            details[f"{action}_labels"] = [branches.labels[n - 1] for n in details[action]]
    details |= {"units": units.details(plan.placed), "before": deepcopy(before), "after": after}
    details["loss_reduction_percent"] = None
    if before and after and before["loss_kw"]:
        details["loss_reduction_percent"] = 100 * (1 - after["loss_kw"] / before["loss_kw"])
    if others := [each for each in plan.placed if each.device.control.key != units.key]:
        details["sites"] = [site_entry(model.network, each) for each in others]
    if solution.regulated:
        details["regulated"] = list(solution.regulated)
    return details


def plan_printouts(
    network: Network, details: Details, devices: Iterable[Printout]
) -> Iterator[Printout]:
    branches = network.branches
    switching = [
        (
            action,
            branches.labels[number - 1] if branches.labels else number,
            branches.from_bus[number - 1],
            branches.to_bus[number - 1],
        )
        for action in ("open", "close")
        for number in details[action]
    ]
    header = ["action", ">branch", ">from bus", ">to bus"]
    yield Printout("Switching", header, switching, None, "No switch changes.")
    units = [
        (unit["bus"], fixed(unit["mw"], 4), fixed(unit["mvar"], 4), fixed(unit["power_factor"], 3))
        for unit in details["units"]
    ]
    yield Printout("DG units", [">bus", ">MW", ">MVAr", ">power factor"], units, None)
    for table in devices:
        yield table._replace(title=table.title.replace("Other controls", "Devices"))
    held = [
        (each["bus"], fixed(each["set_point"], 4), fixed(each["vm"], 4), fixed(each["mvar"], 4))
        for each in details.get("regulated", ())
    ]
    header = [">bus", ">set point, p.u.", ">voltage, p.u.", ">MVAr"]
    yield Printout("Voltage control", header, held)
    states = [(when, *_cells(details[when])) for when in ("before", "after")]
    yield Printout("Effect", ["", ">loss, kW", ">lowest voltage, p.u.", ">at bus"], states)
    if reduction := round(details.get("loss_reduction_percent") or 0, 2):
        change = f"The loss {'falls' if reduction > 0 else 'rises'} by {abs(reduction):.2f}%."
        yield Printout("", [], [], otherwise=change)


def _summary(solution: Solution) -> Details | None:
    if (flow := solution.flow) is None:
        return None
    counted = (solution.graph.node != UNFED) & ~flow.network.buses.auxiliary
    vm = np.where(counted, flow.vm, np.nan)
    return {
        "loss_kw": 1000 * flow.loss,
        "vm_min": float(np.nanmin(vm)),
        "vm_min_bus": int(flow.bus[np.nanargmin(vm)]),
        "vm_max": float(np.nanmax(vm)),
    }


def _plain(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]


def _cells(state: Details | None) -> tuple[object, ...]:
    if state is None:
        return "no load flow", "", ""
    return fixed(state["loss_kw"], 3), fixed(state["vm_min"], 5), state["vm_min_bus"]
