"""Mirjalili's dragonfly algorithm."""

from dataclasses import dataclass

from opfcore._core import swarms
from opfcore.algorithms._search import Search
from opfcore.algorithms._thesis import ThesisMethod
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class Dragonfly(ThesisMethod):
    """The dragonfly algorithm: a swarm that steers by its neighbours and the best and worst points.

    >>> algorithm = opfcore.algorithms.Dragonfly(population_size=40)
    """

    name: str = "dragonfly"

    def run(self, search: Search) -> Population:
        rng, box = search.rng, (search.lower, search.upper)
        swarm = pool = search.first_population(self.population_size)
        judge = self.constraints.start(search, swarm)
        steps = rng.uniform(*box, swarm.x.shape)
        while search.next_generation():
            landmarks = pool[swarms.landmarks(pool.x, judge._ranks(pool), *box)]
            moves, steps = swarms.move_dragonflies(
                rng, swarm.x, steps, landmarks.x, *box, search.progress
            )
            swarm = search.evaluate(moves)
            pool = landmarks.joined(swarm)
        return swarm
