"""What every named method promises, whatever its update rule."""

import dataclasses
import pickle
from dataclasses import replace

import numpy as np
import pytest

import opfcore
from opfcore import constraints
from opfcore.algorithms import Search
from opfcore.algorithms._registry import ALGORITHMS
from tests.support.toy_problems import Toy, cut_sphere, sphere

RULES = [
    constraints.FeasibilityRule(normalise=True),
    constraints.Epsilon(),
    constraints.Epsilon(schedule="takahama", normalise=True),
    constraints.StaticPenalty(),
    constraints.SelfAdaptivePenalty(),
    constraints.StochasticRanking(),
    constraints.Ensemble(),
    constraints.Staged(generations=2),
]

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=ALGORITHMS)
def method(request):
    return ALGORITHMS[request.param]


def run(method, problem, evaluations=600, seed=1, **options):
    search = Search(problem, evaluations=evaluations, seed=seed, **options)
    search.run(method)
    return search


def assert_kept_its_promises(search, problem):
    seen = problem.seen
    assert len(seen) == search.evaluations == search.budget
    assert ((problem.lower <= seen) & (seen <= problem.upper)).all()
    scores = problem.scores(seen)
    best = min(zip(scores.violation, scores.objective, strict=True))
    assert (search.best.violation[0], search.best.objective[0]) == best
    assert problem.scores(search.best.x).objective[0] == best[1]


@pytest.mark.parametrize("budget", [1, 7, 51, 613])
def test_budget_bounds_and_best(method, budget):
    problem = cut_sphere()
    assert_kept_its_promises(run(method, problem, budget), problem)


def test_every_rule_is_accepted_and_heeded(method):
    runs = set()
    for rule in RULES:
        problem = cut_sphere()
        assert_kept_its_promises(run(replace(method, constraints=rule), problem), problem)
        runs.add(problem.seen.tobytes())
    assert len(runs) > 1


@pytest.mark.parametrize(
    ("lower", "upper"),
    [([-1], [2]), ([1, -5, 3], [1, 5, 3]), ([2, 2], [2, 2]), ([-1e300, 1e-9], [1e300, 2e-9])],
    ids=["one variable", "some fixed", "all fixed", "extreme"],
)
def test_awkward_boxes(method, lower, upper):
    problem = Toy(lambda x: np.abs(x).sum(axis=1) - 2, lower, upper)
    assert_kept_its_promises(run(method, problem, 400), problem)


def test_the_same_seed_gives_the_same_bits(method):
    first, again, other = cut_sphere(), cut_sphere(), cut_sphere()
    run(method, first)
    run(pickle.loads(pickle.dumps(method)), again)
    run(method, other, seed=2)
    assert first.seen.tobytes() == again.seen.tobytes() != other.seen.tobytes()


@pytest.mark.parametrize("edge", [0.0, 3.9, 5.0], ids=["some", "nearly all", "all"])
def test_nan_from_a_function_ranks_last(method, edge):
    problem = opfcore.FunctionProblem(
        lambda x: np.where(x[:, 0] < edge, np.nan, sphere(x)), [-3] * 3, 4, vectorized=True
    )
    result = opfcore.solve(problem, method, evaluations=500, seed=1, start=[4, 0, 0])
    assert result.evaluations == 500
    assert result.feasible == (edge < 4)
    assert not result.feasible or (result.controls["x"][0] >= edge and result.objective <= 16)


def test_an_exception_from_a_function_is_passed_on_or_rejected(method):
    def objective(x):
        if x[0] < 0:
            raise ZeroDivisionError("left of the origin")
        return x @ x

    with pytest.raises(ZeroDivisionError, match="left of the origin"):
        run(method, opfcore.FunctionProblem(objective, [-1, -1], 1))
    search = run(method, opfcore.FunctionProblem(objective, [-1, -1], 1, on_error="reject"), 200)
    assert search.best.x[0, 0] >= 0
    assert search.best.violation[0] == 0


def test_every_way_to_stop(method):
    asked = run(method, cut_sphere(), 10**9, callback=lambda now: now.evaluations > 200)
    reached = run(method, cut_sphere(), 10**9, target=30)
    timed = run(method, cut_sphere(), None, time_limit=0.002)
    reasons = [search.stop_reason for search in (asked, reached, timed)]
    assert reasons == ["callback", "target", "time limit"]
    assert asked.evaluations <= 400
    assert reached.best.objective[0] <= 30


def test_a_starting_point_is_never_lost(method):
    search = run(method, cut_sphere(), 300, start=[1, 0.5, 0, 0])
    assert search.best.objective[0] == 1.25


def test_it_beats_as_many_random_draws(method):
    problem = cut_sphere(8)
    found = run(method, problem, 3000).best
    draws = problem.scores(np.random.default_rng(1).uniform(-3, 4, (3000, 8)))
    assert found.violation[0] == 0
    assert found.objective[0] < draws.objective[draws.violation == 0].min()


def test_nonsense_in_any_setting_is_refused(method):
    for setting in dataclasses.fields(method):
        counts = isinstance(getattr(method, setting.name), int)
        for value in (object(), np.nan, -1 if counts else -np.inf, [None]):
            with pytest.raises(opfcore.InputError):
                replace(method, **{setting.name: value})


def test_a_population_too_large_to_hold_is_refused(method):
    with pytest.raises(opfcore.InputError, match="smaller population_size"):
        run(replace(method, population_size=10**12), cut_sphere())


def test_the_smallest_population_that_is_accepted_runs(method):
    for size in range(1, 10):
        try:
            small = replace(method, population_size=size)
        except opfcore.InputError:
            continue
        problem = cut_sphere()
        assert_kept_its_promises(run(small, problem, 200), problem)
        return
    pytest.fail("No population below 10 is accepted.")
