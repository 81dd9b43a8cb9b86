"""A network as the Newton kernel reads it. ``structures.pxd`` explains the fields."""

from dataclasses import dataclass

import numpy as np

from opfcore._core.branches import assemble
from opfcore._core.elimination import find_slots, order_buses, update_targets
from opfcore._support.errors import NetworkError
from opfcore._support.typing import Bools, Complexes, Floats, Indices, Ints
from opfcore.network import PQ, Network, branch_admittances, find_topology

# Block updates in one factorisation. A 70,000-bus transmission network needs under 1% of this.
_MOST_UPDATES = 500_000_000


@dataclass(frozen=True, eq=False)
class NewtonGrid:
    """Live buses in elimination order, in p.u. Get one with ``network._derived(build_grid)``."""

    #: The file row of each bus of the grid, and the reverse, with -1 for a dead bus.
    order: Ints
    position: Indices
    later_start: Indices
    later: Indices
    target: Indices
    row_start: Indices
    column: Indices
    slot: Indices
    admittance: Complexes
    fill: Indices
    scheduled: Complexes
    #: Per bus, the load at 1 p.u. It is part of ``scheduled``.
    load: Complexes
    dependent: Indices
    current_share: Floats
    impedance_share: Floats
    controlled: Indices
    n_slack: int
    #: The row of the generator that gives each voltage-controlled bus its set point.
    setter: Ints
    setpoint: Floats
    stiffness: Floats
    q_min: Floats
    q_max: Floats
    #: The file row of each branch of the grid.
    branches: Ints
    ends: Indices
    two_port: Complexes
    two_port_slot: Indices
    shift: Floats
    #: The voltages in the bus table.
    start: Complexes


def holds_voltage(network: Network) -> Bools:
    """Per bus: a generator runs there, and the bus is not of type PQ."""
    holds: Bools = network._derived(find_topology).generating & (network.buses.kind != PQ)
    return holds


@np.errstate(all="ignore")  # What overflows leaves a load flow that does not converge.
def build_grid(network: Network) -> NewtonGrid:
    topology = network._derived(find_topology)
    buses, generators, base = network.buses, network.generators, network.base_mva
    branches = np.flatnonzero(topology.live_branch)
    end_rows = np.column_stack([topology.from_row[branches], topology.to_row[branches]])
    order, later_start, later = _elimination_order(network, end_rows)
    size = len(order)
    position = np.full(len(buses), -1, dtype=np.int32)
    position[order] = diagonal = np.arange(size, dtype=np.int32)

    ends = position[end_rows]
    rows, columns = ends[:, [0, 0, 1, 1]].ravel(), ends[:, [0, 1, 0, 1]].ravel()
    two_port = branch_admittances(network)[branches]
    row_start, column, admittance = assemble(
        size,
        np.concatenate([diagonal, rows]),
        np.concatenate([diagonal, columns]),
        np.concatenate([(buses.gs + 1j * buses.bs)[order] / base, two_port.ravel()]),
    )
    slot = find_slots(later_start, later, np.repeat(diagonal, np.diff(row_start)), column)
    unused = np.ones(size + 2 * len(later), dtype=bool)
    unused[slot] = False

    holds = holds_voltage(network)
    controlled_rows = np.concatenate(
        [np.flatnonzero(topology.reference), np.flatnonzero(holds & ~topology.reference)]
    )
    controlled, setter = position[controlled_rows], voltage_setters(network)[controlled_rows]
    at_controlled_bus = holds[topology.generator_row]
    generators._require(
        (generators.vg > 0) | ~(topology.live_generator & at_controlled_bus),
        "vg",
        "Give a voltage set point in p.u., near 1.",
    )
    generation = sum_by_bus(network, generators.pg * ~topology.slack)
    support = sum_by_bus(network, generators.qg * ~at_controlled_bus)
    start = np.where(buses.vm > 0, buses.vm, 1.0) * np.exp(1j * np.radians(buses.va))
    dependent = np.flatnonzero(buses._voltage_dependent()[order]).astype(np.int32)
    return NewtonGrid(
        order=order,
        position=position,
        later_start=later_start,
        later=later,
        target=update_targets(later_start, later),
        row_start=row_start,
        column=column,
        slot=slot,
        admittance=admittance,
        fill=np.flatnonzero(unused).astype(np.int32),
        scheduled=(generation + 1j * support - topology.demand)[order] / base,
        load=np.asarray(buses.pd + 1j * buses.qd, np.complex128)[order] / base,
        dependent=dependent,
        current_share=buses.constant_current[order[dependent]],
        impedance_share=buses.constant_impedance[order[dependent]],
        controlled=controlled,
        n_slack=int(topology.reference.sum()),
        setter=setter,
        setpoint=generators.vg[setter],
        stiffness=np.abs(admittance[slot < size]),
        q_min=sum_by_bus(network, generators.q_min)[controlled_rows] / base,
        q_max=sum_by_bus(network, generators.q_max)[controlled_rows] / base,
        branches=branches,
        ends=ends,
        two_port=two_port,
        two_port_slot=find_slots(later_start, later, rows, columns),
        shift=np.angle(np.exp(1j * np.radians(network.branches.shift[branches]))),
        start=start[order],
    )


def sum_by_bus(network: Network, values: Floats) -> Floats:
    """Per bus, the sum of a quantity over its live generators."""
    topology = network._derived(find_topology)
    live = topology.live_generator
    total = np.bincount(topology.generator_row[live], values[live], len(network.buses))
    return total.astype(np.float64, copy=False)


def voltage_setters(network: Network) -> Ints:
    """As in MATPOWER, the last live generator on a bus sets its voltage."""
    topology = network._derived(find_topology)
    live = np.flatnonzero(topology.live_generator)
    setter = np.full(len(network.buses), -1, dtype=np.int64)
    np.maximum.at(setter, topology.generator_row[live], live)
    return setter


def _elimination_order(network: Network, end_rows: Ints) -> tuple[Ints, Indices, Indices]:
    live = network._derived(find_topology).live_bus
    rank = (np.cumsum(live) - 1).astype(np.int32)
    plan = order_buses(int(live.sum()), rank[end_rows[:, 0]], rank[end_rows[:, 1]], _MOST_UPDATES)
    if plan is None:
        raise NetworkError(
            f"{network.name} is too densely meshed for a sparse load flow: one factorisation "
            f"would take over {_MOST_UPDATES:,} updates. Check the branch table's bus numbers."
        )
    order, later_start, later = plan
    return np.flatnonzero(live)[order], later_start, later
