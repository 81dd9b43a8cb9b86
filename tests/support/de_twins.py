"""Plain versions of the parts of differential evolution, one member at a time.

They take their random numbers in the kernels' order, so a twin and a method make the same run.
"""

import math
from typing import NamedTuple

import numpy as np

from opfcore.algorithms import Search
from tests.support.replay import Draws
from tests.support.toy_problems import Toy


class Member(NamedTuple):
    x: np.ndarray
    f: float
    v: float
    g: np.ndarray


def feasibility(member):
    return member.v, member.f


def wedge():
    """Five variables and two constraints that few random points meet. One bound binds."""
    return Toy(
        lambda x: 5 + ((x - [-1, 2, 0.95, -20, 1]) ** 2 * [1, 2, 30, 0.01, 1]).sum(axis=1),
        [-4, -3, 0.1, -60, 0],
        [3, 6, 0.9, 10, 2],
        lambda x: np.column_stack([x[:, 0] + x[:, 1] + 3, 0.1 * abs(x[:, 3] + 30) - 0.4]),
    )


class Run:
    """What a twin has in place of a search."""

    def __init__(self, problem, seed, budget):
        self.problem, self.budget, self.used = problem, budget, 0
        self.lower, self.upper = problem.lower, problem.upper
        self.rng = np.random.default_rng(seed)

    @property
    def t(self):
        return self.used / self.budget

    def draws(self):
        return Draws(self.rng)

    def first(self, size):
        shares = self.rng.random((size, len(self.lower)))
        return self.evaluate((1 - shares) * self.lower + shares * self.upper)

    def evaluate(self, points):
        x = np.clip(points, self.lower, self.upper)
        scores = self.problem.evaluate(x)
        self.used += len(x)
        rows = zip(x, scores.objective, scores.violation, scores.by_constraint, strict=True)
        return [Member(*row) for row in rows]

    def repaired(self, how, draws, trial, target):
        low, high = self.lower, self.upper
        below, above = trial < low, trial > high
        if how == "midpoint":
            return np.select([below, above], [(low + target) / 2, (high + target) / 2], trial)
        if how == "reflect":
            mirrored = [np.minimum(2 * low - trial, high), np.maximum(2 * high - trial, low)]
            return np.select([below, above], mirrored, trial)
        if how == "redraw":
            for j in np.flatnonzero(below | above):
                trial[j] = low[j] + draws.uniform() * (high[j] - low[j])
        return trial


def others(draws, target, *limits, besides=()):
    """One row below each limit, all different from each other, the target and ``besides``."""
    rows = []
    for limit in limits:
        while (row := draws.below(limit)) in (target, *besides, *rows):
            pass
        rows.append(row)
    return rows


def binomial(draws, target, mutant, rate):
    if rate >= 1:
        return mutant
    words = [draws._bits() for _ in range(0, len(target), 4)]
    uniform = np.array([word >> shift & 0xFFFF for word in words for shift in (0, 16, 32, 48)])
    taken = uniform[: len(target)] < round(rate * 2**16)
    taken[draws.below(len(target))] = True
    return np.where(taken, mutant, target)


def exponential(draws, target, mutant, rate):
    if rate >= 1:
        return mutant
    trial, first, draw = target.copy(), draws.below(len(target)), 1 - draws.uniform()
    for k in range(len(target)):
        # The run reaches its k-th further coordinate with probability rate ** k.
        if draw <= rate**k:
            trial[(first + k) % len(target)] = mutant[(first + k) % len(target)]
    return trial


CROSSOVERS = {"binomial": binomial, "exponential": exponential}


def sample(run, memories):
    """F and CR for each trial, from its own list of cells [F, CR]. CR is None if frozen."""
    draws, scales, rates = run.draws(), [], []
    for memory in memories:
        mean_scale, mean_rate = memory[draws.below(len(memory))]
        rates.append(0 if mean_rate is None else np.clip(mean_rate + 0.1 * draws.normal(), 0, 1))
        while (scale := mean_scale + 0.1 * math.tan(math.pi * (draws.uniform() - 0.5))) <= 0:
            pass
        scales.append(min(scale, 1))
    return np.array(scales, float), np.array(rates, float)


def lehmer(values, weights=1.0):
    return np.sum(weights * values**2) / np.sum(weights * values)


def archived(run, archive, newcomers, capacity):
    """A uniformly random subset of the archive and the newcomers, by reservoir sampling."""
    draws, kept = run.draws(), []
    for count, row in enumerate(archive + newcomers, start=1):
        if count <= capacity:
            kept.append(row)
        elif (slot := draws.below(count)) < capacity:
            kept[slot] = row
    return kept


def half_up(value):
    return math.floor(value + 0.5)


def self_adaptive_scores(f, v):
    cost = (f - f.min()) / np.ptp(f) if np.ptp(f) else np.ones_like(f)
    excess, share = v / v.max() if v.any() else v, np.mean(v == 0)
    if share == 0:
        return excess
    return np.where(v == 0, cost, np.hypot(cost, excess) + (1 - share) * excess + share * cost)


def wang_level(first, t):
    exponent = -(math.log(first) + 6) / math.log(1 - 0.5)
    return first * (1 - t) ** exponent if t < 0.5 else 0


def wins_within(level, trial, parent):
    if (trial.v <= level and parent.v <= level) or trial.v == parent.v:
        return trial.f < parent.f
    return trial.v < parent.v


def assert_same_run(algorithm, twin, *, budget=500, seed=1, problem=wedge):
    """The method and its twin must evaluate the same points in the same order."""
    ours, theirs = problem(), problem()
    Search(ours, evaluations=budget, seed=seed).run(algorithm)
    twin(Run(theirs, seed, budget))
    np.testing.assert_allclose(ours.seen, theirs.seen[:budget], rtol=1e-8, atol=1e-8)
