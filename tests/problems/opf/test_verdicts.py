"""An optimal power flow never calls a wrong answer good, and hides no limit of its own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import opfcore
from opfcore.controls import DG, SVC, TCSC, PhaseShift, Tap
from opfcore.flow import Flow
from opfcore.problems.opf import _audit

IEEE30 = opfcore.study("ieee30/cost").problem.network


@pytest.mark.parametrize(
    "problem",
    [
        opfcore.study("ieee30/cost").problem,
        opfcore.study("feeder33/switches").problem,
        opfcore.study("dispatch13/cost").problem,
        opfcore.FunctionProblem(lambda x: x.sum(axis=1), [0, 0], [1, 1]),
    ],
)
def test_no_problem_can_be_changed(problem):
    for name in (name for name in dir(problem) if not name.startswith("_")):
        value = getattr(problem, name)
        if callable(getattr(type(problem), name, None)):
            continue
        with pytest.raises(AttributeError):
            setattr(problem, name, value)
        with pytest.raises(AttributeError):
            delattr(problem, name)
        if isinstance(value, dict | list) or (
            isinstance(value, np.ndarray) and value.flags.writeable
        ):
            assert getattr(problem, name) is not value, name


def test_the_audit_catches_a_kernel_that_returns_wrong_voltages(monkeypatch):
    problem = opfcore.study("ieee30/cost").problem
    controls = opfcore.solve(problem, evaluations=2).controls

    def faulty(network, switching):
        voltage = opfcore.load_flow(network).voltage.copy()
        voltage[25] *= 1 + 1e-5
        return Flow(network, voltage, 1, None)

    monkeypatch.setattr(_audit, "operating_flow", faulty)
    found = {(check.kind, check.element) for check in problem.audit(controls).violations}
    assert found == {("balance", "bus 25"), ("balance", "bus 26")}


def endless(p_min, mvar=0):
    units = opfcore.Generators(bus=[1, 2, 3], p_min=[0, 0, p_min], p_max=[np.inf, np.inf, 0])
    return opfcore.Network(
        buses=opfcore.Buses(number=[1, 2, 3], kind=[3, 2, 1]),
        generators=units.replace(q_min=[-300, -300, -mvar], q_max=[300, 300, mvar]),
        branches=opfcore.Branches(from_bus=[1, 2], to_bus=[2, 3], r=0.001, x=0.01, rate_a=[0, 200]),
        costs=[opfcore.PolynomialCost([price, 0]) for price in (30, 10, 50)],
    )


def test_an_infinite_limit_does_not_cap_the_local_solver():
    result = opfcore.solve(opfcore.OptimalPowerFlow(endless(-100)), seed=1, evaluations=500)
    assert result.objective == pytest.approx(-3999.2, abs=0.05)
    problem = opfcore.OptimalPowerFlow(endless(-np.inf))
    result = opfcore.solve(problem, seed=1, evaluations=500)
    assert result.feasible
    assert result.controls["pg"][1] == pytest.approx(200, abs=0.1)
    assert problem.upper[0] < 200


def test_a_search_that_ends_at_an_edge_of_our_making_says_so():
    result = opfcore.solve(
        opfcore.OptimalPowerFlow(endless(-np.inf, 300)), "mode", seed=1, evaluations=20_000
    )
    assert any("generator 3 at bus 3 has no limit on one side" in note for note in result.notes)


def test_load_on_an_isolated_bus_is_named():
    kind = np.where(IEEE30.buses.number == 26, 4, IEEE30.buses.kind)
    problem = opfcore.OptimalPowerFlow(IEEE30.replace(buses=IEEE30.buses.replace(kind=kind)))
    notes = opfcore.solve(problem, evaluations=2).notes
    assert any("3.5 MW" in note and "26" in note for note in notes)


def test_voltage_dependent_loads_lower_the_voltages_that_cost_least():
    shares = IEEE30.buses.replace(constant_impedance=0.5, constant_current=0.2)
    problem = opfcore.OptimalPowerFlow(IEEE30.replace(buses=shares), controls=[DG(30, 5, 5)])
    result = opfcore.solve(problem, evaluations=2)
    vm = result.network.buses.vm
    drawn = IEEE30.buses.pd @ (0.3 + 0.2 * vm + 0.5 * vm**2) - 5
    assert result.feasible
    assert sum(result.controls["pg"]) == pytest.approx(drawn + result.terms["loss"])
    assert vm.min() == pytest.approx(0.95)


def test_a_current_limit_binds_the_current():
    rating = np.where(np.arange(41) == 0, 90, 0)
    branches = IEEE30.branches.replace(rate_a=rating, current_limited=True)
    result = opfcore.solve(
        opfcore.OptimalPowerFlow(IEEE30.replace(branches=branches)), evaluations=2
    )
    flow = opfcore.load_flow(result.network)
    ends = np.abs([flow.s_from[0], flow.s_to[0]]) / flow.vm[:2]
    assert ends.max() == pytest.approx(90, abs=1e-4)


@given(st.integers(0, 10_000))
def test_evaluate_and_audit_agree_on_awkward_networks(seed):
    """Shuffled numbers, shared and idle generators, parallel, open and shifting branches."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 9))
    number = rng.permutation(50)[:size] + 1
    pairs = [(rng.integers(row), row) for row in range(1, size)]
    pairs += [rng.permutation(size)[:2] for _ in range(3)]
    ends, count = number[np.array(pairs)], size + 2
    network = opfcore.Network(
        buses=opfcore.Buses(
            number=number,
            kind=[3, *rng.choice([1, 2], size - 1)],
            pd=rng.uniform(-5, 20, size),
            qd=rng.uniform(-5, 8, size),
            gs=rng.choice([0, 2], size),
            bs=rng.choice([0, 5], size),
            constant_current=rng.choice([0, 0.4], size),
            constant_impedance=rng.choice([0, 0.5], size),
            auxiliary=rng.random(size) < 0.2,
            vm_min=0.99,
            vm_max=1.02,
        ),
        generators=opfcore.Generators(
            bus=number[[0, *rng.integers(size - 1, size=3)]],
            vg=rng.uniform(0.98, 1.03, 4),
            p_max=30,
            q_min=-rng.uniform(0, 9, 4),
            q_max=rng.uniform(0, 9, 4),
            in_service=[True, *(rng.random(3) < 0.8)],
        ),
        branches=opfcore.Branches(
            from_bus=ends[:, 0],
            to_bus=ends[:, 1],
            r=rng.uniform(0, 0.03, count),
            x=rng.uniform(0.03, 0.1, count),
            b=rng.choice([0, 0.04], count),
            g=rng.choice([0, 0.01], count),
            ratio=rng.choice([0, 0.97], count),
            shift=rng.choice([0, 2], count),
            rate_a=rng.choice([0, 15], count),
            current_limited=rng.random(count) < 0.5,
            angle_min=-1,
            angle_max=rng.choice([1, 360], count),
            in_service=[True] * (size - 1) + list(rng.random(3) < 0.7),
        ),
        costs=[opfcore.PiecewiseCost([(0, 0), (10, 30), (30, 50)])] * 4,
    )
    last = int(number[-1])
    devices = [
        Tap(1, 0.97, 1.03),
        PhaseShift([1, 2], -2, 2),
        TCSC("any" if seed % 2 else 2, 0, 0.4),
    ]
    devices[2] = devices[2] if (network.branches.ratio[: size - 1] == 0).any() else TCSC(2, 0, 0.4)
    devices += [SVC(last, -5, 5), DG(number.tolist(), 0, 5, power_factor=(0.8, 1), count=2)]
    weights = dict.fromkeys(["cost", "loss", "voltage_deviation", "l_index", "reactive_loss"], 1)
    problem = opfcore.OptimalPowerFlow(network, weights, controls=devices)
    points = rng.uniform(problem.lower, problem.upper, (3, len(problem.lower)))
    scores = problem.evaluate(points)
    for row, point in enumerate(points):
        audit = problem.audit(problem.decode(point))
        for name in weights:
            assert scores.terms[name][row] == pytest.approx(audit.terms[name], abs=1e-5), name
        excess = sum(check.excess_pu for check in audit.violations)
        assert scores.violation[row] == pytest.approx(excess, abs=1e-5)
