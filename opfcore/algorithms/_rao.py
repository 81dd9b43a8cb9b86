"""Rao's three algorithms without parameters, as in chapter 5 of Gupta's thesis."""

from dataclasses import dataclass
from typing import Literal

from opfcore._core import swarms
from opfcore.algorithms._search import Search
from opfcore.algorithms._thesis import ThesisMethod, greedy_step
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class Rao(ThesisMethod):
    """Rao-1, 2 or 3: each member moves along the line from the worst member to the best.

    Variants 2 and 3 add a step from the worse to the better of the member and a random partner.

    >>> opfcore.algorithms.Rao(variant=3, population_size=50).name
    'rao3'
    """

    name: str = "rao"
    #: The number of members.
    population_size: int = 40
    #: Rao-1, 2 or 3.
    variant: Literal[1, 2, 3] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._name_variant("rao", self.variant)

    def run(self, search: Search) -> Population:
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        while search.next_generation():
            moves = swarms.rao(search.rng, population.x, judge._ranks(population), self.variant)
            population = greedy_step(search, judge, population, moves)
        return population
