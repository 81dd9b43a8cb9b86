"""Wires and voltage-holding generators in the sweep, judged by the power balance in NumPy."""

import numpy as np
import pytest

from opfcore._core.cpu import supported_instruction_sets
from opfcore.flow import Action, Wires
from opfcore.flow.radial import Limits, RadialFlow, Regulator, find_graph
from tests.support.feeders import radial_configurations, random_feeder, unbalance

# The network's column that each action adds to, and a typical amount.
COLUMNS = {
    Action.ACTIVE_POWER: ("buses", "p_injected", 0.5),
    Action.REACTIVE_POWER: ("buses", "q_injected", 0.5),
    Action.ACTIVE_LOAD: ("buses", "pd", 0.5),
    Action.REACTIVE_LOAD: ("buses", "qd", 0.5),
    Action.CONDUCTANCE: ("buses", "gs", 0.2),
    Action.SUSCEPTANCE: ("buses", "bs", 0.5),
    Action.RESISTANCE: ("branches", "r", 0.02),
    Action.REACTANCE: ("branches", "x", 0.02),
    Action.RATIO: ("branches", "ratio", 0.05),
    Action.SHIFT: ("branches", "shift", 5),
}


@pytest.fixture(params=supported_instruction_sets(), autouse=True)
def every_build(request, monkeypatch):
    monkeypatch.setenv("OPFCORE_SIMD", request.param)


def sweep(network, inputs, wires=(), regulators=()):
    """The network of each row with some radial switch states, and the row's voltages."""
    buses, branches = len(network.buses), len(network.branches)
    graph = find_graph(network, np.ones(branches, dtype=bool))
    limits = Limits(np.zeros(buses), np.full(buses, 2.0), np.full((branches, 2), np.inf))
    configurations = np.array(sorted(radial_configurations(network)), dtype=np.int32) - 1
    opened = np.random.default_rng(0).choice(configurations, len(inputs))
    voltages = RadialFlow(network, graph, limits, wires, regulators).solve(opened, inputs)[1]
    for links, voltage in zip(opened, voltages, strict=True):
        closed = ~np.isin(np.arange(branches), links)
        yield network.replace(branches=network.branches.replace(in_service=closed)), voltage


def added(network, table, column, row, amount):
    old = getattr(network, table)
    values = getattr(old, column) + amount * (np.arange(len(old)) == row)
    return network.replace(**{table: old.replace(**{column: values})})


@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("action", COLUMNS, ids=lambda action: action.name)
def test_wires_at_given_and_chosen_sites_add_to_the_network(action, plain):
    network = random_feeder(int(action), 10, 1, substations=2, devices=not plain)
    if not plain:
        network = network.replace(buses=network.buses.replace(constant_current=0.3))
    table, column, amount = COLUMNS[action]
    rows = np.arange(len(getattr(network, table)))
    wires = [
        Wires(action, 0, 3, origin=-0.5, scale=amount),
        Wires(action, 1, rows, scale=amount, offset=0.1 * amount, site_column=2, option=rows),
        Wires(action, 1, rows, scale=0.5 * amount, site_column=2, option=rows),
    ]
    inputs = np.random.default_rng(1).uniform(0, [1, 1, rows[-1]], (20, 3))
    for (switched, voltage), (given, sited, site) in zip(
        sweep(network, inputs, wires), inputs, strict=True
    ):
        changed = added(switched, table, column, 3, amount * (given + 0.5))
        changed = added(changed, table, column, round(site), amount * (1.5 * sited + 0.1))
        assert abs(unbalance(changed, voltage)[network.buses.kind == 1]).max() < 1e-8


def test_wires_scale_all_loads_and_move_a_substations_voltage():
    network = random_feeder(2, 10, 1, substations=2, devices=True)
    buses = network.buses.replace(constant_impedance=0.4, p_injected=0.05)
    row = network._bus_row(network.generators.bus[1])
    wires = [Wires(Action.LOAD_FACTOR, 0, 0, origin=1), Wires(Action.SETPOINT, 1, row)]
    inputs = np.random.default_rng(1).uniform([0, -0.05], [2, 0.05], (12, 2))
    solved = sweep(network.replace(buses=buses), inputs, wires)
    for (switched, voltage), (factor, more) in zip(solved, inputs, strict=True):
        scaled = switched.replace(buses=buses.replace(pd=factor * buses.pd, qd=factor * buses.qd))
        assert abs(unbalance(scaled, voltage)[buses.kind == 1]).max() < 1e-8
        assert abs(voltage[row]) == pytest.approx(network.generators.vg[1] + more)


@pytest.mark.parametrize("seed", range(6))
def test_regulators_hold_their_voltage_or_stand_at_the_limit_that_stops_them(seed):
    rng = np.random.default_rng(seed)
    network = random_feeder(seed, 12, 1, devices=seed % 2)
    fed = np.flatnonzero(network.buses.kind == 1)
    set_points, most = rng.uniform(0.98, 1.02, 3), rng.uniform(0.2, 6, 3)
    regulators = [Regulator(fed, set_points[i], -most[i], most[i], i) for i in range(3)]
    inputs = rng.integers(len(fed), size=(40, 3)).astype(float)
    states = set()
    solved = sweep(network, inputs, (), regulators)
    for (switched, voltage), rows in zip(solved, fed[inputs.astype(int)], strict=True):
        power = unbalance(switched, voltage)
        assert abs(power.real[fed]).max() < 1e-8
        assert abs(power.imag[np.setdiff1d(fed, rows)]).max() < 1e-8
        for row in rows:
            share = power.imag[row] * network.base_mva / most[rows == row].sum()
            above = abs(voltage[row]) - set_points[rows == row][-1]
            states.add(state := 0 if abs(above) < 1e-8 else -np.sign(above))
            assert abs(share - state) < 1e-6 if state else abs(share) < 1 + 1e-6
    assert len(states) > 1


@pytest.mark.parametrize("base_mva", [10, 0.1, 0.001])
def test_a_converged_row_is_within_the_tolerance_whatever_the_power_base(base_mva):
    network = random_feeder(3, 14, 2)
    scale = 1.5 * base_mva / network.base_mva
    branches = network.branches.replace(r=network.branches.r * scale, x=network.branches.x * scale)
    network = network.replace(base_mva=base_mva, branches=branches)
    inputs = np.linspace(0.5, 4, 80)[:, None]
    solved = sweep(network, inputs, [Wires(Action.LOAD_FACTOR, 0, 0, origin=1)])
    worst = []
    for (switched, voltage), factor in zip(solved, inputs[:, 0], strict=True):
        buses = network.buses.replace(pd=factor * network.buses.pd, qd=factor * network.buses.qd)
        power = unbalance(switched.replace(buses=buses), voltage)[buses.kind == 1]
        worst.append(np.maximum(abs(power.real), abs(power.imag)).max())
    assert 0 < np.isnan(worst).sum() < 70
    assert np.nanmax(worst) < 1e-8
