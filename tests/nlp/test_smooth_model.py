"""The smooth model against the compiled scoring, and its derivatives against differences."""

from dataclasses import replace

import numpy as np
import pytest

import opfcore
from opfcore.controls import DG, PhaseShift
from opfcore.limits import Outages
from opfcore.nlp._derivatives import ipopt_functions
from opfcore.nlp._goal import Goal
from opfcore.nlp._model import SmoothModel
from opfcore.nlp._refiner import Refiner
from opfcore.terms import Solar, Wind

PRICES = {"direct": 1.6, "reserve": 3, "penalty": 1.5}


@pytest.fixture(scope="module")
def everything():
    """Every kind of term and control, with lossy shunts and cost curves of every shape."""
    problem = opfcore.study("ieee30/cost").problem
    network = problem.network
    costs = list(network.costs)
    costs[2] = opfcore.PiecewiseCost([(15, 40), (25, 70), (40, 130), (50, 150)])
    costs[3] = opfcore.PolynomialCost([1e-4, 0.008, 3.25, 7])
    return problem.replace(
        network=network.replace(
            costs=costs,
            buses=network.buses.replace(gs=np.where(network.buses.number % 7, 0, 0.4)),
            branches=network.branches.replace(g=1e-3, angle_min=-8, angle_max=9),
        ),
        controls=[
            *problem.controls[:-1],
            replace(problem.controls[-1], model="injection"),
            PhaseShift(11, -3, 3),
            PhaseShift(3, -1, 1),
            DG(30, 0, 3, power_factor=0.9),
        ],
        terms=[
            *problem.terms,
            Wind(5, rated_mw=25, scale=9, curve="cubic", **PRICES),
            Solar(6, rated_mw=40, mu=6, sigma=0.6, cap_mw=30, **PRICES),
        ],
    )


def solved_by_ipopt(problem, goal=None, *, elastic=False):
    refiner = Refiner(problem, lambda: True, goal)
    model = refiner.model(elastic=elastic)
    start = model.flat_start()
    solution = refiner.solve(start, model.nearest_setting(start), "cold", elastic=elastic)
    assert solution.iterate.converged
    return solution


def test_the_smooth_and_the_compiled_form_of_every_term_agree(everything):
    assert len(everything.term_names) == 8
    for term in everything.term_names:
        # The other term keeps the point away from where the first is trivially 0.
        problem = everything.replace(objective={term: 3, "cost" if term == "loss" else "loss": 0.1})
        solution = solved_by_ipopt(problem)
        scores = problem.evaluate([solution.candidate])
        assert scores.objective[0] == pytest.approx(solution.iterate.objective, rel=1e-6), term
        assert scores.violation[0] == 0, term


def test_a_goal_has_the_same_value_in_the_model_and_in_an_audit(everything):
    goal = Goal({"cost": 800, "voltage_deviation": 0.1}, {"cost": 20, "voltage_deviation": 0.5})
    solution = solved_by_ipopt(everything, goal)
    audit = everything.audit(everything.decode(solution.candidate))
    assert goal.value_of(audit) == pytest.approx(solution.iterate.objective, abs=1e-6)


def test_the_elastic_model_minimises_the_violation_that_searches_see(everything):
    network = everything.network
    heavy = everything.replace(
        network=network.replace(buses=network.buses.replace(pd=1.7 * network.buses.pd))
    )
    solution = solved_by_ipopt(heavy, elastic=True)
    violation = heavy.evaluate([solution.candidate]).violation[0]
    assert violation > 0.1
    assert violation == pytest.approx(solution.iterate.objective, rel=1e-4)


@pytest.mark.parametrize("elastic", [False, True])
def test_assembled_derivatives_match_central_differences(everything, elastic):
    problem = everything.replace(
        objective=dict.fromkeys(everything.term_names, 1), limits=[Outages([3])]
    )
    program = SmoothModel(
        problem.replace(switch_pv_to_pq=True), outages=[3], elastic=elastic
    ).program
    nlp, derivatives = ipopt_functions(program)
    rng = np.random.default_rng(1)
    x, along = rng.uniform(0.15, 0.22, (2, len(program.variables)))
    weights = rng.normal(size=len(program.rows))

    def rows(x):
        return np.concatenate([part.full().ravel() for part in nlp(x, [])])

    def jacobian(x):
        return np.vstack(
            [derivatives["grad_f"](x, [])[1].full().T, derivatives["jac_g"](x, [])[1].full()]
        )

    def change(function, step=1e-6):
        return (function(x + step * along) - function(x - step * along)) / (2 * step)

    upper = np.array(derivatives["hess_lag"](x, [], weights[0], weights[1:]))
    hessian = upper + np.triu(upper, 1).T
    np.testing.assert_allclose(jacobian(x) @ along, change(rows), rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(hessian @ along, weights @ change(jacobian), rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize(
    "unit",
    [
        Wind(2, rated_mw=60, scale=9, **PRICES),
        Wind(2, rated_mw=60, scale=7, shape=1.4, cut_in=0, curve="cubic", **PRICES),
        Solar(2, rated_mw=50, mu=6, sigma=0.6, **PRICES),
        Solar(2, rated_mw=50, mu=5, sigma=1.1, cap_mw=45, **PRICES),
    ],
)
def test_smooth_renewable_costs_match_the_compiled_ones_over_the_whole_range(unit):
    network = opfcore.study("ieee30/cost").problem.network
    network = network.replace(generators=network.generators.replace(p_min=0))
    problem = opfcore.OptimalPowerFlow(network, "renewable_cost", terms=[unit])
    candidates = np.tile(problem.nominal, (81, 1))
    candidates[:, 0] = np.arange(81)
    compiled = problem.evaluate(candidates).objective
    (curve,) = unit._curves(network)
    np.testing.assert_allclose(curve.at(candidates[:, 0]), compiled, rtol=1e-7)
