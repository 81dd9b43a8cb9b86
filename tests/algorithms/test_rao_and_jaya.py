"""The Rao and Jaya family against twins written from the equations of Gupta's thesis."""

from functools import partial

import numpy as np
import pytest

from opfcore.algorithms import SCMMJ, Jaya, JayaPPS, MJaya, PatternSearch, Rao, Search
from opfcore.algorithms.operators import pick_others
from tests.support.replay import assert_same_run, bowl
from tests.support.toy_problems import Toy, sphere

SIZE = 8
seeds = pytest.mark.parametrize("seed", [1, 2, 3])


def rao_twin(run, variant):
    x, fitness = run.first(SIZE)
    for _ in run.generations():
        draws, best, worst, moves = run.draws(), x[fitness.argmin()], x[fitness.argmax()], []
        for k, member in enumerate(x):
            if variant == 1:
                moves.append(member + draws.uniform(len(member)) * (best - worst))
                continue
            other = draws.other_than(k, SIZE)
            better, worse = x[[k, other] if fitness[k] < fitness[other] else [other, k]]
            r1, r2 = draws.uniform(len(member), 2).T
            if variant == 2:
                moves.append(member + r1 * (best - worst) + r2 * (abs(better) - abs(worse)))
            else:
                moves.append(member + r1 * (best - abs(worst)) + r2 * (abs(better) - worse))
        x, fitness = run.greedy(x, fitness, moves)


def jaya_generation(run, x, fitness):
    r1, r2 = np.moveaxis(run.draws().uniform(*x.shape, 2), -1, 0)
    best, worst = x[fitness.argmin()], x[fitness.argmax()]
    return run.greedy(x, fitness, x + r1 * (best - abs(x)) - r2 * (worst - abs(x)))


def jaya_twin(run):
    x, fitness = run.first(SIZE)
    for _ in run.generations():
        x, fitness = jaya_generation(run, x, fitness)


def modified_jaya_twin(run, mutate, one_sign=True):
    x, fitness = run.first(SIZE)
    for _ in run.generations():
        amplitude = 2 * (1 - run.progress) ** 2
        draws, best, worst = run.draws(), x[fitness.argmin()], x[fitness.argmax()]
        sign = np.sign(draws.uniform() - 0.5) if one_sign else None
        r1, r2 = np.moveaxis(draws.uniform(*x.shape, 2), -1, 0)
        signed = sign * r2 if one_sign else 2 * r2 - 1
        x, fitness = run.greedy(x, fitness, x + r1 * (best - x) - signed * (worst - x))
        if mutate:
            one, two, three = x[pick_others(run.rng, SIZE, 3)]
            b, c = np.moveaxis(run.draws().uniform(SIZE, 1, 2) * [2 * np.pi, 2], -1, 0)
            wave = np.where(c < 1, np.sin(b), np.cos(b))
            x, fitness = run.greedy(x, fitness, one + amplitude * wave * abs(c * two - three))


class PowellTwin:
    """Section 7.3, with the directions as the rows of a matrix."""

    def __init__(self, run):
        self.run, self.reach = run, 0.1 * (run.upper - run.lower)
        self.net_move = np.zeros_like(self.reach)
        self.directions = (direction for direction in self.cycles() if direction.any())

    def cycles(self):
        while True:
            matrix = np.diag(self.reach)
            for row in range(len(matrix)):
                self.net_move = np.zeros_like(self.reach)
                yield from matrix
                matrix[row] = self.net_move / (abs(self.net_move / self.reach).max() or 1)
                yield matrix[row]

    def improve(self, point, value, probes):
        for length in self.run.rng.uniform(-1, 1, probes):
            (trial,), (found,) = self.run.evaluate([point + length * next(self.directions)])
            if found < value:
                self.net_move, point, value = self.net_move + trial - point, trial, found
        return point, value


def pattern_search_twin(run):
    (point,), (value,) = run.first(1)
    PowellTwin(run).improve(point, value, run.budget - 1)


def jaya_pps_twin(run, jaya_alone):
    (x, fitness), powell = run.first(SIZE), PowellTwin(run)
    for _ in run.generations():
        hybrid = run.progress >= jaya_alone
        x, fitness = jaya_generation(run, x, fitness)
        if hybrid:
            best = fitness.argmin()
            x[best], fitness[best] = powell.improve(x[best], fitness[best], SIZE)


@seeds
@pytest.mark.parametrize(
    ("algorithm", "twin"),
    [
        (Rao(variant=1, population_size=SIZE), partial(rao_twin, variant=1)),
        (Rao(variant=2, population_size=SIZE), partial(rao_twin, variant=2)),
        (Rao(variant=3, population_size=SIZE), partial(rao_twin, variant=3)),
        (Jaya(population_size=SIZE), jaya_twin),
        (MJaya(population_size=SIZE), partial(modified_jaya_twin, mutate=False)),
        (SCMMJ(population_size=SIZE), partial(modified_jaya_twin, mutate=True)),
        (
            SCMMJ(population_size=SIZE, sign_per="variable"),
            partial(modified_jaya_twin, mutate=True, one_sign=False),
        ),
        (PatternSearch(), pattern_search_twin),
        (JayaPPS(variant=1, population_size=SIZE), partial(jaya_pps_twin, jaya_alone=0)),
        (JayaPPS(variant=2, population_size=SIZE), partial(jaya_pps_twin, jaya_alone=0.8)),
        (JayaPPS(variant=3, population_size=SIZE), partial(jaya_pps_twin, jaya_alone=0.9)),
    ],
    ids=lambda value: getattr(value, "name", "twin"),
)
def test_a_run_evaluates_the_same_points_as_its_twin(algorithm, twin, seed):
    assert_same_run(algorithm, twin, seed=seed)


@pytest.mark.parametrize(("variant", "alone", "hybrid"), [(2, 160, 20), (3, 180, 10)])
def test_the_hybrids_split_their_budget_as_in_table_7_1(variant, alone, hybrid):
    problem = bowl()
    Search(problem, evaluations=6000, seed=1).run(JayaPPS(variant=variant))
    assert [len(batch) for batch in problem.batches] == [30] * alone + ([30] + [1] * 30) * hybrid


def test_the_first_hybrid_probes_after_every_generation():
    problem = bowl()
    Search(problem, evaluations=30 + 5 * 37, seed=1).run(JayaPPS(probes=7))
    assert [len(batch) for batch in problem.batches] == [30] + ([30] + [1] * 7) * 5


def test_the_pattern_search_begins_at_the_best_starting_point():
    problem = Toy(sphere, [-5] * 3, [5] * 3)
    Search(problem, evaluations=3, seed=1, start=[[4, 4, 4], [1, 2, 3]]).run(PatternSearch())
    assert problem.seen[2, 1:].tolist() == [2, 3]
    assert 0 < abs(problem.seen[2, 0] - 1) <= 1


def test_the_pattern_search_spends_nothing_on_fixed_variables():
    problem = Toy(sphere, [2, -5, 2], [2, 5, 2])
    Search(problem, evaluations=50, seed=1).run(PatternSearch())
    assert len(np.unique(problem.seen, axis=0)) == 50


def test_the_pattern_search_leaves_a_region_that_cannot_be_evaluated():
    problem = Toy(lambda x: np.where(x[:, 0] > 4, np.nan, sphere(x)), [-5] * 2, [15] * 2)
    search = Search(problem, evaluations=400, seed=1, start=[14, 14])
    search.run(PatternSearch())
    assert search.best.objective[0] < 0.05


def test_the_pattern_search_reaches_the_next_value_of_a_coarse_variable():
    problem = Toy(lambda x: sphere(np.round(x) - 1), [0] * 6, [1] * 6)
    problem.step[:] = 1
    search = Search(problem, evaluations=300, seed=1, start=np.zeros(6))
    search.run(PatternSearch())
    assert search.best.objective[0] == 0


def test_the_axes_return_although_the_pattern_search_makes_no_progress():
    problem = Toy(sphere, [-5] * 3, [5] * 3)
    Search(problem, evaluations=13, seed=1, start=[0, 0, 0]).run(PatternSearch())
    assert problem.seen[1:].nonzero()[1].tolist() == [0, 1, 2, 1, 2, 2] * 2
