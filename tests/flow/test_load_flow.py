import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import opfcore
from opfcore.flow._grid import build_grid
from opfcore.flow._pivoting import solve_pivoting
from opfcore.flow._starts import dc_start, flat_start
from tests.support.awkward import awkward_network, random_network
from tests.support.pypower_reference import matpower_case, pypower_flow, voltages

CASES = ["case14", "case24_ieee_rts", "case_ieee30", "case57", "case118", "case300"]
CASES += ["case1354pegase", "case2869pegase"]


def two_buses(mw, x=0.1):
    return opfcore.Network(
        buses=opfcore.Buses(number=[1, 2], kind=[3, 1], pd=[0, mw]),
        generators=opfcore.Generators(bus=[1], p_max=300),
        branches=opfcore.Branches(from_bus=[1], to_bus=[2], r=0, x=x),
    )


@pytest.mark.parametrize("name", CASES)
def test_single_and_batch_agree_with_pypower(name, monkeypatch):
    network, rng = matpower_case(name), np.random.default_rng(1)
    solved = pypower_flow(network)
    units = network.generators
    nudge = rng.uniform(-0.005, 0.005, len(network.buses))[network._bus_rows(units.bus)]
    moved = units.replace(pg=units.pg * rng.uniform(0.99, 1.01, len(units)), vg=units.vg + nudge)
    expected = voltages(pypower_flow(network.replace(generators=moved)))
    for build in opfcore._core.cpu.supported_instruction_sets():
        monkeypatch.setenv("OPFCORE_SIMD", build)
        fresh = network.replace()
        flow = opfcore.load_flow(fresh)
        assert np.abs(flow.voltage - voltages(solved)).max() < 1e-8
        assert_allclose(flow.pg, solved["gen"][:, 1], atol=1e-6)
        assert_allclose(flow.s_to, solved["branch"][:, 15:17] @ [1, 1j], atol=1e-6)
        batch = opfcore.load_flow_batch(fresh, pg=[moved.pg], vg=[moved.vg])
        assert np.abs(batch.voltage[0] - expected).max() < 1e-8


def test_an_awkward_network_agrees_with_pypower():
    network = awkward_network()
    flow, solved = opfcore.load_flow(network), pypower_flow(network)
    live = network.buses.kind != 4
    assert_allclose(flow.voltage[live], voltages(solved)[live], atol=1e-9)
    assert flow.voltage[~live] == 0
    assert_allclose(flow.qg[:4], solved["gen"][:4, 2], atol=1e-7)
    assert flow.pg[[1, 3]].sum() == pytest.approx(solved["gen"][[1, 3], 1].sum())
    assert flow.pg[4:].tolist() == flow.qg[4:].tolist() == [0, 0]
    assert flow.loss == pytest.approx(solved["branch"][:7, [13, 15]].sum())


@given(st.integers(0, 10_000), st.integers(2, 40))
def test_the_kernel_agrees_with_its_scipy_twin(seed, size):
    network = random_network(seed, size)
    grid = build_grid(network)
    twin = solve_pivoting(grid, flat_start(grid), 1e-10, False)
    assert twin.converged
    assert_allclose(opfcore.load_flow(network).voltage[grid.order], twin.voltage, atol=1e-9)


def test_two_buses_follow_the_closed_form_up_to_collapse():
    for mw in (100, 400, 499):
        vm = np.sqrt(0.5 + np.sqrt(0.25 - (0.1 * mw / 100) ** 2))
        assert opfcore.load_flow(two_buses(mw)).vm[1] == pytest.approx(vm, abs=1e-9)
    beyond = opfcore.load_flow(two_buses(501))
    assert not beyond.converged
    assert np.isnan(beyond.vm).all()
    assert np.isnan(beyond.loss)
    with pytest.raises(opfcore.InputError, match="did not converge"):
        beyond.solved_network()


def test_one_bus_is_a_network():
    network = opfcore.Network(
        buses=opfcore.Buses(number=[7], kind=[3], pd=20, qd=5),
        generators=opfcore.Generators(bus=[7], vg=1.02),
        branches=opfcore.Branches(from_bus=[], to_bus=[], r=[], x=[]),
    )
    flow = opfcore.load_flow(network)
    assert (flow.vm[0], flow.pg[0], flow.qg[0], flow.loss) == pytest.approx((1.02, 20, 5, 0))
    assert opfcore.load_flow_batch(network, pd=[[1], [2]]).pg.ravel() == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("q_min", "q_max"),
    [
        ([-5, 0], [25, 4]),
        ([-np.inf, 0], [np.inf, 4]),
        ([0, 2], [np.inf, 2]),
        ([-np.inf] * 2, [20, 3]),
    ],
)
def test_units_on_one_bus_stay_within_their_own_ranges(q_min, q_max):
    network = awkward_network()
    low, high = network.generators.q_min.copy(), network.generators.q_max.copy()
    low[[0, 2]], high[[0, 2]] = q_min, q_max
    vg = np.where(network.generators.bus == 3, 1.03, network.generators.vg)
    network = network.replace(generators=network.generators.replace(vg=vg))
    total = pypower_flow(network)["gen"][[0, 2], 2].sum()
    limited = network.replace(generators=network.generators.replace(q_min=low, q_max=high))
    shared = opfcore.load_flow(limited).qg[[0, 2]]
    assert shared.sum() == pytest.approx(total)
    assert sum(q_min) < total < sum(q_max)
    assert (shared >= np.array(q_min) - 1e-9).all()
    assert (shared <= np.array(q_max) + 1e-9).all()


def test_a_hopeless_start_is_abandoned():
    network = matpower_case("case118")
    angles = np.where(network.buses.kind == 3, 30, np.random.default_rng(0).uniform(-180, 180, 118))
    scrambled = network.replace(buses=network.buses.replace(va=angles))
    assert_allclose(opfcore.load_flow(scrambled).vm, opfcore.load_flow(network).vm, atol=1e-8)


@pytest.mark.parametrize("shift", [30, 150, -150, 180])
def test_a_transformer_with_a_vector_group_solves(shift):
    network = two_buses(50)
    turned = network.replace(branches=network.branches.replace(shift=shift, r=0.01))
    plain = opfcore.load_flow(turned.replace(branches=turned.branches.replace(shift=0)))
    expected = plain.voltage[1] * np.exp(-1j * np.radians(shift))
    grid = build_grid(turned)
    assert abs(dc_start(grid)[grid.position[1]] - expected) < 0.02
    assert opfcore.load_flow(turned).voltage[1] == pytest.approx(expected)


def test_both_solvers_switch_the_same_buses():
    network = matpower_case("case118")
    flow, grid = opfcore.load_flow(network, switch_pv_to_pq=True), build_grid(network)
    twin = solve_pivoting(grid, grid.start, 1e-10, True)
    assert flow.switched_buses == (19, 32, 34, 92, 103, 105)
    assert_allclose(flow.voltage[grid.order], twin.voltage, atol=1e-9)
    held = opfcore.load_flow(flow.solved_network())
    assert_allclose(held.voltage, flow.voltage, atol=1e-9)


def test_an_island_without_a_reference_is_named():
    with pytest.raises(opfcore.NetworkError, match="island of buses 12, 5 has no reference"):
        opfcore.load_flow(awkward_network().with_outage(5, 7))


@pytest.mark.parametrize(
    ("table", "column", "factor", "clue"),
    [
        ("buses", "pd", 1000, "MW, not kW"),
        ("buses", "pd", 6, "can give 772.4 MW at most"),
        ("buses", "pd", 6, "loads and outputs at 50%"),
        ("buses", "pd", 6, "largest mismatches left are at bus"),
        ("branches", "x", 400, "not ohms"),
        ("generators", "pg", 200, "to the slack"),
        ("generators", "vg", 132, "not kV"),
        ("branches", "ratio", 0.09, "off-nominal ratio"),
    ],
)
def test_a_failure_says_what_to_check(table, column, factor, clue):
    network = matpower_case("case14")
    old = getattr(network, table)
    flow = opfcore.load_flow(
        network.replace(**{table: old.replace(**{column: getattr(old, column) * factor})})
    )
    assert clue in " ".join(flow.notes)


def test_a_flow_pickles_and_shows():
    network = awkward_network().replace(name="<b>")
    flow = pickle.loads(pickle.dumps(opfcore.load_flow(network)))
    assert [note[:20] for note in flow.notes] == ["Unserved load: 99 MW"]
    assert flow.to_pandas().loc[41, "va"] == pytest.approx(10)
    assert flow.to_pandas("branches")["loss"].sum() == pytest.approx(flow.loss)
    assert network.to_pandas("generators").loc[5, "bus"] == 5
    assert "<b>" not in flow._repr_html_() + network._repr_html_()


def test_the_reactive_loss_of_a_feeder_is_the_textbooks():
    # Baran and Wu's feeder loses 202.68 kW and 135.14 kVAr.
    flow = opfcore.load_flow(opfcore.study("feeder33/dg").problem.network)
    assert flow.reactive_loss == pytest.approx(0.13514, abs=1e-5)
    assert flow.to_pandas("branches")["reactive_loss"].sum() == pytest.approx(flow.reactive_loss)
