"""What the default solver reaches. The whole sweeps are benchmarks."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import opfcore
from opfcore.controls import Shunt, Tap
from opfcore.limits import Outages, ProhibitedZone
from opfcore.terms import ValvePoint
from tests.support.pglib import baselines, pglib_case
from tests.support.pypower_points import case_at, confirm, solved, worst_excesses
from tests.support.pypower_reference import matpower_case


@pytest.mark.parametrize(
    "name",
    [
        "ieee30/multi-fuel",
        "ieee30-wind-solar/cost-carbon",
        "gupta30/cost-l-index-outage",
        "algeria59/cost-vd",
        "ieee118/loss",
    ],
)
def test_a_study_reaches_its_reference(name):
    study = opfcore.study(name)
    result = opfcore.solve(study.problem, seed=1, threads=1)
    confirm(study.problem, result)
    assert result.objective <= study.reference * (1 + 1e-6)


@pytest.mark.parametrize("name", ["case5_pjm__sad", "case118_ieee__api", "case300_ieee"])
def test_a_pglib_case_reaches_its_baseline(name):
    result = opfcore.solve(opfcore.OptimalPowerFlow(pglib_case(name)), seed=1, threads=1)
    assert result.feasible
    assert result.objective == pytest.approx(baselines()[name].cost, rel=1e-4)


def test_a_convex_piecewise_cost_has_the_optimum_of_a_long_search():
    problem = opfcore.OptimalPowerFlow(matpower_case("case30pwl"))
    result = opfcore.solve(problem, seed=1)
    confirm(problem, result)
    searched = opfcore.solve(problem, "lshade", evaluations=40_000, seed=1)
    assert result.objective <= searched.objective * (1 + 1e-8)


def test_steps_reach_the_best_of_all_their_combinations():
    network = matpower_case("case9")
    taps = [Tap(1, 0.94, 1.06, step=0.06), Tap(4, 0.94, 1.06, step=0.12)]
    controls = [*taps, Shunt(9, 0, 40, step=40)]
    values = []
    for setting in product([0.94, 1, 1.06], [0.94, 1.06], [0, 40]):
        pairs = zip(controls, setting, strict=True)
        held = [replace(control, lower=value, upper=value) for control, value in pairs]
        fixed = opfcore.solve(opfcore.OptimalPowerFlow(network, controls=held), evaluations=2)
        values.append(fixed.objective if fixed.feasible else np.inf)
    result = opfcore.solve(opfcore.OptimalPowerFlow(network, controls=controls), seed=1)
    assert result.objective == pytest.approx(min(values), rel=1e-7)


def test_zones_reach_the_best_of_all_their_sides(ieee30):
    zones = [ProhibitedZone(1, 170, 185), ProhibitedZone(2, 45, 55)]
    generators, values = ieee30.network.generators, []
    for above in product([False, True], repeat=2):
        p_min, p_max = generators.p_min.copy(), generators.p_max.copy()
        for row, zone in enumerate(zones):
            (p_min if above[row] else p_max)[row] = zone.upper if above[row] else zone.lower
        network = ieee30.network.replace(generators=generators.replace(p_min=p_min, p_max=p_max))
        values.append(opfcore.solve(ieee30.replace(network=network), evaluations=2).objective)
    result = opfcore.solve(ieee30.replace(limits=zones), seed=1)
    assert result.objective == pytest.approx(min(values), rel=1e-7)


def test_deep_valve_points_end_no_worse_than_a_long_search():
    ripples = [ValvePoint(1, 300, 0.0315), ValvePoint(2, 200, 0.042), ValvePoint(3, 150, 0.063)]
    problem = opfcore.OptimalPowerFlow(
        matpower_case("case9"), {"cost": 1, "valve_point": 1}, terms=ripples
    )
    searched = min(
        opfcore.solve(problem, "lshade", evaluations=20_000, seed=s).objective for s in (1, 2)
    )
    assert opfcore.solve(problem, seed=1).objective <= searched * (1 + 1e-7)


def test_only_the_outages_that_matter_enter_the_model(ieee30):
    limits = {"overload": 1.2, "voltage_margin": 0.02}
    problem = ieee30.replace(limits=[Outages([1, 2, 3, 5, 6, 7], **limits)])
    result = opfcore.solve(problem, evaluations=2, seed=1)
    for branch in problem.outages:
        during = solved(case_at(problem, result.controls), branch)
        assert max(worst_excesses(during, **limits).values()) <= 1e-6
    assert result.stages[-1].startswith("2 of 6 outages")
    assert result.objective < opfcore.solve(problem, "lshade", evaluations=8000, seed=1).objective


def test_switching_during_an_outage_is_used_where_it_saves(ieee30):
    generators = ieee30.network.generators
    narrow = generators.replace(q_min=[-50, 20, 20, 20, 10, 10], q_max=[150, 26, 26, 26, 16, 16])
    holding = ieee30.replace(
        network=ieee30.network.replace(generators=narrow),
        limits=[Outages([3, 6], overload=1.5, voltage_margin=0.05)],
    )
    switching = holding.replace(switch_pv_to_pq=True)
    held, switched = (opfcore.solve(one, evaluations=2, seed=1) for one in (holding, switching))
    searched = opfcore.solve(switching, "lshade", evaluations=10_000, seed=1)
    assert switched.feasible
    assert not held.feasible or switched.objective < held.objective - 0.01
    assert switched.objective <= searched.objective


def test_without_a_feasible_point_the_answer_violates_least(overloaded):
    result = opfcore.solve(overloaded, seed=1)
    searched = opfcore.solve(overloaded, "lshade", evaluations=30_000, seed=1)
    assert not result.feasible
    assert result.prices is None
    assert result.history.violation[-1] <= searched.history.violation[-1] + 1e-5


def test_dead_buses_and_units_endless_limits_and_a_shared_bus():
    network = opfcore.Network(
        buses=opfcore.Buses(
            number=[7, 3, 9],
            kind=[3, 1, 4],
            pd=[0, 90, 5],
            va=[20, 0, 0],
            vm_min=[1, -np.inf, 0.9],
            vm_max=[1, np.inf, 1.1],
        ),
        generators=opfcore.Generators(bus=[7, 7, 3, 9], in_service=[1, 1, 0, 1], p_min=-np.inf),
        branches=opfcore.Branches(from_bus=[7, 3], to_bus=[3, 9], r=0, x=0.1),
        costs=[opfcore.PolynomialCost([a, 0, 0]) for a in (1, 2, 0, 0)],
    )
    problem = opfcore.OptimalPowerFlow(network)
    result = opfcore.solve(problem, seed=1)
    np.testing.assert_allclose(result.controls["pg"][:2], [60, 30], atol=1e-4)
    np.testing.assert_allclose(result.prices, [120, 120, np.nan], atol=1e-4)
    assert opfcore.lower_bound(problem) == pytest.approx(5400, rel=1e-5)


def test_refining_keeps_the_steps_that_the_search_chose(ieee30):
    problem = ieee30.replace(controls=[replace(tap, step=0.025) for tap in ieee30.controls[:4]])
    plain, refined = (
        opfcore.solve(problem, "de", evaluations=3000, seed=1, refine=refine)
        for refine in (False, True)
    )
    assert refined.controls["tap"] == plain.controls["tap"]
    assert refined.objective < plain.objective


def test_a_single_bus_is_dispatched_in_merit_order():
    network = opfcore.Network(
        buses=opfcore.Buses(number=[1], kind=[3], pd=[30]),
        generators=opfcore.Generators(bus=[1, 1], p_max=20),
        branches=opfcore.Branches(from_bus=[], to_bus=[], r=0, x=1),
        costs=[opfcore.PolynomialCost([price, 0]) for price in (1, 2)],
    )
    problem = opfcore.OptimalPowerFlow(network)
    result = opfcore.solve(problem, evaluations=2)
    assert (result.objective, *result.prices) == pytest.approx((40, 2))
    assert opfcore.lower_bound(problem) == pytest.approx(40, rel=1e-4)
