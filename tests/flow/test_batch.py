import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pypower.api import ext2int, makeYbus

import opfcore
from tests.support.awkward import awkward_network
from tests.support.pypower_reference import matpower_case

EXTREMES = [np.nan, np.inf, -np.inf, 0.0, -1.0, 1e-300, 1e7, 1e300]


def scenarios(network, rows, seed=0):
    rng, units, buses = np.random.default_rng(seed), network.generators, network.buses
    return {
        "pg": rng.uniform(units.p_min, units.p_max, (rows, len(units))),
        "vg": rng.uniform(0.97, 1.05, (rows, len(units))),
        "pd": buses.pd * rng.uniform(0.5, 1.3, (rows, len(buses))),
        "qd": buses.qd * rng.uniform(0.5, 1.3, (rows, len(buses))),
    }


def one_of(network, inputs, row):
    return network.replace(
        generators=network.generators.replace(pg=inputs["pg"][row], vg=inputs["vg"][row]),
        buses=network.buses.replace(pd=inputs["pd"][row], qd=inputs["qd"][row]),
    )


@pytest.mark.parametrize("switching", [False, True])
def test_each_row_is_that_networks_load_flow(each_instruction_set, switching):
    network = awkward_network()
    inputs = scenarios(network, 11)
    batch = opfcore.load_flow_batch(network, **inputs, switch_pv_to_pq=switching)
    assert batch.switched.any() == switching
    for row in range(11):
        flow = opfcore.load_flow(one_of(network, inputs, row), switch_pv_to_pq=switching)
        for name in ("voltage", "pg", "qg", "s_from", "s_to", "loss"):
            assert_allclose(getattr(batch, name)[row], getattr(flow, name), atol=1e-6)
        assert tuple(flow.bus[batch.switched[row]]) == flow.switched_buses


def test_a_row_depends_on_neither_neighbours_nor_threads(each_instruction_set):
    network = matpower_case("case57")
    inputs = scenarios(network, 500)
    inputs["pd"][::7] *= 30
    inputs["pg"][3, 1] = np.nan
    whole = opfcore.load_flow_batch(network, **inputs, threads=1)
    assert whole.converged.sum() == 500 - 72 - 1
    assert np.isnan(whole.loss[~whole.converged]).all()
    order = np.random.default_rng(1).permutation(500)
    shuffled = opfcore.load_flow_batch(
        network, **{k: v[order] for k, v in inputs.items()}, threads=2
    )
    assert_array_equal(shuffled.voltage, whole.voltage[order])
    alone = opfcore.load_flow_batch(network, **{k: v[5:6] for k, v in inputs.items()})
    assert_array_equal(alone.voltage[0], whole.voltage[5])


@given(st.sampled_from(["pg", "vg", "pd", "qd"]), st.integers(0, 5), st.sampled_from(EXTREMES))
def test_a_row_called_converged_solves_its_equations(name, column, value):
    network = awkward_network()
    inputs = scenarios(network, 3)
    inputs[name][1, column] = value
    batch = opfcore.load_flow_batch(network, **inputs)
    assert batch.converged[[0, 2]].all()
    if batch.converged[1]:
        assert_allclose(batch.vm[1, [1, 2]], inputs["vg"][1, [2, 3]], rtol=1e-9)
        drawn = inputs["pd"][1, [0, 1, 2, 4, 5]].sum() + batch.vm[1] ** 2 @ network.buses.gs
        rounding = 1e-5 + 1e-15 * np.abs(batch.pg[1]).max()
        assert batch.pg[1].sum() == pytest.approx(drawn + batch.loss[1], abs=rounding)


def test_results_do_not_follow_the_callers_arrays():
    network = awkward_network()
    pg = scenarios(network, 2)["pg"]
    batch, scheduled = opfcore.load_flow_batch(network, pg=pg), pg[:, 0].copy()
    pg[:] = 0
    assert_array_equal(batch.pg[:, 0], scheduled)


def test_a_network_without_a_solution_can_have_rows_with_one():
    network = matpower_case("case14")
    heavy = network.replace(buses=network.buses.replace(pd=network.buses.pd * 20))
    batch = opfcore.load_flow_batch(heavy, pd=[network.buses.pd, heavy.buses.pd])
    assert batch.converged.tolist() == [True, False]
    assert_allclose(batch.voltage[0], opfcore.load_flow(network).voltage, atol=1e-9)


def test_any_memory_layout_and_no_rows_are_taken():
    network = awkward_network()
    pg = scenarios(network, 9)["pg"].round()
    expected = opfcore.load_flow_batch(network, pg=pg).voltage
    for same in (np.asfortranarray(pg), pg.astype(int), pg.tolist(), np.repeat(pg, 2, 0)[::2]):
        assert_array_equal(opfcore.load_flow_batch(network, pg=same).voltage, expected)
    assert opfcore.load_flow_batch(network, pg=pg[:0]).qg.shape == (0, 6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "at least one of"),
        ({"pg": np.zeros(6)}, r"must have shape \(rows, 6\)"),
        ({"pg": np.zeros((2, 6)), "vg": np.ones((3, 6))}, "pg has 2, vg has 3"),
        ({"pg": [["a"] * 6]}, "real numbers"),
        ({"pg": np.zeros((1, 6)), "threads": 0}, "at least 1"),
        ({"pg": np.zeros((1, 6)), "tolerance": 0}, "tolerance"),
        ({"pg": np.zeros((1, 6)), "switch_pv_to_pq": "no"}, "True or False"),
        ({"pg": np.broadcast_to(0, (10**10, 6))}, "Split the batch"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(opfcore.InputError, match=message):
        opfcore.load_flow_batch(awkward_network(), **arguments)


def test_load_on_a_cut_off_bus_is_refused():
    network = awkward_network()
    unloaded = network.buses.replace(pd=[30, 10, 5, 99, 45, 0], qd=0)
    with pytest.raises(opfcore.InputError, match="load on bus 5"):
        opfcore.load_flow_batch(
            network.replace(buses=unloaded).with_outage(6, 7), pd=np.ones((1, 6))
        )


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("OPFCORE_SIMD", "sse9")
    with pytest.raises(opfcore.UnknownNameError, match="portable"):
        opfcore.instruction_set()


def largest_mismatch(network, batch, pd):
    """Per row, in p.u., from PYPOWER's admittance matrix."""
    case = ext2int(opfcore.to_pypower(network))
    matrix = makeYbus(case["baseMVA"], case["bus"], case["branch"])[0]
    voltage, buses = batch.voltage[batch.converged], network.buses
    generation = np.bincount(
        network._bus_rows(network.generators.bus), network.generators.pg, len(buses)
    )
    scheduled = (generation - pd[batch.converged] - 1j * buses.qd) / network.base_mva
    left = scheduled - voltage * (matrix @ voltage.T).T.conj()
    return np.hypot(left.real * (buses.kind != 3), left.imag * (buses.kind == 1)).max(axis=1)


@pytest.mark.parametrize("name", ["case14", "case57", "case118", "case300"])
@pytest.mark.parametrize("reach", [1e-3, 1e-2, 1e-1])
def test_every_converged_row_is_within_tolerance(each_instruction_set, name, reach):
    network, rng = matpower_case(name), np.random.default_rng(2)
    units, loads = network.generators, network.buses.pd
    vg = units.vg + 0.2 * reach * rng.uniform(-1, 1, (300, len(units)))
    pd = loads * (1 + reach * rng.uniform(-1, 1, (300, len(loads))))
    batch = opfcore.load_flow_batch(network, vg=vg, pd=pd)
    exact = opfcore.load_flow_batch(network, vg=vg, pd=pd, tolerance=1e-11)
    assert batch.converged.mean() > 0.9
    assert largest_mismatch(network, batch, pd).max() < 1e-8
    assert largest_mismatch(network, exact, pd).max() < 1.1e-11
    assert np.nanmax(np.abs(batch.voltage - exact.voltage)) < 1e-8
    # Single precision must leave no trace in what the generators hold.
    assert np.nanmax(np.abs(batch.vm[:, network._bus_rows(units.bus)] - vg)) < 1e-13
    slack = network.buses.kind == 3
    assert np.nanmax(np.abs(batch.va[:, slack] - network.buses.va[slack])) < 1e-12


def test_rows_near_voltage_collapse_are_within_tolerance(each_instruction_set):
    network = matpower_case("case14")
    pd = np.outer(np.linspace(3, 6, 20_000), network.buses.pd)
    batch = opfcore.load_flow_batch(network, pd=pd)
    assert 0.2 < batch.converged.mean() < 0.8
    assert largest_mismatch(network, batch, pd).max() < 1e-8


@pytest.mark.parametrize("x", [1e-4, 1e-6, 1e-9])
def test_a_bus_coupler_of_almost_no_impedance_is_solved(x):
    network = matpower_case("case_ieee30")
    branches, coupler = network.branches, np.arange(41) == 6
    network = network.replace(
        branches=branches.replace(r=branches.r * ~coupler, x=np.where(coupler, x, branches.x))
    )
    inputs = scenarios(network, 20)
    batch = opfcore.load_flow_batch(network, **inputs)
    assert batch.converged.all()
    assert_allclose(
        batch.voltage[7], opfcore.load_flow(one_of(network, inputs, 7)).voltage, atol=1e-6
    )
