"""The memories and schedules that the JADE family shares."""

import math

import numpy as np
from numpy.random import Generator

from opfcore._core import adaptation
from opfcore._typing import Bools, Floats, Ints


def rounded(value: float) -> int:
    """To the nearest whole number, halves upwards, as in the authors' MATLAB."""
    return math.floor(value + 0.5)


def shrunk_size(first: int, final: int, progress: float) -> float:
    """Linear population reduction. A population that starts below ``final`` keeps its size."""
    return first + (min(first, final) - first) * progress


class RunningMeans:
    """JADE's means of F and CR, which drift towards the values that succeed."""

    def __init__(self, learning_rate: float) -> None:
        self._learning_rate = learning_rate
        self.scale, self.rate = np.full((1, 1), 0.5), np.full((1, 1), 0.5)

    def sample(self, rng: Generator, size: int) -> tuple[Floats, Floats]:
        return adaptation.sample(rng, self.scale, self.rate, 0, size)

    def learn(self, scales: Floats, rates: Floats, wins: Bools, *, least_wins: int = 1) -> bool:
        """Learn from ``wins`` if there are enough, and say whether there were."""
        count, scale, rate, _ = adaptation.success_means(scales, rates, wins, 1.0)
        if count >= least_wins:
            self.move_towards(scale, rate)
        return count >= least_wins

    def move_towards(self, scale: float, rate: float) -> None:
        kept = 1 - self._learning_rate
        self.scale[0, 0] = kept * self.scale.item() + self._learning_rate * scale
        self.rate[0, 0] = kept * self.rate.item() + self._learning_rate * rate


class SuccessHistory:
    """SHADE's memory of F and CR: a ring of cells for each strategy.

    With ``lehmer_rates``, CR follows L-SHADE: its mean is Lehmer's, and a cell freezes at 0 once
    only rates of 0 have succeeded.
    """

    def __init__(self, cells: int, *, strategies: int = 1, lehmer_rates: bool = False) -> None:
        self.scale, self.rate = np.full((strategies, cells), 0.5), np.full((strategies, cells), 0.5)
        self._next = [0] * strategies
        self._lehmer_rates = lehmer_rates

    def sample(self, rng: Generator, size: int, strategy: Ints | int = 0) -> tuple[Floats, Floats]:
        return adaptation.sample(rng, self.scale, self.rate, strategy, size)

    def learn(
        self, scales: Floats, rates: Floats, wins: Bools, gains: Floats, strategy: int = 0
    ) -> None:
        count, scale, rate, lehmer_rate = adaptation.success_means(scales, rates, wins, gains)
        if not count:
            return
        cell = strategy, self._next[strategy]
        if self._lehmer_rates:
            rate = -1.0 if self.rate[cell] < 0 else lehmer_rate
        self.scale[cell], self.rate[cell] = scale, rate
        self._next[strategy] = (cell[1] + 1) % self.scale.shape[1]


class Archive:
    """Displaced parents, thinned at random to ``rate`` times the population's size."""

    def __init__(self, rate: float, first_members: Floats) -> None:
        self._rate = rate
        size, columns = first_members.shape
        self._store = np.empty((rounded(rate * size), columns))
        self.size = 0

    def after(self, x: Floats) -> Floats:
        """The rows of ``x``, followed by the archive's."""
        return np.concatenate((x, self._store[: self.size])) if self.size else x

    def add(self, rng: Generator, x: Floats, where: Bools) -> None:
        if self._rate:
            capacity = rounded(self._rate * len(x))
            self.size = adaptation.archive_rows(rng, self._store, self.size, capacity, x, where)
