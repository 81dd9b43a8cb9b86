"""Confirm that a solved network obeys Kirchhoff's laws, with no help from any load flow's code."""

from collections.abc import Iterator

import numpy as np

from opfcore.network import Network, find_topology
from opfcore.parts import FEASIBILITY_TOLERANCE, LimitCheck


def balance_checks(solved: Network) -> Iterator[LimitCheck]:
    """The buses at which the tables' voltages, outputs and loads do not add up."""
    buses, units, lines = solved.buses, solved.generators, solved.branches
    topology, base = solved._derived(find_topology), solved.base_mva
    vm, closed, running = buses.vm, topology.live_branch, topology.live_generator
    voltage = vm * np.exp(1j * np.radians(buses.va))

    load = buses.pd + 1j * buses.qd
    change = buses.constant_current * (vm - 1) + buses.constant_impedance * (vm**2 - 1)
    left = -(topology.demand + load * change + (buses.gs - 1j * buses.bs) * vm**2) / base
    np.add.at(left, topology.generator_row[running], (units.pg + 1j * units.qg)[running] / base)

    near, far = topology.from_row[closed], topology.to_row[closed]
    turns = np.where(lines.ratio == 0, 1, lines.ratio) * np.exp(1j * np.radians(lines.shift))
    series, shunt = 1 / (lines.r + 1j * lines.x)[closed], (lines.g + 1j * lines.b)[closed] / 2
    inner = voltage[near] / turns[closed]
    rounding = np.zeros(len(buses))
    for rows, here, there in ((near, inner, voltage[far]), (far, voltage[far], inner)):
        np.subtract.at(left, rows, here * np.conj(series * (here - there) + shunt * here))
        np.add.at(rounding, rows, 1e-14 * np.abs(series))

    # Beside a near-zero impedance, the last digits of the voltages move more than the tolerance.
    excess = np.nan_to_num(np.abs(left), nan=np.inf) - rounding
    for row in np.flatnonzero(topology.live_bus & (excess > FEASIBILITY_TOLERANCE)).tolist():
        yield LimitCheck(
            kind="balance",
            element=buses._label(row),
            value=float(abs(left[row]) * base),
            limit=0.0,
            unit="MVA",
            excess_pu=float(excess[row]),
        )
