"""PSO, GA, TLBO, WOA and ABC beside plain twins that get the same random numbers, and CMA-ES."""

import numpy as np
import pytest

from opfcore.algorithms import ABC, CMAES, GA, PSO, TLBO, WOA, Search
from opfcore.constraints import StaticPenalty
from tests.support.genetic_twins import children_twin
from tests.support.replay import assert_same_run
from tests.support.toy_problems import Toy, cut_sphere

SIZE = 9
SETTINGS = {"population_size": SIZE, "constraints": StaticPenalty()}


def pso_twin(run):
    x, fitness = run.first(SIZE)
    bests, velocity, limit = x, np.zeros_like(x), 0.2 * (run.upper - run.lower)
    for _ in run.generations():
        own, social = run.draws().two_uniforms(*x.shape)
        velocity = (0.9 - 0.5 * run.progress) * velocity + 2 * own * (bests - x)
        velocity = np.clip(velocity + 2 * social * (bests[fitness.argmin()] - x), -limit, limit)
        reached = x + velocity
        x = np.clip(reached, run.lower, run.upper)
        velocity[x != reached] = 0
        bests, fitness = run.greedy(bests, fitness, x)


def ga_twin(run):
    x, fitness = run.first(SIZE)
    for _ in run.generations():
        children, values = run.evaluate(children_twin(run, x, np.argsort(fitness, kind="stable")))
        x, fitness = np.vstack([x, children]), np.concatenate([fitness, values])
        survivors = np.argsort(fitness, kind="stable")[:SIZE]
        x, fitness = x[survivors], fitness[survivors]


def tlbo_twin(run):
    x, fitness = run.first(SIZE)
    for _ in run.generations():
        draws, moves = run.draws(), []
        for learner in x:
            gap = x[fitness.argmin()] - (1 + draws.below(2)) * x.mean(axis=0)
            moves.append(learner + draws.uniform(4) * gap)
        x, fitness = run.greedy(x, fitness, moves)
        draws, moves = run.draws(), []
        for i in range(SIZE):
            k = draws.other_than(i, SIZE)
            gap = x[i] - x[k] if fitness[i] < fitness[k] else x[k] - x[i]
            moves.append(x[i] + draws.uniform(4) * gap)
        x, fitness = run.greedy(x, fitness, moves)


def woa_twin(run, coefficients=4):
    x, fitness = run.first(SIZE)
    leader, record = x[fitness.argmin()], fitness.min()
    for _ in run.generations():
        a, draws, moves = 2 * (1 - run.progress), run.draws(), []
        for whale in x:
            if draws.uniform() < 0.5:
                other = x[draws.below(SIZE)]
                r1, r2 = draws.uniform(coefficients, 2).T
                prey = np.where(abs(2 * a * r1 - a) < 1, leader, other)
                moves.append(prey - (2 * a * r1 - a) * abs(2 * r2 * prey - whale))
            else:
                turn = 2 * draws.uniform() - 1
                moves.append(abs(leader - whale) * np.exp(turn) * np.cos(2 * np.pi * turn) + leader)
        x, fitness = run.evaluate(moves)
        if fitness.min() < record:
            leader, record = x[fitness.argmin()], fitness.min()


def abc_twin(run):
    x, fitness = run.first(SIZE)
    failures = np.zeros(SIZE)

    def visit(sources):
        draws, moves = run.draws(), x[sources]
        for move, i in zip(moves, sources, strict=True):
            j, k = draws.below(4), draws.other_than(i, SIZE)
            move[j] += (2 * draws.uniform() - 1) * (x[i, j] - x[k, j])
        before = fitness.copy()
        for i, move, value in zip(sources, *run.evaluate(moves), strict=True):
            failures[i] += 1
            if value < fitness[i]:
                x[i], fitness[i] = move, value
        failures[fitness < before] = 0

    for _ in run.generations():
        visit(np.arange(SIZE))
        wheel = np.cumsum(1 / (1 + fitness))
        visit(np.searchsorted(wheel, run.draws().uniform(SIZE) * wheel[-1], side="right"))
        if failures.max() > 3:
            i = failures.argmax()
            (x[i],), (fitness[i],) = run.first(1)
            failures[i] = 0


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("method", "twin"),
    [
        (PSO(**SETTINGS), pso_twin),
        (GA(**SETTINGS), ga_twin),
        (TLBO(**SETTINGS), tlbo_twin),
        (WOA(**SETTINGS), woa_twin),
        (WOA(**SETTINGS, draws="whale"), lambda run: woa_twin(run, 1)),
        (ABC(**SETTINGS, limit=3), abc_twin),
    ],
    ids=["pso", "ga", "tlbo", "woa", "woa per whale", "abc"],
)
def test_a_whole_run_follows_its_twin(method, twin, seed):
    assert_same_run(method, twin, seed=seed)


def test_cma_es_learns_a_rotated_valley():
    """No method that moves along the axes solves this in so few evaluations."""
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(4, 4)))[0]
    valley = Toy(lambda x: ((x - 1) @ rotation) ** 2 @ [1, 1e2, 1e4, 1e6], [-3] * 4, [4] * 4)
    search = Search(valley, evaluations=1500, seed=1, target=1e-8)
    search.run(CMAES())
    assert search.stop_reason == "target"


def test_cma_es_restarts_with_twice_the_population_and_spares_the_global_generator():
    flat, before = Toy(lambda x: np.zeros(len(x)), [0, 0], [1, 1]), np.random.get_state()  # noqa: NPY002
    Search(flat, evaluations=150, seed=1).run(CMAES())
    assert list(dict.fromkeys(map(len, flat.batches)))[:3] == [6, 12, 24]
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


@pytest.mark.parametrize("method", [PSO(), GA(), TLBO(), ABC()], ids=lambda method: method.name)
def test_it_reaches_an_optimum_on_two_constraints(method):
    search = Search(cut_sphere(), evaluations=20_000, seed=1)
    search.run(method)
    assert search.best.objective[0] == pytest.approx(1.25, abs=2e-2)
