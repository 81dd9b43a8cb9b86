"""The bird swarm algorithm of Meng et al., as in chapter 4 of Gupta's thesis."""

from dataclasses import dataclass
from typing import Literal

from opfcore._core import swarms
from opfcore._support.checks import choice, finite_number, whole_number
from opfcore.algorithms._search import Search
from opfcore.algorithms._thesis import ThesisMethod
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class BirdSwarm(ThesisMethod):
    """The bird swarm algorithm: birds forage or keep watch, and now and then the flock flies.

    >>> algorithm = opfcore.algorithms.BirdSwarm(flight_interval=3)
    """

    name: str = "bird-swarm"
    #: The flock flies once in this many generations (FQ).
    flight_interval: int = 10
    #: The pull of a foraging bird's own best position (C).
    cognitive: float = 1.5
    #: The pull of the flock's best position (S).
    social: float = 1.5
    #: The pull of the flock's centre on a bird that keeps watch.
    a1: float = 1.0
    #: The pull or push of another bird on it.
    a2: float = 1.0
    #: ``"per-variable"`` draws each random factor afresh for each variable, as the thesis's
    #: equations say. ``"per-bird"`` draws it once for a bird, as the script of Meng et al. does.
    draws: Literal["per-variable", "per-bird"] = "per-variable"

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("flight_interval", self.flight_interval, 1)
        for name in ("cognitive", "social", "a1", "a2"):
            finite_number(name, getattr(self, name), 0)
        choice("draws", self.draws, ("per-variable", "per-bird"))

    def run(self, search: Search) -> Population:
        flock = memory = search.first_population(self.population_size)
        judge = self.constraints.start(search, flock)
        born, pulls = search.generation, (self.cognitive, self.social, self.a1, self.a2)
        per_variable = self.draws == "per-variable"
        while search.next_generation():
            fitness = judge.fitness(memory)
            if (search.generation - born) % self.flight_interval:
                moves = swarms.forage(search.rng, flock.x, memory.x, fitness, *pulls, per_variable)
            else:
                moves = swarms.fly_birds(search.rng, flock.x, memory.x, fitness, per_variable)
            flock = search.evaluate(moves)
            memory = memory.replaced(judge.better(flock, memory), flock)
        return memory
