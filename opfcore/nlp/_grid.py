"""A problem's network and limits in per unit and radians, as smooth and convex models read them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from opfcore._support.typing import Bools, Complexes, Floats
from opfcore.flow import BRANCH_ACTIONS, Action
from opfcore.network import (
    Network,
    Topology,
    angle_limits,
    find_topology,
    pi_sections,
    ratings,
    turns_ratio,
)
from opfcore.parts import GIVEN, Contingencies
from opfcore.problems.opf import Layout, OptimalPowerFlow


@dataclass(frozen=True, eq=False)
class Grid:
    """Ranges have a row of lower and a row of upper limits, with one column per element."""

    network: Network
    topology: Topology
    #: The row of the branch that is out of service, if any.
    outage: int | None
    closed: Bools
    p_range: Floats
    #: Per bus: the total of its generators, or 0.
    q_range: Floats
    vm_range: Floats
    angle_range: Floats
    #: Infinite where there is none.
    rating: Floats
    series: Complexes
    end_shunt: Complexes
    bus_shunt: Complexes
    demand: Complexes
    #: For each action of a wire, a branch's own value, or 0 for a bus.
    usual: dict[Action, Floats]
    #: The range over which devices can move that value. It is infinite where that is not known.
    ranges: dict[Action, Floats]

    def during(self, outage: int, rules: Contingencies) -> Self:
        """The grid with the branch in row ``outage`` open, under emergency limits."""
        return replace(
            self,
            outage=outage,
            closed=self.closed & (np.arange(len(self.closed)) != outage),
            rating=rules.ratings / self.network.base_mva,
            vm_range=self.vm_range + np.array([[-1], [1]]) * rules.voltage_margin,
        )


def read_grid(problem: OptimalPowerFlow, tolerance: float = 0.0) -> Grid:
    """``ranges`` allow each device's variables ``tolerance`` p.u. beyond their bounds."""
    network = problem._layout.network
    buses, generators, branches = network.buses, network.generators, network.branches
    topology, base = network._derived(find_topology), network.base_mva
    live = topology.live_generator
    q_range = np.zeros((2, len(buses)))
    for total, limit in zip(q_range, (generators.q_min, generators.q_max), strict=True):
        np.add.at(total, topology.generator_row[live], limit[live] / base)
    usual = {action: np.zeros(len(buses)) for action in Action if action not in BRANCH_ACTIONS}
    usual |= {Action.RESISTANCE: branches.r, Action.REACTANCE: branches.x}
    usual |= {Action.RATIO: turns_ratio(branches), Action.SHIFT: np.radians(branches.shift)}
    series, end_shunt = pi_sections(branches).T
    return Grid(
        network=network,
        topology=topology,
        outage=None,
        closed=topology.live_branch,
        p_range=np.where(live, [generators.p_min, generators.p_max], 0) / base,
        q_range=q_range,
        vm_range=np.array([np.maximum(buses.vm_min, 0), buses.vm_max]),
        angle_range=np.radians(angle_limits(branches)),
        rating=ratings(branches) / base,
        series=series,
        end_shunt=end_shunt,
        bus_shunt=np.asarray(buses.gs + 1j * buses.bs, dtype=np.complex128) / base,
        demand=topology.demand / base,
        usual=usual,
        ranges=_ranges(problem._layout, usual, tolerance),
    )


def wires_in_pu(layout: Layout) -> tuple[Floats, Floats]:
    """Each device wire's scale and offset, from its column's own unit to p.u. or radians."""
    wires = layout.devices.wires
    per_unit = np.where(np.isin(wires.action, BRANCH_ACTIONS), 1.0, 1 / layout.network.base_mva)
    per_unit[wires.action == Action.SHIFT] = np.radians(1)
    return wires.scale * per_unit, wires.offset * per_unit


def _ranges(layout: Layout, usual: dict[Action, Floats], tolerance: float) -> dict[Action, Floats]:
    wires, (scale, offset) = layout.devices.wires, wires_in_pu(layout)
    bounds = np.array(
        [layout.lower - tolerance * layout.unit, layout.upper + tolerance * layout.unit]
    )
    bounds = np.hstack([bounds, np.outer([-np.inf, np.inf], np.ones(len(layout.devices.derived)))])
    amounts = np.sort(np.where(scale == 0, 0, bounds[:, wires.column]) * scale + offset, axis=0)
    chosen = wires.site_column != GIVEN
    amounts[:, chosen] = np.minimum(amounts[0, chosen], 0), np.maximum(amounts[1, chosen], 0)
    ranges = {action: np.array([values, values]) for action, values in usual.items()}
    for action in np.unique(wires.action).tolist():
        own = wires.action == action
        np.add.at(ranges[action].T, wires.row[own], amounts[:, own].T)
    return ranges
