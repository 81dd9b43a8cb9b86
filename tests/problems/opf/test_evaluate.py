"""The compiled scoring against a twin in NumPy, on PYPOWER's load flow and admittances."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pypower.api import ext2int, makeYbus

import opfcore
from opfcore import controls, limits, terms
from tests.support.awkward import awkward_network
from tests.support.pypower_reference import matpower_case, pypower_flow, voltages

WEIGHTS = {"cost": 1, "valve_point": 2, "multi_fuel_cost": 0.5, "emission": 100, "loss": 7}
WEIGHTS |= {"voltage_deviation": 300, "l_index": 900}


def awkward_problem(**changes):
    return opfcore.OptimalPowerFlow(
        awkward_network(),
        WEIGHTS,
        controls=[
            controls.DG(5, 0, 9, power_factor=0.8),
            controls.Shunt(12, -4, 8),
            controls.Tap(5),
            controls.Shunt(70, 0, 6, model="injection"),
            controls.PhaseShift(7, -6, 6),
            controls.Tap(7, 0.95, 1.05),
        ],
        terms=[
            terms.ValvePoint(1, 18, 0.2),
            terms.ValvePoint(2, 9, 0.1),
            terms.Fuels(3, [(0, 20, 1, 2, 0.1), (20, 40, 30, 3, 0.2)]),
            terms.Emission(2, 0.04, -0.05, 0.06, 2e-4, 2.8),
        ],
        limits=[limits.ProhibitedZone(1, 20, 35), limits.ProhibitedZone(2, 10, 30)],
    ).replace(**changes)


def outside(value, lower, upper):
    return np.maximum(np.maximum(value - upper, lower - value), 0).sum()


def twin(x):
    p1, p3, p4, v3, v41, tap5, tap7, b12, q70, shift7, dg = x
    network = awkward_network()
    buses, units, lines = network.buses, network.generators, network.branches
    network = network.replace(
        buses=buses.replace(
            pd=buses.pd - [0, 0, 0, 0, 0, dg],
            qd=buses.qd - [q70, 0, 0, 0, 0, 0.75 * dg],
            bs=buses.bs + np.array([0, 0, 0, 0, b12, 0]),
        ),
        generators=units.replace(pg=[p1, 0, p3, p4, 0, 0], vg=[v3, v41, v3, v41, 1, 1]),
        branches=lines.replace(
            ratio=[0, 0, 0, 0, tap5, 0, tap7, 0, 0], shift=shift7 * np.eye(9)[6]
        ),
    )
    solved = pypower_flow(network)
    voltage, flows = voltages(solved), solved["branch"][:7, 13:17]
    slack, qg = solved["gen"][[1, 3], 1].sum() - p4, solved["gen"][:4, 2]
    internal = ext2int(solved)
    matrix = makeYbus(50, internal["bus"], internal["branch"])[0].toarray()
    live, load, held = voltage[[0, 1, 2, 4, 5]], [0, 3, 4], [1, 2]
    unloaded = np.linalg.solve(matrix[np.ix_(load, load)], -matrix[np.ix_(load, held)] @ live[held])
    slack_cost = max(10 + 13 * slack, 20 * slack - 200, 30 * slack - 800)
    others = np.polyval([1e-4, 0.02, 12, 30], p1) + slack_cost + 40 + (p4 - 2) * 380 / 23
    per_unit = slack / 50
    values = {
        "cost": others + 18 * p3,
        "valve_point": abs(18 * np.sin(0.2 * (5 - p1))) + abs(9 * np.sin(0.1 * slack)),
        "multi_fuel_cost": others + np.polyval([0.1, 2, 1] if p3 <= 20 else [0.2, 3, 30], p3),
        "emission": np.polyval([0.06, -0.05, 0.04], per_unit) + 2e-4 * np.exp(2.8 * per_unit),
        "loss": flows[:, [0, 2]].sum(),
        "voltage_deviation": np.abs(np.abs(live[load]) - 1).sum(),
        "l_index": np.abs(1 - unloaded / live[load]).max(),
    }
    apparent = np.maximum(np.hypot(*flows[:, :2].T), np.hypot(*flows[:, 2:].T))
    angle = np.angle(voltage[[2, 2, 1, 5]] / voltage[[1, 0, 4, 0]], deg=True)
    broken = [
        outside(np.array([tap5, tap7]), [0.9, 0.95], [1.1, 1.05])
        + outside(np.array([b12, q70, dg]), [-4, 0, 0], [8, 6, 9]) / 50
        + np.radians(outside(shift7, -6, 6)),
        outside(np.array([p1, slack, p3, p4]), units.p_min[:4], units.p_max[:4]) / 50,
        outside(qg, units.q_min[:4], units.q_max[:4]) / 50,
        outside(np.abs(live), 0.95, 1.06),
        outside(apparent[[0, 2, 3, 4, 6]], 0, [30, 25, 40, 45, 35]) / 50,
        np.radians(outside(angle, [-np.inf, -1, -np.inf, -4], [1, 2, 2.5, np.inf])),
        (max(min(p1 - 20, 35 - p1), 0) + max(min(slack - 10, 30 - slack), 0)) / 50,
    ]
    return values, broken


def population(problem, rows, overshoot=0.0):
    shares = np.random.default_rng(3).uniform(-overshoot, 1 + overshoot, (rows, len(problem.lower)))
    return problem.lower + shares * (problem.upper - problem.lower)


@pytest.fixture(scope="module")
def twins():
    candidates = population(awkward_problem(), 20, overshoot=0.1)
    return candidates, [twin(x) for x in candidates]


def test_scores_agree_with_the_twin(each_instruction_set, twins):
    candidates, expected = twins
    scores = awkward_problem().evaluate(candidates)
    objective = [sum(WEIGHTS[name] * values[name] for name in WEIGHTS) for values, _ in expected]
    assert_allclose(scores.objective, objective, rtol=1e-8)
    assert_allclose(scores.by_constraint, [broken for _, broken in expected], atol=1e-8)
    assert scores.by_constraint.any(axis=0).all()
    assert_allclose(scores.violation, scores.by_constraint.sum(axis=1))


def test_audits_agree_with_the_twin(twins):
    problem = awkward_problem()
    for x, (values, broken) in zip(*twins, strict=True):
        audit = problem.audit(problem.decode(x))
        assert audit.terms == pytest.approx(values, rel=1e-8)
        for kind, total in zip(problem.constraint_names, broken, strict=True):
            found = sum(check.excess_pu for check in audit.violations if check.kind == kind)
            assert found == pytest.approx(total, abs=1e-6)
        assert_array_equal(problem.encode(audit.controls), x)


@pytest.mark.parametrize("switching", [False, True])
def test_scores_under_outages_agree_with_the_audit(each_instruction_set, switching):
    outages = limits.Outages(overload=1.2, voltage_margin=0.01)
    problem = awkward_problem(limits=[outages], switch_pv_to_pq=switching)
    candidates = population(problem, 5)
    for x, violation in zip(candidates, problem.evaluate(candidates).violation, strict=True):
        audit = problem.audit(problem.decode(x))
        assert sum(check.excess_pu for check in audit.violations) == pytest.approx(
            violation, abs=1e-6
        )


@given(st.integers(0, 10), st.sampled_from([np.nan, np.inf, -np.inf, 0.0, -1.0, 1e7, 1e300]))
def test_a_wild_candidate_harms_only_itself(column, value):
    problem = awkward_problem()
    candidates = population(problem, 9)
    before = problem.evaluate(candidates)
    candidates[4, column] = value
    after = problem.evaluate(candidates)
    assert not np.isnan([after.objective, after.violation, *after.by_constraint.T]).any()
    assert_array_equal(np.delete(after.objective, 4), np.delete(before.objective, 4))
    assert np.isfinite(value) or after.objective[4] == after.violation[4] == np.inf


def test_a_weak_network_keeps_to_its_upper_solution(each_instruction_set):
    """The Algerian network's own dispatch is near collapse, and far from the published points."""
    for name in opfcore.list_studies("algeria59/*"):
        study = opfcore.study(name)
        for point in study.points.values():
            scores = study.problem.replace().evaluate([study.problem.encode(point)])
            assert scores.objective[0] == pytest.approx(study.problem.audit(point).objective)


def test_a_run_leaves_no_trace_on_its_problem():
    problem = opfcore.study("ieee57/cost").problem
    candidates = population(problem, 400)
    before = problem.evaluate(candidates, threads=1)
    runs = [
        opfcore.solve(problem, "c2ode-fr", evaluations=4000, seed=2, threads=threads)
        for threads in (1, 2)
    ]
    assert runs[0].controls == runs[1].controls
    assert_array_equal(problem.evaluate(candidates, threads=2).objective, before.objective)
    copy = pickle.loads(pickle.dumps(problem))
    assert_array_equal(copy.evaluate(candidates).objective, before.objective)


def test_collapsed_voltages_in_the_file_do_not_spoil_a_problem():
    network = matpower_case("case9")
    spoilt = network.replace(buses=network.buses.replace(vm=[1] * 8 + [0.2]))
    assert opfcore.load_flow(spoilt).vm.min() < 0.5
    sound, problem = opfcore.OptimalPowerFlow(network), opfcore.OptimalPowerFlow(spoilt)
    point = sound.decode(sound.nominal)
    expected = sound.audit(point).objective
    assert problem.audit(point).objective == pytest.approx(expected)
    assert problem.evaluate([sound.nominal]).objective[0] == pytest.approx(expected)
