"""The scorer against one load flow per candidate, on a network with the changes written in."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import opfcore
from opfcore.flow import Action, BatchScorer, Curve, LimitKind, Measure, Shape, Wires, l_index_at
from tests.support.pypower_reference import matpower_case

BUSES, BRANCHES = np.array([2, 6, 9, 20, 29]), np.array([0, 4, 10, 11, 14, 35])
# Per action: the table and column that it adds to, and the size of a change.
COLUMNS = {
    Action.ACTIVE_POWER: ("buses", "p_injected", 10),
    Action.REACTIVE_POWER: ("buses", "q_injected", 10),
    Action.ACTIVE_LOAD: ("buses", "pd", 10),
    Action.REACTIVE_LOAD: ("buses", "qd", 5),
    Action.CONDUCTANCE: ("buses", "gs", 5),
    Action.SUSCEPTANCE: ("buses", "bs", 10),
    Action.RESISTANCE: ("branches", "r", 0.01),
    Action.REACTANCE: ("branches", "x", 0.03),
    Action.RATIO: ("branches", "ratio", 0.03),
    Action.SHIFT: ("branches", "shift", 3),
}
TERMS = [(2.0, Measure.LOSS), (0.0, Measure.REACTIVE_LOSS), (3.0, Measure.VOLTAGE_DEVIATION)]
TERMS += [(0.0, Measure.L_INDEX), (1.0, [Curve(r, Shape.POLYNOMIAL, (1, 2, 3)) for r in (0, 1)])]


def network_with(dependent):
    network = matpower_case("case_ieee30")
    buses, branches = network.buses, network.branches
    shares = {"constant_current": 0.3 * (buses.number % 2), "constant_impedance": 0.5}
    return network.replace(
        buses=buses.replace(auxiliary=buses.number == 30, gs=0.2, **(shares if dependent else {})),
        branches=branches.replace(
            ratio=np.where(branches.ratio == 0, 1, branches.ratio),
            rate_a=15,
            current_limited=np.arange(41) % 2 == 0,
        ),
    )


def scorer_for(network, wires, n_columns, **more):
    none = dict.fromkeys(("lower", "upper", "unit", "column_kind"), ())
    usual = {"nominal": np.zeros(n_columns), "output_column": [-1] * 6, "terms": TERMS}
    return BatchScorer(network, wires, n_columns=n_columns, **{**none, **usual, **more})


def added(network, action, row, amount):
    table, column, _ = COLUMNS[action]
    values = getattr(getattr(network, table), column).copy()
    values[row] += amount
    return network.replace(**{table: getattr(network, table).replace(**{column: values})})


def overload(flow):
    branches = flow.network.branches
    ends = []
    for power, bus in ((flow.s_from, branches.from_bus), (flow.s_to, branches.to_bus)):
        ends.append(abs(power) / np.where(branches.current_limited, flow.vm[bus - 1], 1))
    return np.maximum(np.maximum(*ends) - branches.rate_a, 0).sum() / 100


def assert_scores(scores, row, network, outages=()):
    flow = opfcore.load_flow(network)
    counted = (network.buses.kind == 1) & ~network.buses.auxiliary
    terms = [flow.loss, (flow.s_from + flow.s_to).imag.sum(), abs(flow.vm[counted] - 1).sum()]
    terms += [l_index_at(network, flow.voltage), np.polyval((1, 2, 3), flow.pg[:2]).sum()]
    assert_allclose(scores.voltage[row], flow.voltage, atol=1e-7)
    assert_allclose(scores.terms[row], terms, rtol=1e-6)
    assert_allclose(scores.objective[row], np.dot(terms, [w for w, _ in TERMS]), rtol=1e-6)
    flows = [flow, *(opfcore.load_flow(network.with_outage(each + 1)) for each in outages)]
    assert_allclose(scores.by_constraint[row, LimitKind.FLOW], sum(map(overload, flows)), atol=1e-5)


def sited_devices():
    """One device per action. Device k has its size in column k and its site in column 10 + k."""
    wires = []
    for k, (action, (table, _, size)) in enumerate(COLUMNS.items()):
        rows = BUSES if table == "buses" else BRANCHES
        options = np.arange(len(rows))
        scale = size / (1 + options)
        wires.append(Wires(action, k, rows, 0.1, scale, size / 10, 10 + k, options))
    return wires


def draw(rows):
    rng = np.random.default_rng(0)
    return rng.uniform(-1, 1, (rows, 10)), rng.uniform(-0.4, 5.4, (rows, 10))


@pytest.mark.parametrize("dependent", [False, True])
@pytest.mark.parametrize("memory", [None, {}], ids=["plain", "search"])
def test_devices_act_at_their_chosen_sites(each_instruction_set, dependent, memory):
    network, wires, (sizes, sites) = network_with(dependent), sited_devices(), draw(9)
    scorer = scorer_for(network, wires, 20, outages=[4, 5])
    scores = scorer.score((sizes, sites), with_voltages=True, memory=memory)
    for row in (0, 3, 8):
        changed = network
        for wire, size, site in zip(wires, sizes[row], sites[row].round().astype(int), strict=True):
            if site < len(wire.rows):
                amount = wire.scale[site] * (size - wire.origin) + wire.offset
                changed = added(changed, wire.action, wire.rows[site], amount)
        assert_scores(scores, row, changed, [4, 5])


@pytest.mark.parametrize("dependent", [False, True])
def test_wires_add_up_and_the_load_factor_scales_the_networks_own_loads(dependent):
    network, (sizes, _) = network_with(dependent), draw(3)
    wires = [
        Wires(action, k, [11, 11], scale=COLUMNS[action][2]) for k, action in enumerate(COLUMNS)
    ]
    wires += [Wires(Action.LOAD_FACTOR, 0, 0, scale=0.2), Wires(Action.SETPOINT, 1, 4, scale=0.02)]
    scores = scorer_for(network, wires, 10).score((sizes,), with_voltages=True)
    for row, size in enumerate(sizes):
        factor, buses = 1 + 0.2 * size[0], network.buses
        vg = network.generators.vg + 0.02 * size[1] * (network.generators.bus == 5)
        changed = network.replace(
            buses=buses.replace(pd=factor * buses.pd, qd=factor * buses.qd),
            generators=network.generators.replace(vg=vg),
        )
        for k, action in enumerate(COLUMNS):
            changed = added(changed, action, 11, 2 * COLUMNS[action][2] * size[k])
        assert_scores(scores, row, changed)


def test_a_changed_branch_is_checked_even_where_its_voltage_drop_is_small():
    network = network_with(False)
    network = network.replace(branches=network.branches.replace(rate_a=45))
    wires = [Wires(Action.REACTANCE, 0, 14, site_column=1)]
    inputs = np.array([[-0.2, 0.0]])
    scores = scorer_for(network, wires, 2).score((inputs,), with_voltages=True)
    assert_scores(scores, 0, added(network, Action.REACTANCE, 14, -0.2))


def test_a_row_does_not_depend_on_its_neighbours_sites(each_instruction_set):
    scorer, (sizes, sites) = scorer_for(network_with(False), sited_devices(), 20), draw(200)
    sites[5, 7] = sizes[6, 8] = np.nan
    whole, order = scorer.score((sizes, sites)), np.random.default_rng(1).permutation(200)
    assert np.flatnonzero(np.isinf(whole.terms).all(axis=1)).tolist() == [5, 6]
    assert_array_equal(scorer.score((sizes[order], sites[order]), 2).terms, whole.terms[order])


@pytest.mark.parametrize(
    ("wire", "more", "message"),
    [
        (Wires(Action.RATIO, 0, 41), {}, "Row 42 .* no branch in service"),
        (Wires(Action.SUSCEPTANCE, 0, -1), {}, "no live bus"),
        (Wires(Action.SETPOINT, 0, 2), {}, "no generator controls"),
        (Wires(Action.RATIO, 1, 3), {}, "column holds 1"),
        (Wires(Action.RATIO, 0, 3, site_column=4), {}, "site_column holds 4"),
        (Wires(Action.RATIO, 0, 3), {"lower": [0]}, "upper has 0 entries"),
        (Wires(Action.RATIO, 0, 3), {"output_column": [9] * 6}, "column holds 9"),
        (Wires(Action.RATIO, 0, 3), {"zones": [Curve(0, Shape.ZONE, (1,))]}, "needs 2 values"),
        (Wires(Action.RATIO, 0, 3), {"nominal": [0, 0]}, "has 2 columns"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(wire, more, message):
    with pytest.raises(opfcore.InputError, match=message):
        scorer_for(network_with(False), [wire], 1, **more)
