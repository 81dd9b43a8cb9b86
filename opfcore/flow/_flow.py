"""The result of one load flow."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.frames import to_frame
from opfcore._support.html import Columns, card
from opfcore._support.typing import Bools, Complexes, Floats, Ints
from opfcore.flow._diagnosis import explain_failure, question_solution
from opfcore.flow._flow_batch import FlowBatch
from opfcore.flow._grid import holds_voltage
from opfcore.flow._notes import reactive_note, unserved_note
from opfcore.network import Network, find_topology

if TYPE_CHECKING:
    from pandas import DataFrame

    from opfcore.flow._pivoting import Attempt


class Flow:
    """One load flow. Arrays are in file order, and NaN unless it converged.

    Dead buses and elements out of service have 0.

    >>> flow = opfcore.load_flow(opfcore.study("feeder33/switches").problem.network)
    >>> int(flow.bus[flow.vm.argmin()]), round(float(flow.vm.min()), 4)
    (18, 0.9131)
    """

    #: The network that was solved.
    network: Network
    #: Whether a solution was found.
    converged: bool
    #: Complex bus voltages, p.u.
    voltage: Complexes
    #: The steps taken, counting those that reused a factorisation.
    iterations: int

    def __init__(
        self,
        network: Network,
        voltage: Complexes,
        iterations: int,
        switched: Bools | None,
        failure: "Attempt | None" = None,
    ) -> None:
        self.network, self.voltage, self.iterations = network, voltage, iterations
        self.converged = failure is None
        self._switched, self._failure = switched, failure

    @cached_property
    def _batch(self) -> FlowBatch:
        converged = np.array([self.converged])
        return FlowBatch(self.network, self.voltage[None], converged, {}, self._switched)

    @property
    def bus(self) -> Ints:
        """The bus numbers."""
        return self.network.buses.number

    @property
    def vm(self) -> Floats:
        """Voltage magnitudes, p.u."""
        return self._batch.vm[0, :]

    @property
    def va(self) -> Floats:
        """Voltage angles, degrees, from -180 to 180."""
        return self._batch.va[0, :]

    @property
    def loss(self) -> float:
        """The active power lost in branches, MW."""
        return float(self._batch.loss[0])

    @property
    def reactive_loss(self) -> float:
        """The reactive power that branches take, less what their charging supplies, MVAr."""
        return float((self.s_from + self.s_to).imag.sum())

    @property
    def pg(self) -> Floats:
        """The generators' active outputs, MW."""
        return self._batch.pg[0, :]

    @property
    def qg(self) -> Floats:
        """The generators' reactive outputs, MVAr. Units on one bus share within their ranges."""
        return self._batch.qg[0, :]

    @property
    def s_from(self) -> Complexes:
        """The power entering each branch at its from bus, MW + j MVAr."""
        return self._batch.s_from[0, :]

    @property
    def s_to(self) -> Complexes:
        """The power entering each branch at its to bus, MW + j MVAr."""
        return self._batch.s_to[0, :]

    @property
    def switched_buses(self) -> tuple[int, ...]:
        """The numbers of the buses that were switched from PV to PQ."""
        return tuple(self.bus[self._batch.switched[0]].tolist())

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What an engineer should check.

        They say why there is no solution, or why this one is no operating point. They also name
        load that is not served, and generators beyond their reactive limits.
        """
        beyond = reactive_note(self.network, self.qg) if self.converged else ()
        return (*self._doubts, *unserved_note(self.network), *beyond)

    @cached_property
    def _doubts(self) -> tuple[str, ...]:
        """Why there is no solution, or why this one is no operating point. Otherwise empty."""
        if self._failure is not None:
            return tuple(explain_failure(self.network, self._failure))
        return tuple(question_solution(self.network, self.vm))

    def solved_network(self) -> Network:
        """The network with this solution's voltages and outputs, and set points to match."""
        if not self.converged:
            raise InputError(
                f"The load flow of {self.network.name} did not converge, so there is no solved "
                "network. See its notes."
            )
        network, buses, generators = self.network, self.network.buses, self.network.generators
        topology = network._derived(find_topology)
        live, running, row = topology.live_bus, topology.live_generator, topology.generator_row
        # An unchanged set point keeps its digits.
        moved = running & holds_voltage(network)[row] & (abs(self.vm[row] - generators.vg) > 1e-12)
        return network.replace(
            buses=buses.replace(
                vm=np.where(live, self.vm, buses.vm),
                va=np.where(live & ~topology.reference, self.va, buses.va),
            ),
            generators=generators.replace(
                pg=np.where(running, self.pg, generators.pg),
                qg=np.where(running, self.qg, generators.qg),
                vg=np.where(moved, self.vm[row], generators.vg),
            ),
        )

    def to_pandas(self, table: str = "buses") -> "DataFrame":
        """The table ``"buses"``, ``"generators"`` or ``"branches"``. Needs the extra ``pandas``."""
        return to_frame(self._tables(), table)

    def _tables(self) -> dict[str, Columns]:
        network = self.network
        buses, generators, branches = network.buses, network.generators, network.branches
        return {
            "buses": {
                "bus": buses.number,
                "vm": self.vm,
                "va": self.va,
                "pd": buses.pd,
                "qd": buses.qd,
            },
            "generators": {
                "generator": np.arange(1, len(generators) + 1),
                "bus": generators.bus,
                "in_service": generators.in_service,
                "pg": self.pg,
                "qg": self.qg,
                "vg": generators.vg,
            },
            "branches": {
                "branch": np.arange(1, len(branches) + 1),
                "from_bus": branches.from_bus,
                "to_bus": branches.to_bus,
                "in_service": branches.in_service,
                "p_from": self.s_from.real,
                "q_from": self.s_from.imag,
                "p_to": self.s_to.real,
                "q_to": self.s_to.imag,
                "loss": (self.s_from + self.s_to).real,
                "reactive_loss": (self.s_from + self.s_to).imag,
            },
        }

    def __repr__(self) -> str:
        outcome = f"loss {self.loss:.6g} MW" if self.converged else "not converged"
        return f"<Flow on {self.network.name}: {outcome}>"

    def _repr_html_(self) -> str:
        facts = {"converged": "yes" if self.converged else "no", "loss, MW": self.loss}
        tables = self._tables() if self.converged else None
        return card(f"Load flow of {self.network.name}", facts, tables, self.notes)
