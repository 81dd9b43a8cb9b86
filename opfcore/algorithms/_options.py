"""The bound repairs and crossovers that methods offer by name."""

from typing import Literal, TypeAlias, get_args

from opfcore._core.variation import Breeder
from opfcore.algorithms._search import Search

Repair: TypeAlias = Literal["clip", "reflect", "midpoint", "redraw"]
Crossover: TypeAlias = Literal["binomial", "exponential"]

REPAIRS: tuple[str, ...] = get_args(Repair)
CROSSOVERS: tuple[str, ...] = get_args(Crossover)


def breeder_for(search: Search, repair: Repair, crossover: Crossover = "binomial") -> Breeder:
    return Breeder(search.rng, search.lower, search.upper, repair, crossover == "exponential")
