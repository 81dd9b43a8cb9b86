"""What the default solver reaches on an economic dispatch."""

import numpy as np
import pytest
from scipy.optimize import minimize

import opfcore
from opfcore import EconomicDispatch
from tests.support.valve_points import optimum, random_system


@pytest.mark.parametrize("name", ["dispatch13/cost", "dispatch40/cost"])
def test_a_study_reaches_its_optimum(name):
    study = opfcore.study(name)
    result = opfcore.solve(study.problem, seed=1)
    assert result.feasible
    assert result.objective == pytest.approx(study.reference, abs=1e-3)
    assert 0.998 * study.reference < opfcore.lower_bound(study.problem) < result.objective


def test_seeded_valve_point_systems_reach_their_exact_optima():
    reached = []
    for seed in range(20):
        units, demand = random_system(seed)
        result = opfcore.solve(EconomicDispatch(units, demand), seed=1)
        reached.append(
            result.feasible and abs(result.objective / optimum(units, demand) - 1) < 1e-7
        )
    assert np.mean(reached) >= 0.95


def random_losses(rng, count):
    spread = rng.normal(size=(count, count))
    b = 2e-5 * (spread @ spread.T / count + 0.3 * np.eye(count))
    return {"b": b, "b0": rng.uniform(-1e-3, 1e-3, count), "b00": 0.5}


def test_smooth_costs_with_losses_have_the_optimum_of_slsqp():
    units, demand = random_system(3)
    units = {name: column for name, column in units.items() if name not in "de"}
    losses = random_losses(np.random.default_rng(1), len(units["c1"]))
    problem = EconomicDispatch(units, demand, losses=losses)

    def surplus(p):
        return p.sum() - p @ losses["b"] @ p - losses["b0"] @ p - losses["b00"] - demand

    judged = minimize(
        lambda p: units["c2"] @ p**2 + units["c1"] @ p + units["c0"].sum(),
        problem.nominal,
        jac=lambda p: 2 * units["c2"] * p + units["c1"],
        bounds=np.transpose([problem.lower, problem.upper]),
        constraints={"type": "eq", "fun": surplus},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    result = opfcore.solve(problem, seed=1)
    assert result.objective == pytest.approx(judged.fun, rel=1e-9)
    assert result.objective * (1 - 1e-5) < opfcore.lower_bound(problem) <= result.objective
    dearer = opfcore.solve(problem.replace(demand_mw=demand + 0.1), seed=1).objective
    assert result.details["marginal_cost"] == pytest.approx(
        (dearer - result.objective) * 10, rel=1e-3
    )


@pytest.mark.parametrize("seed", range(6))
def test_fuels_zones_emission_and_losses_are_no_worse_than_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    units = {
        "unit": [1, 1, 2, 3],
        "p_min": [50, 170, 40, 30],
        "p_max": [170, 300, 200, 180],
        "c2": rng.uniform(0.001, 0.01, 4),
        "c1": rng.uniform(6, 9, 4),
        "c0": rng.uniform(0, 200, 4),
        "d": rng.uniform(0, 90, 4) * [1, 1, 1, 0],
        "e": rng.uniform(0.03, 0.09, 4),
        "emission_c2": [1e-4, 0, 3e-4, 2e-4],
        "zones": ["", "200-230", "80-110 150-160", "60-120"],
    }
    weights = {"multi_fuel_cost": 1, "valve_point": 1, "emission": 20, "loss": 2}
    losses = random_losses(rng, 3)
    losses["b"] -= 2e-5 * np.eye(3) * (seed % 2)  # Printed matrices are not always semidefinite.
    problem = EconomicDispatch(units, rng.uniform(200, 600), weights, losses=losses)
    grid = np.stack(np.meshgrid([0], np.arange(40, 201), np.arange(30, 181)), -1).reshape(-1, 3)
    scores = problem.evaluate(grid)
    result = opfcore.solve(problem, seed=1)
    assert result.feasible
    assert opfcore.lower_bound(problem) <= result.objective
    assert result.objective <= scores.objective[scores.violation == 0].min() * (1 + 1e-12)


@pytest.mark.parametrize(
    ("demand", "feasible"), [(30, True), (100, True), (101, False), (60, False)]
)
def test_the_ends_of_the_range_and_a_demand_that_no_dispatch_meets(demand, feasible):
    units = {"p_min": [10, 20], "p_max": [80, 20], "c1": [1, 2], "zones": ["30-50", ""]}
    result = opfcore.solve(EconomicDispatch(units, demand), seed=1)
    assert result.feasible == feasible
    assert bool(result.optima) == feasible


def test_a_named_algorithm_can_be_refined():
    problem = opfcore.study("dispatch13/cost").problem
    plain, refined = (
        opfcore.solve(problem, "de", evaluations=1000, seed=1, refine=refine)
        for refine in (False, True)
    )
    assert plain.feasible and refined.feasible
    assert refined.objective < plain.objective - 1


def test_a_run_that_is_stopped_within_a_pass_is_feasible_and_claims_no_optimum():
    calls = iter(range(1, 10**6))
    problem = opfcore.study("dispatch40/cost").problem
    result = opfcore.solve(problem, seed=1, callback=lambda _: next(calls) == 4)
    assert (result.stopped, result.feasible, result.optima) == ("callback", True, ())
    assert result.objective > 130_000
