import numpy as np
import pytest

import opfcore
from opfcore.terms import Custom, Emission
from tests.support.front_problems import cut_corner
from tests.support.pypower_points import confirm


@pytest.fixture(scope="module")
def front(ieee30):
    return opfcore.trade_off(ieee30, ["cost", "emission"], points=5, seed=1)


def sharing(cost, **terms):
    """Two generators on a lossless line share 100 MW. The first emits its output in p.u."""
    network = opfcore.Network(
        buses=opfcore.Buses(number=[1, 2], kind=[3, 2], pd=[0, 100]),
        generators=opfcore.Generators(bus=[1, 2], p_max=100),
        branches=opfcore.Branches(from_bus=[1], to_bus=[2], r=0, x=0.1),
        costs=[opfcore.PolynomialCost([0]), opfcore.PolynomialCost(cost)],
    )
    own = [Custom(name, function) for name, function in terms.items()]
    return opfcore.OptimalPowerFlow(network, terms=[Emission(1, 0, 1, 0), *own])


def test_the_ends_are_the_optima_of_the_terms(front):
    assert front.values[0, 0] == pytest.approx(opfcore.study("ieee30/cost").reference, rel=1e-6)
    assert front.values[-1, 1] == pytest.approx(
        opfcore.study("ieee30/emission").reference, rel=1e-6
    )


def test_every_point_is_feasible_and_stated_as_the_problems_own(ieee30, front):
    assert len(front) == 5
    for result, values in zip(front.results, front.values, strict=True):
        confirm(ieee30, result)
        assert values.tolist() == [result.terms["cost"], result.terms["emission"]]
        assert (result.objective, result.weights) == (values[0], {"cost": 1})


def test_the_compromise_is_no_worse_than_its_neighbours_under_equal_scaled_weights(front):
    membership = (front.values.max(axis=0) - front.values) / np.ptp(front.values, axis=0)
    assert front.compromise is front.results[membership.sum(axis=1).argmax()]
    assert front.to_pandas()["compromise"].tolist() == [False, False, True, False, False]
    assert "5 points" in repr(front)
    assert "emission" in front._repr_html_()


@pytest.mark.parametrize("other", ["emission", "own"])
def test_a_concave_front_is_traced_evenly(other):
    """No weighted sum reaches any point of it but the ends."""
    problem = sharing([-0.01, 2, 0], own=lambda flows: flows.pg[:, 0] / 100)
    cost, emission = opfcore.trade_off(problem, ["cost", other], points=5, seed=1).values.T
    np.testing.assert_allclose(cost / 100, 1 - emission**2, atol=1e-4)
    np.testing.assert_allclose(cost / 100 - emission, np.linspace(-1, 1, 5), atol=1e-3)


def test_an_end_wastes_nothing_of_the_other_term(ieee30):
    """Most of the dispatch does not change the one emission that is counted."""
    problem = ieee30.replace(terms=[Emission(2, 0, 1, 0)])
    cleanest = opfcore.trade_off(problem, ["cost", "emission"], points=2, seed=1).values[-1]
    generators = ieee30.network.generators
    held = generators.replace(p_max=np.where(np.arange(6) == 1, 20, generators.p_max))
    cheapest = opfcore.solve(
        ieee30.replace(network=ieee30.network.replace(generators=held)), evaluations=2
    )
    np.testing.assert_allclose(cleanest, [cheapest.objective, 0.2], rtol=1e-4)


def test_no_point_of_three_terms_dominates_another(ieee30):
    front = opfcore.trade_off(ieee30, ["cost", "loss", "emission"], points=4, seed=1)
    assert front.values.shape == (6, 3)
    assert (front.values[:, None] <= front.values).all(axis=2).sum() == 6


def test_terms_that_do_not_conflict_have_one_point():
    assert len(opfcore.trade_off(sharing([-1, 100]), ["cost", "emission"], seed=1)) == 1


def test_an_infeasible_problem_has_only_its_least_violating_point():
    problem = sharing([1, 0])
    network = problem.network.replace(buses=problem.network.buses.replace(pd=[0, 210]))
    front = opfcore.trade_off(problem.replace(network=network), ["cost", "emission"], seed=1)
    assert (len(front), front.compromise.feasible) == (1, False)


def test_a_feeder_trades_loss_against_switch_operations():
    problem = opfcore.study("feeder33/switches").problem
    values = opfcore.trade_off(problem, ["loss_kw", "switch_operations"], points=3, seed=1).values
    np.testing.assert_allclose(values[[0, -1]], [[139.551, 8], [202.677, 0]], atol=1e-3)
    assert len(values) > 2


@pytest.mark.parametrize(
    ("terms", "points", "message"),
    [
        (["cost"], 3, "two to five"),
        (["cost", "cost"], 3, "two to five"),
        ("cost,loss", 3, "two to five"),
        ([["cost"], "loss"], 3, "two to five"),
        (["cost", "emision"], 3, "Did you mean 'emission'"),
        (["cost", "loss"], 1, "points must be at least 2"),
    ],
)
def test_bad_arguments_are_named(ieee30, terms, points, message):
    with pytest.raises(opfcore.InputError, match=message):
        opfcore.trade_off(ieee30, terms, points=points)


def test_between_its_anchors_a_smooth_front_takes_one_local_solve_a_point(ieee30):
    front = opfcore.trade_off(ieee30, ["cost", "emission"], points=9, seed=1)
    moved = [result for result in front.results if "neighbouring" in result.stages[0]]
    assert (len(front), len(moved)) == (9, 4)
    for result in moved:
        confirm(ieee30, result)
    scaled = (front.values - front.values.min(axis=0)) / np.ptp(front.values, axis=0)
    np.testing.assert_allclose(scaled @ [1, -1], np.linspace(-1, 1, 9), atol=1e-4)


def test_four_terms_have_as_many_points_as_asked(ieee30):
    terms = ["cost", "emission", "voltage_deviation", "loss"]
    front = opfcore.trade_off(ieee30, terms, points=14, seed=1)
    assert front.values.shape == (14, 4)
    assert len(opfcore.indicators.undominated(front)) == 14


@pytest.mark.parametrize("algorithm", ["nsga2", "moead", "mopso", "de"])
def test_a_method_stays_within_its_budget_and_its_points_are_audited(ieee30, algorithm):
    options = {"algorithm": algorithm, "evaluations": 12_000, "points": 4, "seed": 1}
    front = opfcore.trade_off(ieee30, ["cost", "loss"], **options)
    assert (front.algorithm, front.evaluations, front.stopped) == (algorithm, 12_000, "budget")
    assert len(front) == 4
    for result in front.results:
        confirm(ieee30, result)
    again = opfcore.trade_off(ieee30, ["cost", "loss"], **options, threads=2)
    assert front.values.tolist() == again.values.tolist()


def test_a_population_finds_a_feeders_whole_front():
    problem = opfcore.study("feeder33/switches").problem
    front = opfcore.trade_off(problem, ["loss_kw", "switch_operations"], algorithm="nsga2", seed=1)
    assert front.values[:, 1].tolist() == [8, 6, 4, 2, 0]
    np.testing.assert_allclose(front.values[[0, -1], 0], [139.551, 202.677], atol=1e-3)


def test_a_function_problem_gets_a_population_method():
    front = opfcore.trade_off(cut_corner(), ["x", "y"], points=200, evaluations=12_000, seed=1)
    assert (front.algorithm, len(front) > 100) == ("nsga2", True)
    with pytest.raises(opfcore.UnknownNameError, match="x, y"):
        opfcore.trade_off(cut_corner(), ["x", "z"])


def test_terms_cost_one_load_flow_a_candidate(ieee30, monkeypatch):
    rows, evaluate = [], type(ieee30).evaluate

    def counting(self, candidates, **options):
        rows.append(len(candidates))
        return evaluate(self, candidates, **options)

    monkeypatch.setattr(type(ieee30), "evaluate", counting)
    terms = ["cost", "loss", "emission"]
    opfcore.trade_off(ieee30, terms, algorithm="nsga2", evaluations=300, points=2, seed=1)
    assert sum(rows) == 300


@pytest.mark.parametrize("how", ["interrupted", "callback"])
@pytest.mark.parametrize("algorithm", ["auto", "nsga2"])
def test_a_stopped_run_gives_the_points_so_far(ieee30, algorithm, how):
    single_points = 0

    def stop(now):
        nonlocal single_points
        single_points += now.budget == 1
        if (single_points > 3 or algorithm == "nsga2") and now.evaluations in (1, 3000):
            if how == "interrupted":
                raise KeyboardInterrupt
            return True
        return False

    front = opfcore.trade_off(ieee30, ["cost", "loss"], algorithm=algorithm, seed=1, callback=stop)
    assert (front.stopped, front.feasible) == (how, True)
    assert 5 < len(front) <= (7 if algorithm == "auto" else 100)


def test_ctrl_c_during_the_first_end_gives_that_point(ieee30):
    def interrupt(now):
        raise KeyboardInterrupt

    front = opfcore.trade_off(ieee30, ["cost", "loss"], seed=1, callback=interrupt)
    assert (len(front), front.stopped) == (1, "interrupted")


@pytest.mark.parametrize("limit", [{"evaluations": 3}, {"time_limit": 1e-3}])
def test_a_limit_holds_for_all_the_points_together(ieee30, limit):
    front = opfcore.trade_off(ieee30, ["cost", "loss"], seed=1, **limit)
    assert front.stopped == ("budget" if "evaluations" in limit else "time limit")
    assert front.evaluations <= 3


def test_ctrl_c_during_the_audits_keeps_the_points_audited(monkeypatch):
    allowed, audit = iter(range(3)), opfcore.FunctionProblem.audit

    def interrupted(self, controls):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return audit(self, controls)

    monkeypatch.setattr(opfcore.FunctionProblem, "audit", interrupted)
    front = opfcore.trade_off(cut_corner(), ["x", "y"], evaluations=1000, points=9, seed=1)
    assert (len(front), front.stopped) == (3, "interrupted")
