"""GA-MPC against a plain NumPy twin."""

import numpy as np
import pytest

from opfcore._core import variation
from opfcore.algorithms import GAMPC
from opfcore.algorithms.operators import redraw
from tests.support.replay import assert_same_run, bowl
from tests.support.toy_problems import Toy


def children_of(draws, x, method):
    size = len(x)
    while True:
        parents = [min(draws.below(size) for _ in range(2 + draws.below(2))) for _ in range(3)]
        for k in (1, 2):
            while parents[k] in parents[:k]:
                parents[k] = draws.below(size)
        x1, x2, x3 = x[sorted(parents)]
        beta = method.beta_mean + method.beta_deviation * draws.normal()
        yield from (x1 + beta * (x2 - x3), x2 + beta * (x3 - x1), x3 + beta * (x1 - x2))


def twin(run, method, shifted):
    def ranked(x):
        scores = run.problem.scores(x)
        return x[np.lexsort((scores.objective, scores.violation))]

    size = method.population_size
    x = ranked(run.first(size)[0])
    for _ in run.generations():
        archive, births = x[: size // 2], children_of(run.draws(), x, method)
        children = redraw(run.rng, [next(births) for _ in range(size)], run.lower, run.upper)
        draws = run.draws()
        for i, j in np.ndindex(children.shape):
            if draws.uniform() < method.archive_rate:
                children[i, j] = archive[draws.below(len(archive)), j]
        x = ranked(np.vstack([archive, run.evaluate(children)[0]]))[:size]
        repeated = np.array([(x[:i] == x[i]).all(axis=1).any() for i in range(size)])
        if repeated.any():
            draws, copies = run.draws(), x[repeated]
            for i, j in np.ndindex(copies.shape):
                share = 0.5 * draws.uniform() + 0.25 * draws.uniform() * draws.normal()
                copies[i, j] += share * (run.upper[j] - run.lower[j])
            x = ranked(np.vstack([x[~repeated], run.evaluate(copies)[0]]))
            shifted.extend(copies)


@pytest.mark.parametrize("size", [9, 10, 11])
def test_a_run_evaluates_the_same_points_as_its_twin(size):
    method = GAMPC(population_size=size, beta_mean=0.6, beta_deviation=0.2)
    assert_same_run(method, lambda run: twin(run, method, []), seed=size, problem=bowl)


def test_copies_are_shifted_and_evaluated_as_in_the_twin():
    method, shifted = GAMPC(population_size=9, archive_rate=0.7), []
    assert_same_run(
        method,
        lambda run: twin(run, method, shifted),
        seed=1,
        budget=200,
        problem=lambda: Toy(lambda x: abs(x - [1, 20]).sum(axis=1), [-2, 0], [3, 70]),
    )
    assert len(shifted) > 10


def test_only_later_members_with_the_same_point_are_copies():
    x = [[1, 2], [2, 1], [1, 2], [1, 2], [0, 3]]
    assert variation.repeats(x, [5.0] * 5).tolist() == [False, False, True, True, False]
