"""The grey wolf optimiser of Mirjalili, Mirjalili and Lewis."""

from dataclasses import dataclass
from typing import ClassVar

from opfcore._core import swarms
from opfcore.algorithms._search import Search
from opfcore.algorithms._thesis import ThesisMethod
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class GreyWolf(ThesisMethod):
    """The grey wolf optimiser: the pack scatters round three leaders, ever more closely.

    >>> algorithm = opfcore.algorithms.GreyWolf(population_size=40)
    """

    _fewest_members: ClassVar[int] = 3

    name: str = "gwo"

    def run(self, search: Search) -> Population:
        pack = search.first_population(self.population_size)
        judge = self.constraints.start(search, pack)
        leaders = pack[judge.order(pack)[:3]]
        while search.next_generation():
            spread = 2 * (1 - search.progress)
            pack = search.evaluate(swarms.hunt(search.rng, pack.x, leaders.x, spread))
            pool = leaders.joined(pack)
            leaders = pool[swarms.promote(judge._ranks(pool))]
        return pack
