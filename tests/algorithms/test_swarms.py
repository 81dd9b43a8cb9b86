"""The bat, bird, wolf and dragonfly methods against twins written from their equations."""

import math
from collections import Counter

import numpy as np
import pytest

from opfcore._core import swarms
from opfcore.algorithms import Bat, BirdSwarm, Dragonfly, GreyWolf
from tests.support.replay import assert_same_run

SIZE = 9
seeds = pytest.mark.parametrize("seed", [1, 2, 3])


def bat_twin(run, bat):
    x, fitness = run.first(SIZE)
    best, least = x[fitness.argmin()].copy(), fitness.min()
    loudness = run.rng.uniform(*bat.loudness, SIZE)
    full_rate = run.rng.uniform(*bat.pulse_rate, SIZE)
    velocity, rate, (lowest, highest) = np.zeros_like(x), full_rate.copy(), bat.frequency
    for t in run.generations():
        draws, moves = run.draws(), np.empty_like(x)
        for k in range(SIZE):
            velocity[k] += (x[k] - best) * (lowest + draws.uniform() * (highest - lowest))
            moves[k] = x[k] + velocity[k]
            if draws.uniform() > rate[k]:
                walk = (2 * draws.uniform(len(best)) - 1) * loudness.mean()
                moves[k] = best + walk * bat.step * (run.upper - run.lower)
        moves, values = run.evaluate(moves)
        moved = (run.draws().uniform(SIZE) < loudness) & (values < least)
        x[moved] = moves[moved]
        loudness[moved] *= bat.alpha
        rate[moved] = full_rate[moved] * (1 - math.exp(-bat.gamma * t))
        if values.min() <= least:
            best, least = moves[values.argmin()], values.min()


def forage_or_watch(draws, flock, x, p, fitness):
    count = x.shape[1] if flock.draws == "per-variable" else 1
    for i in range(SIZE):
        if 0.8 + 0.2 * draws.uniform() > draws.uniform():
            own, shared = (draws.uniform(count, 2) * [flock.cognitive, flock.social]).T
            yield x[i] + (p[i] - x[i]) * own + (p[fitness.argmin()] - x[i]) * shared
            continue
        k = draws.other_than(i, SIZE)
        a1 = flock.a1 * np.exp(-fitness[i] / fitness.sum() * SIZE)
        a2 = flock.a2 * np.exp(np.sign(fitness[i] - fitness[k]) * SIZE * fitness[k] / fitness.sum())
        r1, r2 = draws.uniform(count, 2).T
        yield x[i] + a1 * (p.mean(axis=0) - x[i]) * r1 + a2 * (p[k] - x[i]) * (2 * r2 - 1)


def produce_or_scrounge(draws, flock, x, p, fitness):
    count = x.shape[1] if flock.draws == "per-variable" else 1
    halves = np.split(np.arange(SIZE), [SIZE // 2])
    (producers,) = [half for half in halves if fitness.argmax() not in half]
    for i in range(SIZE):
        if i in producers or i == fitness.argmin():
            yield x[i] + np.array([draws.normal() for _ in range(count)]) * x[i]
        else:
            k = producers[draws.below(len(producers))]
            yield x[i] + (p[k] - x[i]) * (0.5 + 0.4 * draws.uniform())


def bird_twin(run, flock):
    x, fitness = run.first(SIZE)
    p = x
    for t in run.generations():
        if t % flock.flight_interval:
            moves = forage_or_watch(run.draws(), flock, x, p, fitness)
        else:
            moves = produce_or_scrounge(run.draws(), flock, x, p, fitness)
        x = np.clip(list(moves), run.lower, run.upper)
        p, fitness = run.greedy(p, fitness, x)


def wolf_twin(run):
    x, fitness = run.first(SIZE)
    first = np.argsort(fitness)[:3]
    leaders, scores = x[first], fitness[first]
    for _ in run.generations():
        a = 2 * (1 - run.progress)
        r1, r2 = np.moveaxis(run.draws().uniform(*x.shape, 3, 2), -1, 0)
        distance = abs(2 * r1 * leaders.T - x[:, :, None])
        x, fitness = run.evaluate((leaders.T - a * (2 * r2 - 1) * distance).mean(axis=2))
        for wolf, value in zip(x, fitness, strict=True):
            for place in range(3):
                if value < scores[place] and (value > scores[:place]).all():
                    leaders[place], scores[place] = wolf, value


def dragonfly_twin(run, taken):
    (x, fitness), span = run.first(SIZE), run.upper - run.lower
    steps = run.rng.uniform(run.lower, run.upper, x.shape)
    food, enemy, least, most = None, None, np.inf, -np.inf
    sigma = (math.gamma(2.5) * math.sin(0.75 * np.pi) / (math.gamma(1.25) * 1.5 * 2**0.25)) ** (
        2 / 3
    )
    for _ in run.generations():
        for point, value in zip(x.copy(), fitness, strict=True):
            if value < least:
                food, least = point, value
            if value > most and (run.lower < point).all() and (point < run.upper).all():
                enemy, most = point, value
        draws, radius = run.draws(), span * (0.25 + 2 * run.progress)
        inertia, e = 0.9 - 0.5 * run.progress, max(0.1 - 0.2 * run.progress, 0)
        s, a, c, f = 2 * draws.uniform(4) * [e, e, e, 1]
        x = x.copy()
        for i in range(SIZE):
            gaps = abs(x - x[i])
            near = ((gaps <= radius) & (gaps != 0)).all(axis=1)
            separation, alignment, cohesion = 0, steps[i], 0
            if near.sum() > 1:
                separation = (x[i] - x[near]).sum(axis=0)
                alignment, cohesion = steps[near].mean(axis=0), x[near].mean(axis=0) - x[i]
            if (abs(food - x[i]) <= radius).all():
                threatened = (abs(enemy - x[i]) <= radius).all()
                pull = s * separation + a * alignment + c * cohesion + f * (food - x[i])
                steps[i] = inertia * steps[i] + pull + e * threatened * (enemy + x[i])
                taken["threatened" if threatened and e else "feeding"] += 1
            elif near.sum() > 1:
                r1, r2, r3 = draws.uniform(len(span), 3).T
                steps[i] = inertia * steps[i] + r1 * alignment + r2 * cohesion + r3 * separation
                taken["flocking"] += 1
            else:
                u, v = np.array([draws.two_normals() for _ in span]).T
                x[i], steps[i] = x[i] + 0.01 * sigma * u / abs(v) ** (2 / 3) * x[i], 0
                taken["wandering"] += 1
            steps[i] = np.clip(steps[i], -span / 10, span / 10)
            x[i] = np.clip(x[i] + steps[i], run.lower, run.upper)
        x, fitness = run.evaluate(x)


@seeds
@pytest.mark.parametrize(
    "settings",
    [{}, {"frequency": (-2, 0), "loudness": (0.3, 0.6), "alpha": 0.5, "gamma": 0.1, "step": 0.3}],
)
def test_bats_fly_as_their_twin(settings, seed):
    bat = Bat(population_size=SIZE, **settings)
    assert_same_run(bat, lambda run: bat_twin(run, bat), seed=seed)


@seeds
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"flight_interval": 3, "cognitive": 1, "social": 2, "a1": 0.5, "a2": 1.5},
        {"draws": "per-bird"},
    ],
)
def test_birds_move_as_their_twin(settings, seed):
    flock = BirdSwarm(population_size=SIZE, **settings)
    assert_same_run(flock, lambda run: bird_twin(run, flock), seed=seed)


@seeds
def test_wolves_hunt_as_their_twin(seed):
    assert_same_run(GreyWolf(population_size=SIZE), wolf_twin, seed=seed)


def test_dragonflies_move_as_their_twin_in_all_four_ways():
    taken = Counter()
    for seed in (1, 2, 3):
        swarm = Dragonfly(population_size=SIZE)
        assert_same_run(swarm, lambda run: dragonfly_twin(run, taken), seed=seed)
    assert set(taken) == {"feeding", "threatened", "flocking", "wandering"}


@pytest.mark.parametrize(
    ("pack", "leaders"),
    [([5], [3, 1, 2]), ([15], [0, 3, 2]), ([25, 22], [0, 1, 4]), ([10, 20, 30, 40], [0, 1, 2])],
)
def test_an_ousted_leader_is_dropped_and_a_tie_ousts_nobody(pack, leaders):
    assert swarms.promote([10, 20, 30, *pack]).tolist() == leaders


@pytest.mark.parametrize(
    "fitness",
    [
        np.zeros(800),
        np.full(800, np.inf),
        np.resize([1, np.inf, 3], 800),
        np.linspace(-5, 5, 800),
        np.resize([-1.7e308, 1.7e308], 800),
        np.r_[1e300, np.inf, np.ones(798)],
    ],
    ids=["zero", "all failed", "some failed", "summing to zero", "huge", "one dwarfs the rest"],
)
def test_watching_birds_move_to_numbers_whatever_their_fitness(fitness):
    rng = np.random.default_rng(1)
    x, memory = rng.random((2, len(fitness), 2))
    for _ in range(30):
        assert np.isfinite(swarms.forage(rng, x, memory, fitness, 1.5, 1.5, 1, 1, True)).all()


def test_the_enemy_is_the_worst_point_off_the_bounds_of_the_free_variables():
    x, box = [[0.0, 7], [0.4, 7], [0.6, 7], [1.0, 7]], ([0, 7], [1, 7])
    assert swarms.landmarks(x, [0, 2, 1, 3], *box) == [0, 1]
    assert swarms.landmarks([x[0], x[3]], [1, 0], *box) == [1]


def test_a_fixed_variable_does_not_keep_dragonflies_from_being_neighbours():
    x, steps = np.random.default_rng(1).random((2, SIZE, 2))

    def moved(x, steps, lower, upper):
        return swarms.move_dragonflies(
            np.random.default_rng(2), x, steps, x[:2], lower, upper, 0.4
        )[0]

    padded = moved(np.c_[x, np.ones(SIZE)], np.c_[steps, np.zeros(SIZE)], [0, 0, 1], [1, 1, 1])
    np.testing.assert_array_equal(padded[:, :2], moved(x, steps, [0, 0], [1, 1]))
