"""The results of a batch of load flows, each derived from the voltages when first asked for."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from opfcore._core.branches import branch_flows
from opfcore._support.typing import Bools, Complexes, Floats
from opfcore.flow._grid import build_grid, holds_voltage
from opfcore.flow._notes import unserved_note
from opfcore.flow._outages import splitting_note
from opfcore.flow._sharing import reactive_shares
from opfcore.network import Network, find_topology, turns_ratio


class FlowBatch:
    """Solved load flows: one row per scenario, and one column per element in file order.

    A row that did not converge is NaN. Dead buses and elements out of service have 0.

    >>> network = opfcore.study("ieee30/cost").problem.network
    >>> flows = opfcore.load_flow_batch(network, pd=np.outer([0.9, 1.0], network.buses.pd))
    >>> flows.vm.shape, flows.qg.shape, flows.s_from.shape, flows.loss.shape
    ((2, 30), (2, 6), (2, 41), (2,))
    """

    #: The network that was solved.
    network: Network
    #: Complex bus voltages, p.u.
    voltage: Complexes
    #: Whether each row has a solution.
    converged: Bools

    def __init__(
        self,
        network: Network,
        voltage: Complexes,
        converged: Bools,
        changed: Mapping[str, Floats],
        switched: Bools | None = None,
    ) -> None:
        self.network, self.voltage, self.converged = network, voltage, converged
        # Matrices for the columns that differ from the network's: pg; pd, qd, gs, bs, p_injected
        # and q_injected; r, x, ratio, shift and in_service. Also one column "outage".
        self._changed = changed
        self._switched = switched

    @cached_property
    def vm(self) -> Floats:
        """Voltage magnitudes, p.u."""
        return np.abs(self.voltage)

    @cached_property
    def va(self) -> Floats:
        """Voltage angles, degrees, from -180 to 180."""
        return np.angle(self.voltage, deg=True)

    @property
    def s_from(self) -> Complexes:
        """The power entering each branch at its from bus, MW + j MVAr."""
        return self._flows[0]

    @property
    def s_to(self) -> Complexes:
        """The power entering each branch at its to bus, MW + j MVAr."""
        return self._flows[1]

    @cached_property
    def loss(self) -> Floats:
        """The active power lost in branches, MW."""
        return np.where(self.converged, (self.s_from.real + self.s_to.real).sum(axis=1), np.nan)

    @cached_property
    def pg(self) -> Floats:
        """The generators' active outputs, MW."""
        topology = self.network._derived(find_topology)
        scheduled = self._column("pg", self.network.generators.pg)
        output = np.where(topology.live_generator & ~topology.slack, scheduled, 0.0)
        for slack in np.flatnonzero(topology.slack):
            row = topology.generator_row[slack]
            others = output[:, topology.generator_row == row].sum(axis=1)
            output[:, slack] = self._generation[:, row].real - others
        output[~self.converged] = np.nan
        return output

    @cached_property
    def qg(self) -> Floats:
        """The generators' reactive outputs, MVAr. Units on one bus share within their ranges."""
        network = self.network
        topology = network._derived(find_topology)
        row = topology.generator_row
        with np.errstate(invalid="ignore", over="ignore"):
            shared = network._derived(reactive_shares).split(self._generation.imag[:, row])
        output = np.where(holds_voltage(network)[row], shared, network.generators.qg)
        output[:, ~topology.live_generator] = 0
        output[~self.converged] = np.nan
        return output

    @cached_property
    def switched(self) -> Bools:
        """Per bus, whether it was switched from PV to PQ."""
        switched = np.zeros(self.voltage.shape, dtype=bool)
        if self._switched is not None:
            grid = self.network._derived(build_grid)
            switched[:, grid.order[grid.controlled]] = self._switched
        return switched

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What an engineer should check: unserved load, and outages that split the network."""
        changed = self._changed
        splitting = splitting_note(self.network, changed["outage"]) if "outage" in changed else ()
        return (*unserved_note(self.network, changed.get("pd"), changed.get("qd")), *splitting)

    def _column(self, name: str, usual: Floats) -> Floats:
        values = self._changed.get(name, usual)
        if len(self) == 1:  # A single load flow saves the time that broadcasting takes.
            return values.reshape(1, -1)
        return np.broadcast_to(values, (len(self), len(usual)))

    @np.errstate(invalid="ignore")
    def _complex(self, real: str, imaginary: str) -> Complexes:
        """Two columns of the bus table as one."""
        first, second = (
            self._column(name, getattr(self.network.buses, name)) for name in (real, imaginary)
        )
        return first + 1j * second

    @cached_property
    def _flows(self) -> tuple[Complexes, Complexes, Complexes]:
        """Into each branch's two ends, and out of each bus through its branches."""
        network, branches, base = self.network, self.network.branches, self.network.base_mva
        topology = network._derived(find_topology)
        into_from, into_to = np.empty((2, len(self), len(branches)), dtype=np.complex128)
        closed = self._column("in_service", np.where(branches.in_service, 1.0, 0.0))
        if "outage" in self._changed:
            closed = closed * (self._changed["outage"] != np.arange(1, len(branches) + 1))
        leaving = np.zeros_like(self.voltage)
        branch_flows(
            self._column("r", branches.r),
            self._column("x", branches.x),
            np.asarray(branches.g + 1j * branches.b, np.complex128) / 2,
            closed * topology.live_branch * base,
            topology.from_row,
            topology.to_row,
            self._column("ratio", turns_ratio(branches)),
            np.radians(self._column("shift", branches.shift)),
            self.voltage,
            into_from,
            into_to,
            leaving,
        )
        return into_from, into_to, leaving

    @cached_property
    def _generation(self) -> Complexes:
        buses = self.network.buses
        load = self._complex("pd", "qd")
        # The topology's demand also has the DC lines.
        demand = self.network._derived(find_topology).demand
        demand = demand - (buses.pd - buses.p_injected + 1j * (buses.qd - buses.q_injected))
        with np.errstate(invalid="ignore", over="ignore"):
            if buses._voltage_dependent().any():
                growth = buses.constant_current * (self.vm - 1)
                load = load * (1 + growth + buses.constant_impedance * (self.vm**2 - 1))
            demand = demand + load - self._complex("p_injected", "q_injected")
            shunts = self.vm**2 * self._complex("gs", "bs").conj()
            generation: Complexes = self._flows[2] + shunts + demand
        return generation

    def __len__(self) -> int:
        return len(self.voltage)

    def __repr__(self) -> str:
        return (
            f"<FlowBatch on {self.network.name}: {self.converged.sum()} of {len(self)} converged>"
        )
