"""Jaya, and its two modifications in chapter 6 of Gupta's thesis."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from opfcore._core import swarms
from opfcore._support.checks import choice
from opfcore.algorithms._search import Search
from opfcore.algorithms._thesis import ThesisMethod, greedy_step
from opfcore.algorithms.operators import pick_others
from opfcore.constraints import Judge, Population


def jaya_step(search: Search, judge: Judge, population: Population) -> Population:
    moves = swarms.jaya(search.rng, population.x, judge._extremes(population))
    return greedy_step(search, judge, population, moves)


@dataclass(frozen=True, kw_only=True)
class Jaya(ThesisMethod):
    """Rao's Jaya: each member moves towards the best member and away from the worst.

    >>> algorithm = opfcore.algorithms.Jaya(constraints=opfcore.constraints.FeasibilityRule())
    """

    name: str = "jaya"

    def run(self, search: Search) -> Population:
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        while search.next_generation():
            population = jaya_step(search, judge, population)
        return population


@dataclass(frozen=True, kw_only=True)
class MJaya(ThesisMethod):
    """Modified Jaya: no absolute values, and in half the generations the worst member attracts.

    >>> algorithm = opfcore.algorithms.MJaya(population_size=100)
    """

    name: str = "m-jaya"
    #: How often the sign of the worst member's term is drawn. The thesis's text says once a
    #: ``"generation"``, but its benchmark results are nearer to one draw per ``"variable"``.
    sign_per: Literal["generation", "variable"] = "generation"

    def __post_init__(self) -> None:
        super().__post_init__()
        choice("sign_per", self.sign_per, ("generation", "variable"))

    def run(self, search: Search) -> Population:
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        while search.next_generation():
            population = self._generation(search, judge, population)
        return population

    def _generation(self, search: Search, judge: Judge, population: Population) -> Population:
        extremes, one_sign = judge._extremes(population), self.sign_per == "generation"
        moves = swarms.modified_jaya(search.rng, population.x, extremes, one_sign)
        return greedy_step(search, judge, population, moves)


@dataclass(frozen=True, kw_only=True)
class SCMMJ(MJaya):
    """Modified Jaya, with a sine-cosine mutation of every member after each generation.

    >>> algorithm = opfcore.algorithms.SCMMJ(population_size=100, sign_per="variable")
    """

    _fewest_members: ClassVar[int] = 4

    name: str = "scm-mj"

    def _generation(self, search: Search, judge: Judge, population: Population) -> Population:
        amplitude = 2 * (1 - search.progress) ** 2
        population = super()._generation(search, judge, population)
        a, b, c = pick_others(search.rng, len(population), 3)
        mutants = swarms.sine_cosine(search.rng, population.x, a, b, c, amplitude)
        return greedy_step(search, judge, population, mutants)
