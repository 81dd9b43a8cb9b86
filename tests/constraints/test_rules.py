"""Each constraint technique against values worked by hand, or a plain NumPy version."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from opfcore import InputError
from opfcore.algorithms import Population
from opfcore.constraints import (
    Ensemble,
    Epsilon,
    FeasibilityRule,
    SelfAdaptivePenalty,
    Staged,
    StaticPenalty,
    StochasticRanking,
)
from tests.support.de_twins import self_adaptive_scores
from tests.support.replay import Draws

RULES = [
    FeasibilityRule,
    Epsilon,
    StaticPenalty,
    SelfAdaptivePenalty,
    StochasticRanking,
    Ensemble,
    Staged,
]


def scored(objective, excess):
    excess = np.array(excess, float).reshape(len(objective), -1)
    return Population(np.zeros((len(objective), 1)), objective, excess.sum(axis=1), excess)


def started(rule, population):
    run = SimpleNamespace(rng=np.random.default_rng(1), generation=0, progress=0.0)
    return rule.start(run, population), run


def first_keys(judge, population):
    return judge.keys(population)[0][0]


def random_population(seed, size=40, broken=0.3):
    """Scores on a coarse grid, so that ties occur."""
    rng = np.random.default_rng(seed)
    excess = rng.integers(1, 4, (size, 3)) * (rng.random((size, 3)) < broken) * [1, 8, 1 / 64]
    return scored(rng.integers(-5, 5, size).astype(float), excess)


def test_feasibility_rule_by_hand():
    these, those = (
        scored([9, 1, 9, 1, 5], [0, 0, 1, 2, 0]),
        scored([1, 2, 1, 2, 5], [1, 0, 2, 1, 0]),
    )
    judge, _ = started(FeasibilityRule(), these)
    assert judge.better(these, those).tolist() == [True, True, True, False, False]
    assert judge.no_worse(these, those).tolist() == [True, True, True, False, True]
    assert judge.fitness(these).tolist() == [9, 1, 10, 11, 5]
    assert judge.best(these) == 1


@pytest.mark.parametrize("size", [1, 2, 7, 40, 333])
def test_the_feasibility_order_is_a_stable_sort(size):
    population = random_population(size, size)
    judge, _ = started(FeasibilityRule(), population)
    expected = np.lexsort((population.objective, population.violation))
    assert np.array_equal(judge.order(population), expected)


def test_normalised_violations_follow_the_largest_seen():
    first = scored([0, 0], [[4, 0, 0], [1, 1, 0]])
    judge, _ = started(FeasibilityRule(normalise=True), first)
    assert first_keys(judge, first[1]) == pytest.approx([(1 / 4 + 1) / (1 / 4 + 1)])
    assert first_keys(judge, first[0]) == pytest.approx([4 * 0.2])
    judge.keys(scored([0], [[0, 12, 0]]))
    assert first_keys(judge, first) == pytest.approx([4 * 0.75, 0.75 + 0.25])


@pytest.mark.parametrize(
    ("rule", "progress", "level"),
    [
        (Epsilon(), 0, 10),
        (Epsilon(), 0.25, 10 * 0.75 ** ((math.log(10) + 6) / math.log(2))),
        (Epsilon(), 0.5 - 1e-12, math.exp(-6)),
        (Epsilon(), 0.5, 0),
        (Epsilon(schedule="takahama"), 0, 2),
        (Epsilon(schedule="takahama"), 0.1, 2 / 32),
        (Epsilon(schedule="takahama"), 0.2, 0),
        (Epsilon(schedule="takahama", quantile=0.9, until=0.8, exponent=2), 0.4, 9 / 4),
    ],
)
def test_epsilon_level(rule, progress, level):
    judge, run = started(rule, scored(np.zeros(10), np.arange(10, 0, -1)))
    run.progress = progress
    cheap = scored([0, 0], [level * (1 - 1e-9), level * (1 + 1e-9) + 1e-300])
    assert judge.better(cheap, scored([1, 1], [0, 0])).tolist() == [True, False]


@pytest.mark.parametrize("violation", [0, 1e-3, np.inf])
def test_wangs_level_is_zero_without_a_usable_first_violation(violation):
    judge, _ = started(Epsilon(), scored([1], [violation]))
    assert not judge.better(scored([0], [1e-9]), scored([1], [0]))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [7, 1 + 1e5 * (0.01 + 0.04), 2 + 1e5 * 0.16]),
        ({"factor": (10, 100), "exponent": 1}, [7, 1 + 1 + 20, 2 + 4]),
        ({"factor": 1000, "exponent": 3}, [7, 1 + 1 + 8, 2 + 64]),
        ({"factor": 30, "exponent": 1, "normalise": True}, [7, 1 + 1 + 4, 2 + 4]),
    ],
)
def test_static_penalty_by_hand(settings, expected):
    population = scored([7, 1, 2], [[0, 0], [0.1, 0.2], [0.4, 0]])
    judge, _ = started(StaticPenalty(**settings), population)
    assert judge.fitness(population) == pytest.approx(expected)


def test_self_adaptive_penalty_by_hand():
    population = scored([0, 10, 3, 6], [5, 0, 2, 0])
    judge, _ = started(SelfAdaptivePenalty(), population)
    assert judge.fitness(population) == pytest.approx([1.5, 1, 0.5 + 0.2 + 0.15, 0.6])


@pytest.mark.parametrize("broken", [0, 0.3, 1])
def test_self_adaptive_penalty_scores_parents_and_trials_as_one_pool(broken):
    pool = random_population(1, broken=broken)
    judge, _ = started(SelfAdaptivePenalty(), pool)
    scores = np.concatenate([first for first, _ in judge.keys(pool[:15], pool[15:])])
    assert scores == pytest.approx(self_adaptive_scores(pool.objective, pool.violation))


@pytest.mark.parametrize(("progress", "chance"), [(0, 0.475), (0.5, 0.25), (1, 0.025)])
def test_stochastic_ranking_ignores_violation_at_its_scheduled_rate(progress, chance):
    cheap, safe = scored(np.zeros(20_000), np.ones(20_000)), scored(np.ones(20_000), [0] * 20_000)
    judge, run = started(StochasticRanking(), cheap)
    run.progress = progress
    assert judge.better(cheap, safe).mean() == pytest.approx(chance, abs=0.01)


def test_stochastic_ranking_is_runarsson_and_yaos_bubble_sort():
    population = random_population(2, 25)
    f, v, rows = population.objective, population.violation, list(range(25))
    draws = Draws(np.random.default_rng(1))
    for _ in range(25):
        before = rows.copy()
        for j in range(24):
            a, b = rows[j : j + 2]
            if f[a] > f[b] if draws.uniform() < 0.475 or v[a] == v[b] else v[a] > v[b]:
                rows[j : j + 2] = b, a
        if rows == before:
            break
    assert started(StochasticRanking(), population)[0].order(population).tolist() == rows


def test_an_ensemble_adds_the_ranks_of_its_rules():
    population = scored([9, 5, 1, 0], [0, 1, 2, 20])
    rules = (FeasibilityRule(), StaticPenalty(factor=1, exponent=1), StaticPenalty(factor=1e-9))
    judge, _ = started(Ensemble(rules=rules), population)
    assert judge.fitness(population).tolist() == [0 + 2 + 3, 1 + 1 + 2, 2 + 0 + 1, 3 + 3 + 0]
    assert judge.better(population[:2], population[2:]).tolist() == [False, True]


@pytest.mark.parametrize(
    ("generation", "progress", "counted"),
    [(1, 0, 10), (50, 0.1, 10), (51, 0.1, 1010), (101, 0.2, 1111), (1, 0.5, 1111)],
)
def test_staged_constraints_join_most_broken_first(generation, progress, counted):
    judge, run = started(Staged(stages=3), scored([0, 0], [[1, 5, 0, 2], [0, 0, 0, 2]]))
    run.generation, run.progress = generation, progress
    assert first_keys(judge, scored([0], [[1, 10, 100, 1000]])) == [counted]


@pytest.mark.parametrize("normalise", [False, True])
@pytest.mark.parametrize("rule", RULES)
def test_a_failed_candidate_ranks_last_and_spreads_no_nan(rule, normalise):
    failed = scored([np.inf] * 2, np.full((2, 3), np.inf))
    population = failed.joined(random_population(3, 10))
    for first in (population, failed):
        judge, _ = started(rule(normalise=normalise), first)
        assert not np.isnan(judge.keys(population)).any()
        assert np.isfinite(judge.fitness(population)[2:]).all()
        assert set(judge.order(population)[-2:]) == {0, 1}
        assert not judge.no_worse(failed, population[2:4]).any()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FeasibilityRule(normalise="yes"), "True or False"),
        (lambda: Epsilon(schedule="takahara"), "Did you mean 'takahama'"),
        (lambda: Epsilon(until=1), "between 0 and 1"),
        (lambda: Epsilon(exponent=3), "its own exponent"),
        (lambda: StaticPenalty(factor=-1), "above 0"),
        (lambda: started(StaticPenalty(factor=(1, 2)), scored([0], [0])), "2 factors"),
        (lambda: StochasticRanking(first_chance=2), "at most 1"),
        (lambda: Ensemble(rules=()), "one or more"),
        (lambda: Ensemble(rules=(Epsilon,)), "must be a rule"),
        (lambda: Staged(stages=0), "at least 1"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
