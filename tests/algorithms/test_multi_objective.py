"""NSGA-II, MOEA/D and MOPSO, and the operators from which they are made."""

from dataclasses import replace

import numpy as np
import pytest

import opfcore
from opfcore._core import selection, swarms
from opfcore.algorithms import MOEAD, MOPSO, NSGA2, Population, Search, operators
from opfcore.constraints import FeasibilityRule
from tests.algorithms.test_contract import RULES
from tests.support.front_problems import cut_corner, dtlz2, zdt
from tests.support.genetic_twins import children_twin, crowding_twin, ranks_twin
from tests.support.replay import Draws, Replay

pytestmark = pytest.mark.filterwarnings("error")
each_method = pytest.mark.parametrize(
    "method",
    [NSGA2(), MOEAD(), MOEAD(variation="de", name="moead-de"), MOPSO()],
    ids=lambda method: method.name,
)


def last_members(problem, method, evaluations, seed=1):
    return Search(problem, terms=[*problem.objective], evaluations=evaluations, seed=seed).run(
        method
    )


@pytest.mark.parametrize("terms", [1, 2, 3, 4, 5])
def test_ranks_and_crowding_match_their_twins_with_ties(terms):
    values = np.random.default_rng(terms).integers(5, size=(40, terms)).astype(float)
    ranks = operators.pareto_ranks(values)
    np.testing.assert_array_equal(ranks, ranks_twin(values))
    distances = operators.crowding_distances(values, ranks)
    np.testing.assert_allclose(distances, crowding_twin(values, ranks))


def test_dominance_under_the_feasibility_rule_is_debs():
    rng = np.random.default_rng(1)
    values, violation = rng.normal(size=(40, 3)), rng.choice([0, 0, 0, 0.1, 2, np.inf], 40)
    values[violation == np.inf] = np.inf
    members = Population(values, values.sum(axis=1), violation, violation[:, None], values)
    judge = FeasibilityRule().start(Search(cut_corner(), evaluations=1), members)
    ranks = operators.pareto_ranks(judge.fitness_by_term(members))
    np.testing.assert_array_equal(ranks, ranks_twin(values, violation))


def test_crossover_and_mutation_have_debs_distributions():
    rng, zeros = np.random.default_rng(1), np.zeros((20_000, 1))
    children = operators.simulated_binary_crossover(rng, zeros - 1, zeros + 1, rate=1, index=2)
    beta = np.abs(children[np.abs(children) != 1])
    assert len(beta) / len(children) == pytest.approx(0.5, abs=0.02)
    assert [np.mean(beta < 0.5), np.mean(beta > 2)] == pytest.approx([1 / 16] * 2, abs=0.01)
    shifts = operators.polynomial_mutation(rng, zeros, [-1], [1], rate=0.3, index=2) / 2
    assert np.mean(shifts != 0) == pytest.approx(0.3, abs=0.02)
    assert np.mean(shifts > 0.5) == pytest.approx(0.3 / 16, abs=0.005)


@pytest.mark.parametrize(("terms", "count"), [(2, 7), (3, 91), (3, 100), (5, 3), (5, 100)])
def test_weights_are_as_many_as_asked_and_distinct(terms, count):
    weights = operators.even_weights(terms, count)
    assert np.unique(weights, axis=0).shape == (count, terms)
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert (weights == 1).sum() == min(terms, count)


def test_a_whole_run_of_nsga2_follows_its_twin():
    problem, size = zdt(3, 4)[0], 9
    run = Replay(problem, 1, 20 * size)

    def best(x):
        values = np.column_stack([*problem.evaluate(x).terms.values()])
        ranks = ranks_twin(values)
        return x[np.lexsort((-crowding_twin(values, ranks), ranks))[:size]]

    x = best(run.first(size)[0])
    for _ in run.generations():
        x = best(np.vstack([x, run.evaluate(children_twin(run, x, range(size)))[0]]))
    np.testing.assert_allclose(last_members(problem, NSGA2(population_size=size), 20 * size).x, x)


def test_moeads_update_follows_its_twin():
    rng, size = np.random.default_rng(1), 12
    values, factors = rng.random((2 * size, 3)), rng.random((size, 3))
    neighbours = np.array([rng.permutation(size)[:4] for _ in range(size)])
    everywhere = rng.random(size) < 0.3
    draws, holders = Draws(np.random.default_rng(2)), list(range(size))
    near, anyone = neighbours.tolist(), list(range(size))

    def shuffled(rows):
        for done in range(len(rows)):
            pick = done + draws.below(len(rows) - done)
            rows[done], rows[pick] = rows[pick], rows[done]
            yield rows[done]

    for child in shuffled(list(range(size))):
        for slot in shuffled(anyone if everywhere[child] else near[child]):
            if max(values[size + child] * factors[slot]) < max(
                values[holders[slot]] * factors[slot]
            ):
                holders[slot] = size + child
                if holders.count(size + child) == 2:
                    break
    kept = selection.replace_neighbours(
        np.random.default_rng(2), values, factors, neighbours, everywhere, 2
    )
    assert kept.tolist() == holders != list(range(size))


def test_mopsos_flight_follows_its_twin():
    x, velocity, bests, leaders = np.random.default_rng(1).random((4, 20, 3))
    box = np.zeros(3), np.ones(3)
    moved, kept = swarms.fly_particles(
        np.random.default_rng(2), x, velocity, bests, leaders, *box, 0.4, 1, 1, 1, 1
    )
    own, social = Draws(np.random.default_rng(2)).two_uniforms(20, 3)
    velocity = np.clip(0.4 * velocity + own * (bests - x) + social * (leaders - x), -1, 1)
    outside = (x + velocity < 0) | (x + velocity > 1)
    assert outside.any()
    np.testing.assert_allclose(moved, np.clip(x + velocity, 0, 1))
    np.testing.assert_allclose(kept, np.where(outside, -velocity, velocity))


def test_mopsos_repository_sheds_points_from_its_fullest_cell():
    first = np.array([0.01, 0.02, 0.03, 0.5, 0.04, 1, 0, 0.7])
    values = np.c_[first, 1 - first]
    values[-1] = 0.7, 0.6
    pool = Population(values, first, np.zeros(8), np.zeros((8, 0)), values)
    judge = FeasibilityRule().start(Search(cut_corner(), evaluations=1), pool)
    kept, crowds = MOPSO(population_size=4, divisions=4)._repository(judge, pool)
    assert dict(zip(kept.objective, crowds, strict=True)) == {0: 2, 0.01: 2, 0.5: 1, 1: 1}


@pytest.mark.parametrize("method", [NSGA2(), MOEAD()], ids=["nsga2", "moead"])
@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_zdt_fronts_are_reached(method, number):
    problem, front = zdt(number)
    assert (
        opfcore.indicators.igd_plus(last_members(problem, method, 20_000).objectives, front) < 0.005
    )


@pytest.mark.parametrize(("method", "most"), [(NSGA2, 0.045), (MOEAD, 0.025), (MOPSO, 0.15)])
def test_the_sphere_of_dtlz2_is_covered(method, most):
    problem, front = dtlz2()
    members = last_members(problem, method(population_size=91), 20_000)
    assert opfcore.indicators.igd_plus(members.objectives, front) < most


@each_method
def test_a_front_that_lies_on_a_constraint_is_followed(method):
    front = opfcore.trade_off(cut_corner(), ["x", "y"], algorithm=method, evaluations=8000, seed=1)
    radii = np.hypot(*front.values.T)
    assert len(front) > 50
    assert radii.min() >= 1 - 1e-6
    assert np.median(radii) < 1.02
    assert front.values.min(axis=0).max() < 0.05


@each_method
def test_every_rule_gives_a_feasible_front(method):
    fronts = [
        last_members(cut_corner(), replace(method, constraints=rule, population_size=20), 613)
        for rule in RULES
    ]
    assert all((members.violation == 0).any() for members in fronts)
    assert len({members.x.tobytes() for members in fronts}) > 3


@each_method
@pytest.mark.parametrize("edge", [0.5, 2], ids=["some", "all"])
@pytest.mark.parametrize("budget", [1, 450])
def test_failed_candidates_never_reach_a_front_of_five_terms(method, edge, budget):
    terms = {
        f"f{k}": lambda x, k=k: np.where(x[:, 0] < edge, np.nan, (x[:, 1] - k) ** 2)
        for k in range(5)
    }
    problem = opfcore.FunctionProblem(terms, [0, 0], [1, 4], vectorized=True)
    front = opfcore.trade_off(problem, [*terms], algorithm=method, evaluations=budget, seed=1)
    assert front.evaluations == budget
    assert front.feasible == (edge < 1) or budget == 1
    assert not front.feasible or min(result.controls["x"][0] for result in front.results) >= edge
