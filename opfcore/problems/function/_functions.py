"""Calls a user's functions, and checks what they return."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import float_array
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats

Function: TypeAlias = Callable[[Floats], ArrayLike]
Functions: TypeAlias = Function | Sequence[Function] | Mapping[str, Function]
Role: TypeAlias = Literal["objective", "inequality", "equality"]


class RejectedError(Exception):
    """A user's function raised an exception, and the user asked for the run to go on."""


@dataclass(frozen=True)
class UserFunction:
    """One of a user's functions, with its name and the way to call it."""

    name: str
    role: Role
    function: Function
    vectorized: bool
    reject_errors: bool

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"The name of a function must be text, not {self.name!r}.")
        if not callable(self.function):
            raise InputError(f"The {self.label} must be a function, not {self.function!r}.")

    @property
    def label(self) -> str:
        if self.role != "objective":
            return f"constraint {self.name!r}"
        return "objective" if self.name == "objective" else f"objective {self.name!r}"

    def __call__(self, points: Floats) -> Floats:
        """The values, with one row per point. Unless it is vectorised, there is one point."""
        argument = points if self.vectorized else points[0]
        try:
            returned = self.function(argument.copy())
        except Exception as error:
            if self.reject_errors:
                raise RejectedError(f"The {self.label} raised {error!r}.") from error
            place = f"x = {points[0].tolist()}" if len(points) == 1 else f"{len(points)} points"
            error.add_note(
                f"Raised by the {self.label} at {place}. To rank such points last and go on, "
                "give FunctionProblem on_error='reject'."
            )
            raise
        return self._table(self._numbers(returned), len(points))

    def _numbers(self, returned: ArrayLike) -> Floats:
        if isinstance(returned, float):
            return np.array(returned)
        if returned is None:
            raise InputError(f"The {self.label} returned None. It must return its value.")
        values = float_array(f"What the {self.label} returns", returned)
        # A copy in any case, since the function may fill the same array at its next call.
        masked = isinstance(returned, np.ma.MaskedArray) and np.ma.getmaskarray(returned)
        return np.where(masked, np.nan, values)

    def _table(self, values: Floats, rows: int) -> Floats:
        single = self.role == "objective"
        if self.vectorized:
            fits = values.ndim in (1, 2) and len(values) == rows
        else:
            fits = values.ndim <= 1
        if fits and (values.size == rows or not single):
            return values.reshape(rows, values.size // rows)
        if self.vectorized:
            wanted = f"shape ({rows},)" if single else f"shape ({rows},) or ({rows}, values)"
            wanted += ": with vectorized=True, each row of its argument is a point"
        else:
            wanted = "one number" if single else "a number or a flat list of numbers"
        raise InputError(f"The {self.label} returned shape {values.shape}, not {wanted}.")


def named(role: Role, functions: Functions) -> list[tuple[str, Function]]:
    """Constraints with their names. Those that have none are numbered from 1."""
    if isinstance(functions, Mapping):
        return list(functions.items())
    if callable(functions) or not isinstance(functions, Iterable):
        return [(role, functions)]
    return [(f"{role} {number}", function) for number, function in enumerate(functions, 1)]
