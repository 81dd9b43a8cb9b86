"""ACDE: Li, Gong et al.'s adaptive constrained differential evolution."""

from dataclasses import dataclass, field

from opfcore._core import selection
from opfcore._core.variation import RunningMeans, Steps
from opfcore._support.checks import finite_number, whole_number
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._options import breeder_for
from opfcore.algorithms._search import Search
from opfcore.algorithms._sizes import elite_rounded_up
from opfcore.constraints import ConstraintRule, FeasibilityRule, Population


@dataclass(frozen=True, kw_only=True)
class ACDE(Algorithm):
    """JADE with sorted CR, one leader a generation, and successful steps that are used again.

    >>> opfcore.algorithms.ACDE().constraints
    FeasibilityRule(normalise=True)
    """

    name: str = "acde"
    constraints: ConstraintRule = field(default_factory=lambda: FeasibilityRule(normalise=True))
    #: The number of members.
    population_size: int = 50
    #: p, the share of the population, by objective alone, from which the leader is drawn.
    best_share: float = 0.05
    #: c, how fast the means of F and CR follow the successes.
    learning_rate: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 4)
        finite_number("best_share", self.best_share, 0, 1)
        finite_number("learning_rate", self.learning_rate, 0, 1)

    def run(self, search: Search) -> Population:
        rng, size = search.rng, self.population_size
        population = search.first_population(size)
        judge = self.constraints.start(search, population)
        breeder, elite = breeder_for(search, "midpoint"), elite_rounded_up(self.best_share, size)
        means, steps = RunningMeans(self.learning_rate), Steps(size, len(search.lower))
        while search.next_generation():
            population = population[selection.order((population.objective, population.violation))]
            x = population.x
            scales, rates = means.sample(rng, size)
            rates.sort()
            trials = search.evaluate(breeder.reusing_steps(x, steps.rows, scales, rates, elite))
            wins = judge.no_worse(trials, population)
            steps.add(x, trials.x, wins)
            means.learn(wins, least_wins=2)
            population = population.replaced(wins, trials)
        return population
