"""Running a method beside a plain NumPy twin that gets the same random numbers."""

import math

import numpy as np

from opfcore.algorithms import Search
from tests.support.toy_problems import Toy

_WORD = 2**64


class Draws:
    """The numbers that one kernel call sees: SplitMix64, seeded by one word from the generator."""

    def __init__(self, rng):
        self._state = int(rng.bit_generator.random_raw())

    def _bits(self):
        self._state = mixed = (self._state + 0x9E3779B97F4A7C15) % _WORD
        mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9 % _WORD
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB % _WORD
        return mixed ^ mixed >> 31

    def uniform(self, *shape):
        values = [(self._bits() >> 11) / 2**53 for _ in range(math.prod(shape))]
        return np.reshape(values, shape)

    def two_uniforms(self, *shape):
        """Two draws of 31 bits from each word."""
        words = np.array([self._bits() for _ in range(math.prod(shape))], np.uint64).reshape(shape)
        return (words >> 33) / 2**31, words % 2**31 / 2**31

    def below(self, limit):
        return (self._bits() >> 32) * limit >> 32

    def other_than(self, member, size):
        return np.delete(np.arange(size), member)[self.below(size - 1)]

    def normal(self):
        return self.two_normals()[0]

    def two_normals(self):
        while True:
            across, up = 2 * self.uniform(2) - 1
            if 0 < (square := across**2 + up**2) < 1:
                return np.array([across, up]) * math.sqrt(-2 * math.log(square) / square)


def bowl():
    """Variables of both signs and of unlike ranges, with a constraint that binds."""
    return Toy(
        lambda x: 5 + ((x - [-1, 2, 0.3, -20]) ** 2 * [1, 2, 30, 0.01]).sum(axis=1),
        [-4, -3, 0.1, -60],
        [3, 6, 0.9, 10],
        lambda x: 0.01 * (x[:, :1] + x[:, 1:2]),
    )


class Replay:
    """What a twin has in place of a search. Its fitness is the thesis's equation 3.14."""

    def __init__(self, problem, seed, budget):
        self.problem, self.budget, self.used = problem, budget, 0
        self.lower, self.upper = problem.lower, problem.upper
        self.rng = np.random.default_rng(seed)

    @property
    def progress(self):
        return self.used / self.budget

    def generations(self):
        generation = 0
        while self.used < self.budget:
            generation += 1
            yield generation

    def draws(self):
        return Draws(self.rng)

    def first(self, size):
        shares = self.rng.random((size, len(self.lower)))
        return self.evaluate(self.lower + shares * (self.upper - self.lower))

    def evaluate(self, x):
        """The points, clipped, and their fitness."""
        x = np.clip(x, self.lower, self.upper)
        scores = self.problem.evaluate(x)
        self.used += len(x)
        return x, scores.objective + 1e5 * (scores.by_constraint**2).sum(axis=1)

    def greedy(self, x, fitness, moves):
        moves, values = self.evaluate(moves)
        return np.where((values < fitness)[:, None], moves, x), np.minimum(values, fitness)


def assert_same_run(algorithm, twin, *, seed, budget=400, problem=bowl):
    """The method and its twin must evaluate the same points in the same order."""
    ours, theirs = problem(), problem()
    Search(ours, evaluations=budget, seed=seed).run(algorithm)
    twin(Replay(theirs, seed, budget))
    np.testing.assert_allclose(ours.seen, theirs.seen[:budget], rtol=1e-8, atol=1e-8)
