"""The bound repairs and crossovers that methods offer by name."""

from collections.abc import Iterable
from typing import Literal, TypeAlias, get_args

from opfcore._core.breeding import Breeder
from opfcore._errors import UnknownNameError
from opfcore.algorithms._search import Search

Repair: TypeAlias = Literal["clip", "reflect", "midpoint", "redraw"]
Crossover: TypeAlias = Literal["binomial", "exponential"]

REPAIRS: tuple[str, ...] = get_args(Repair)
CROSSOVERS: tuple[str, ...] = get_args(Crossover)


def check_choice(kind: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise UnknownNameError(kind, value, choices)


def breeder_for(search: Search, repair: Repair, crossover: Crossover = "binomial") -> Breeder:
    return Breeder(search.rng, search.lower, search.upper, repair, crossover == "exponential")
