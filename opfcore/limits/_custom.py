"""A user's own limit, as a function."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from opfcore._support.errors import InputError
from opfcore.parts import (
    Limit,
    State,
)


@dataclass(frozen=True)
class Custom(Limit):
    """Your own limit, as a NumPy function of a :class:`~opfcore.terms.State`.

    It returns one value per row, or one row of values per row, each at most 0 where the limit
    holds. The values count as per unit: 1e-6 is tolerated.

    >>> export = opfcore.limits.Custom("export", lambda flows: (flows.pg[:, 0] - 150) / 100)
    """

    name: str
    function: Callable[[State], ArrayLike]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not callable(self.function):
            raise InputError("A custom limit takes a name and a function, in that order.")

    def excess(self, state: State) -> ArrayLike:
        return self.function(state)
