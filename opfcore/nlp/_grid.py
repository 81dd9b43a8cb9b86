"""A problem's network and limits in per unit and radians, as both models read them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from opfcore._support.typing import Bools, Complexes, Floats, Ints
from opfcore.network import Network, Topology, angle_limits, find_topology, pi_sections, turns_ratio
from opfcore.problems.opf import ratings
from opfcore.problems.opf.controls import DG, PhaseShift, Shunt, Tap
from opfcore.problems.opf.limits import Outages

if TYPE_CHECKING:
    from opfcore.problems.opf import OptimalPowerFlow


@dataclass(frozen=True, eq=False)
class Injections:
    """Controls at buses. Each injects its value times ``direction``."""

    bus: Ints
    lower: Floats
    upper: Floats
    direction: Complexes
    #: Whether the injection also grows with the square of the voltage.
    susceptance: Bools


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
    #: Per branch. The two limits are equal where it is not a control.
    ratio_range: Floats
    shift_range: Floats
    #: The branch rows of the tap controls and of the phase-shift controls.
    taps: Ints
    shifts: Ints
    shunts: Injections
    units: Injections

    def during(self, outage: int, rules: Outages) -> Self:
        """The grid with the branch in row ``outage`` open, under emergency limits."""
        branches = self.network.branches
        return replace(
            self,
            outage=outage,
            closed=self.closed & (np.arange(len(branches)) != outage),
            rating=ratings(branches, rules) / self.network.base_mva,
            vm_range=self.vm_range + np.array([[-1], [1]]) * rules.voltage_margin,
        )


def read_grid(problem: "OptimalPowerFlow") -> Grid:
    network, layout = problem.network, problem._layout
    buses, generators, branches = network.buses, network.generators, network.branches
    topology, base = network._derived(find_topology), network.base_mva
    live = topology.live_generator
    q_range = np.zeros((2, len(buses)))
    for total, limit in zip(q_range, (generators.q_min, generators.q_max), strict=True):
        np.add.at(total, topology.generator_row[live], limit[live] / base)

    ratio_range = np.array([turns_ratio(branches)] * 2)
    shift_range = np.array([branches.shift] * 2)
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
        rating=ratings(branches, None) / base,
        series=series,
        end_shunt=end_shunt,
        bus_shunt=np.asarray(buses.gs + 1j * buses.bs, dtype=np.complex128) / base,
        demand=topology.demand / base,
        taps=_open_ranges(ratio_range, network, layout.taps),
        shifts=_open_ranges(shift_range, network, layout.shifts),
        ratio_range=ratio_range,
        shift_range=np.radians(shift_range),
        shunts=_injections(network, layout.shunts),
        units=_injections(network, layout.units),
    )


def _open_ranges(ranges: Floats, network: Network, controls: list[Tap] | list[PhaseShift]) -> Ints:
    """Write the controls' bounds into ``ranges``, and return their branch rows."""
    rows = np.array([network._branch_row(control.branch) for control in controls], dtype=np.int64)
    ranges[0, rows] = [control.lower for control in controls]
    ranges[1, rows] = [control.upper for control in controls]
    return rows


def _injections(network: Network, controls: list[Shunt] | list[DG]) -> Injections:
    def direction(control: Shunt | DG) -> complex:
        if isinstance(control, Shunt):
            return 1j
        return complex(1, np.tan(np.arccos(control.power_factor)))

    return Injections(
        bus=network._bus_rows(np.array([control.bus for control in controls], dtype=np.int64)),
        lower=np.array([control.lower for control in controls]) / network.base_mva,
        upper=np.array([control.upper for control in controls]) / network.base_mva,
        direction=np.array([direction(control) for control in controls], dtype=np.complex128),
        susceptance=np.array(
            [isinstance(control, Shunt) and control.model == "susceptance" for control in controls],
            dtype=bool,
        ),
    )
