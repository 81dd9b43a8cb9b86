"""The whale optimisation algorithm of Mirjalili and Lewis."""

from dataclasses import dataclass
from typing import Literal

from opfcore._core import swarms
from opfcore._support.checks import choice, finite_number, whole_number
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class WOA(Algorithm):
    """Each whale encircles the best point so far, spirals round it, or follows a random whale.

    >>> algorithm = opfcore.algorithms.WOA(population_size=50)
    """

    #: The number of whales.
    population_size: int = 30
    #: The constant *b* that shapes the logarithmic spiral.
    spiral: float = 1.0
    #: How often the coefficients A and C are drawn. The paper's equations have a draw for each
    #: ``"variable"``, and the authors' code one for each ``"whale"``.
    draws: Literal["variable", "whale"] = "variable"

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 2)
        finite_number("spiral", self.spiral, 0, 100)
        choice("draws", self.draws, ("variable", "whale"))

    def run(self, search: Search) -> Population:
        whales = search.first_population(self.population_size)
        judge = self.constraints.start(search, whales)
        leader = whales[judge.best(whales)]
        while search.next_generation():
            spread = 2 * (1 - search.progress)
            moves = swarms.move_whales(
                search.rng, whales.x, leader.x, spread, self.spiral, self.draws == "variable"
            )
            whales = search.evaluate(moves)
            pool = leader.joined(whales)
            leader = pool[judge.best(pool)]
        return whales
