"""Particle swarm optimisation: Kennedy and Eberhart's, with Shi and Eberhart's inertia weight."""

from dataclasses import dataclass

import numpy as np

from opfcore._core import swarms
from opfcore._support.checks import finite_number, whole_number
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class PSO(Algorithm):
    """Each particle is drawn towards its own best point and the best point of the swarm.

    >>> constricted = opfcore.algorithms.PSO(
    ...     first_inertia=0.7298, last_inertia=0.7298, cognitive=1.496, social=1.496
    ... )
    """

    #: The number of particles.
    population_size: int = 50
    #: The share of its velocity that a particle keeps, at the start. It changes linearly.
    first_inertia: float = 0.9
    #: The same at the end of the budget.
    last_inertia: float = 0.4
    #: The pull towards the particle's own best point, c1.
    cognitive: float = 2.0
    #: The pull towards the swarm's best point, c2.
    social: float = 2.0
    #: The longest step, as a share of each variable's range.
    top_speed: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 2)
        for name in ("first_inertia", "last_inertia", "cognitive", "social", "top_speed"):
            finite_number(name, getattr(self, name), 0, 100)

    def run(self, search: Search) -> Population:
        bests = search.first_population(self.population_size)
        judge = self.constraints.start(search, bests)
        x, velocities = bests.x, np.zeros_like(bests.x)
        box, pulls = (search.lower, search.upper), (self.cognitive, self.social)
        fall = self.first_inertia - self.last_inertia
        while search.next_generation():
            inertia = self.first_inertia - fall * search.progress
            leader = bests.x[judge.best(bests), None]
            x, velocities = swarms.fly_particles(
                search.rng, x, velocities, bests.x, leader, *box, inertia, *pulls, self.top_speed, 0
            )
            swarm = search.evaluate(x)
            bests = bests.replaced(judge.better(swarm, bests), swarm)
        return bests
