"""The bound repairs and crossovers that methods offer by name."""

from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias, get_args

from numpy.random import Generator
from numpy.typing import ArrayLike

from opfcore._errors import UnknownNameError
from opfcore._typing import Floats
from opfcore.algorithms import operators
from opfcore.algorithms._search import Search

Repair: TypeAlias = Literal["clip", "reflect", "midpoint", "redraw"]
Crossover: TypeAlias = Literal["binomial", "exponential"]

REPAIRS: tuple[str, ...] = get_args(Repair)
CROSSOVERS: dict[str, Callable[[Generator, ArrayLike, ArrayLike, ArrayLike], Floats]] = {
    "binomial": operators.binomial_crossover,
    "exponential": operators.exponential_crossover,
}


def check_choice(kind: str, value: object, choices: Iterable[str]) -> None:
    if value not in tuple(choices):
        raise UnknownNameError(kind, value, choices)


def repaired(how: Repair, search: Search, trials: Floats, targets: Floats) -> Floats:
    """``trials``, ready for ``search.evaluate``."""
    if how == "midpoint":
        return operators.midpoint(trials, targets, search.lower, search.upper)
    if how == "reflect":
        return operators.reflect(trials, search.lower, search.upper)
    if how == "redraw":
        return operators.redraw(search.rng, trials, search.lower, search.upper)
    # The search clips whatever it evaluates.
    return trials
