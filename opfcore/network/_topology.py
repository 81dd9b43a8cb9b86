"""Which elements of a network are live, and where each island's reference is."""

import warnings
from dataclasses import dataclass

import numpy as np

from opfcore._core.graph import islands
from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError, OpfcoreWarning
from opfcore._support.typing import Bools, Complexes, Ints
from opfcore.network._network import Network
from opfcore.network._tables import ISOLATED, PV, REFERENCE


@dataclass(frozen=True, eq=False)
class Topology:
    """A network as its load flow sees it. Get one with ``network._derived(find_topology)``."""

    #: The bus row of each generator and of each branch's ends.
    generator_row: Ints
    from_row: Ints
    to_row: Ints
    #: In service, and not on an isolated bus or a dead island with nothing on it.
    live_bus: Bools
    live_generator: Bools
    live_branch: Bools
    #: Per bus: a live generator stands there; it holds its angle.
    generating: Bools
    reference: Bools
    #: Per generator: the first live one on a reference bus, which takes up the balance.
    slack: Bools
    #: Per bus, MW + j MVAr drawn at 1 p.u. by its load and by DC lines, less its injection.
    demand: Complexes


def find_topology(network: Network) -> Topology:
    buses, generators, branches = network.buses, network.generators, network.branches
    generator_row = network._bus_rows(generators.bus)
    from_row, to_row = network._bus_rows(branches.from_bus), network._bus_rows(branches.to_bus)
    present = buses.kind != ISOLATED
    live_generator = generators.in_service & present[generator_row]
    closed = branches.in_service & present[from_row] & present[to_row]
    generating = np.bincount(generator_row[live_generator], minlength=len(buses)) > 0
    demand = bus_demand(network, present)

    island = islands(len(buses), from_row[closed], to_row[closed])
    reference = _references(network, island, generating)
    live_bus = np.isin(island, island[reference])
    stranded = ~live_bus & (
        generating | (demand != 0) | (present & ((buses.pd != 0) | (buses.qd != 0)))
    )
    if stranded.any():
        members = buses.number[island == island[np.argmax(stranded)]]
        raise NetworkError(
            f"In {network.name}, the island of bus{'es' * (len(members) > 1)} {listed(members)} "
            "has no reference bus with a generator in service. Close a branch to it, give it a "
            "generator on a bus of type 3, or mark its buses as isolated (type 4)."
        )
    if not live_bus.any():
        raise NetworkError(
            f"{network.name} has no reference bus. Put a generator in service on a bus of type 3."
        )

    on_reference = np.flatnonzero(live_generator & reference[generator_row])
    slack = np.zeros(len(generators), dtype=bool)
    slack[on_reference[np.unique(generator_row[on_reference], return_index=True)[1]]] = True
    return Topology(
        generator_row=generator_row,
        from_row=from_row,
        to_row=to_row,
        live_bus=live_bus,
        live_generator=live_generator,
        live_branch=closed & live_bus[from_row],
        generating=generating,
        reference=reference,
        slack=slack,
        demand=demand,
    )


def bus_demand(network: Network, present: Bools) -> Complexes:
    buses = network.buses
    demand = buses.pd - buses.p_injected + 1j * (buses.qd - buses.q_injected)
    lines = network.dc_lines
    sending, receiving = network._bus_rows(lines.from_bus), network._bus_rows(lines.to_bus)
    live = lines.in_service & present[sending] & present[receiving]
    np.add.at(demand, sending[live], (lines.p_from - 1j * lines.q_from)[live])
    np.add.at(demand, receiving[live], (-lines.p_to - 1j * lines.q_to)[live])
    demand[~present] = 0
    return demand


def _references(network: Network, island: Ints, generating: Bools) -> Bools:
    """As in MATPOWER, a reference bus without a generator hands over to the first PV bus."""
    buses = network.buses
    reference: Bools = (buses.kind == REFERENCE) & generating
    for row in np.flatnonzero((buses.kind == REFERENCE) & ~generating):
        same_island = island == island[row]
        heirs = np.flatnonzero(same_island & generating & (buses.kind == PV))
        if len(heirs) and not reference[same_island].any():
            reference[heirs[0]] = True
            warnings.warn(
                f"In {network.name}, reference bus {buses.number[row]} has no generator in "
                f"service, so bus {buses.number[heirs[0]]} takes its place.",
                OpfcoreWarning,
                stacklevel=2,
            )
    return reference
