"""Yang's bat algorithm, as in chapter 4 of Gupta's thesis."""

import math
from dataclasses import dataclass

import numpy as np

from opfcore._core import swarms
from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError
from opfcore.algorithms._search import Search
from opfcore.algorithms._thesis import ThesisMethod, check_step, reach_of
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class Bat(ThesisMethod):
    """The bat algorithm: each bat flies on, or tries a random step from the best point.

    >>> algorithm = opfcore.algorithms.Bat(frequency=(-2, 0), step=0.05)
    """

    name: str = "bat"
    #: The range of the factor by which a bat's offset from the best point changes its velocity.
    frequency: tuple[float, float] = (0.0, 2.0)
    #: The range of the bats' first loudness.
    loudness: tuple[float, float] = (1.0, 2.0)
    #: The range of the pulse rates that the bats tend to.
    pulse_rate: tuple[float, float] = (0.0, 1.0)
    #: Each move multiplies a bat's loudness by this.
    alpha: float = 0.9
    #: How fast the pulse rate grows, per generation.
    gamma: float = 0.9
    #: The longest local step at a mean loudness of 1, as a share of each variable's range.
    step: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_range("frequency", -math.inf, math.inf)
        self._check_range("loudness", 0, math.inf)
        self._check_range("pulse_rate", 0, 1)
        finite_number("alpha", self.alpha, 0, 1)
        finite_number("gamma", self.gamma, 0)
        check_step(self.step)

    def _check_range(self, name: str, minimum: float, maximum: float) -> None:
        ends = getattr(self, name)
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise InputError(f"{name} must be a pair (lowest, highest), not {ends!r}.")
        lowest = finite_number(name, ends[0], minimum, maximum)
        highest = finite_number(f"The highest {name}", ends[1], lowest, maximum)
        object.__setattr__(self, name, (lowest, highest))

    def run(self, search: Search) -> Population:
        rng, size = search.rng, self.population_size
        colony = search.first_population(size)
        judge = self.constraints.start(search, colony)
        best = colony[judge.best(colony)]
        velocity, reach = np.zeros_like(colony.x), reach_of(search, self.step)
        loudness = rng.uniform(*self.loudness, size)
        pulse_rate = full_rate = rng.uniform(*self.pulse_rate, size)
        born = search.generation
        while search.next_generation():
            moves, velocity = swarms.move_bats(
                rng, colony.x, velocity, best.x[0], loudness, pulse_rate, reach, *self.frequency
            )
            trials = search.evaluate(moves)
            ranks = judge._ranks(trials.joined(best))
            growth = 1 - math.exp(-self.gamma * (search.generation - born))
            moved, loudness, pulse_rate = swarms.settle_bats(
                rng, ranks[:-1] < ranks[-1], loudness, pulse_rate, full_rate, self.alpha, growth
            )
            if np.count_nonzero(moved):
                colony = colony.replaced(moved, trials)
            if (leader := ranks.argmin()) < size:
                best = trials[leader]
        return colony
