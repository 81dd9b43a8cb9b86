"""A user's own term, as a function."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from opfcore._support.errors import InputError
from opfcore.parts import (
    State,
    Term,
)


@dataclass(frozen=True)
class Custom(Term):
    """Your own term: a NumPy function from a :class:`State` to one value per row.

    >>> spread = opfcore.terms.Custom("spread", lambda flows: flows.vm.std(axis=1))
    """

    name: str
    function: Callable[[State], ArrayLike]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not callable(self.function):
            raise InputError("A custom term takes a name and a function, in that order.")

    def value(self, state: State) -> ArrayLike:
        return self.function(state)
