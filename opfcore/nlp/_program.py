"""A sparse nonlinear program, stated a whole array of variables or rows at a time.

Every row is a sum of linear entries and of the outputs of small formulas. A formula is written
once, for one element (say a branch), and applied to arrays of them, so that it is differentiated
once however large the network is.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Bools, Floats, Ints

#: Takes scalar symbols by name and returns a list of expressions. See ``_support/symbols.py``.
Formula: TypeAlias = Callable[..., list[Any]]

#: The row that is minimised.
OBJECTIVE = 0
#: In place of a row or a variable that does not exist. What is added to such a row is dropped.
NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Block:
    """A formula applied to many elements. Each matrix has one row per element."""

    formula: Formula
    variable_names: tuple[str, ...]
    data_names: tuple[str, ...]
    variables: Ints
    data: Floats
    rows: Ints


class Bounds:
    """The growing list of the ranges of variables, or of rows."""

    def __init__(self) -> None:
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)

    def add(self, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Append ``count`` entries and return their indices."""
        first = len(self)
        self.lower = np.append(self.lower, np.broadcast_to(lower, count))
        self.upper = np.append(self.upper, np.broadcast_to(upper, count))
        return np.arange(first, first + count)

    def add_where(self, where: Bools, ranges: Floats) -> Ints:
        """Append an entry for each element in ``where``. The others get the index ``NOWHERE``."""
        indices = np.full(len(where), NOWHERE)
        lower, upper = np.broadcast_to(ranges, (2, len(where)))[:, where]
        indices[where] = self.add(len(lower), lower, upper)
        return indices

    def __len__(self) -> int:
        return len(self.lower)


class Program:
    """Minimise row 0, with the variables and the other rows within their bounds."""

    def __init__(self) -> None:
        self.variables = Bounds()
        self.rows = Bounds()
        self.rows.add(1)
        self.blocks: list[Block] = []
        #: Pairs of rows and the auxiliary variables that are subtracted from them.
        self.ceilings: list[tuple[Ints, Ints]] = []
        self._entries = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]

    def add_linear(self, rows: ArrayLike, variables: ArrayLike, factors: ArrayLike = 1.0) -> None:
        """Add ``factors * x[variables]`` to ``rows``."""
        row, column, factor = (
            part.ravel() for part in np.broadcast_arrays(rows, variables, factors)
        )
        self._entries.append((row.astype(np.int64), column.astype(np.int64), factor.astype(float)))

    def add_formula(
        self,
        formula: Formula,
        rows: Sequence[ArrayLike],
        variables: Mapping[str, Ints],
        data: Mapping[str, ArrayLike],
    ) -> None:
        """Add the outputs of ``formula(**variables, **data)`` to ``rows``, element by element.

        The variables of one element must be distinct.
        """
        count = len(next(iter(variables.values())))
        if count:
            self.blocks.append(
                Block(
                    formula,
                    tuple(variables),
                    tuple(data),
                    _side_by_side(list(variables.values()), count).astype(np.int64),
                    _side_by_side(list(data.values()), count),
                    _side_by_side(rows, count).astype(np.int64),
                )
            )

    def rows_under(self, ceiling: Ints, offset: ArrayLike = 0.0) -> Ints:
        """New rows, each to be at most ``offset`` plus its auxiliary variable in ``ceiling``.

        Minimising such a variable makes it the greatest of its rows: a smooth maximum.
        """
        rows = self.rows.add(len(ceiling), upper=offset)
        self.add_linear(rows, ceiling, -1.0)
        self.ceilings.append((rows, ceiling))
        return rows

    def linear_part(self) -> tuple[Ints, Ints, Floats]:
        """The row, variable and factor of every linear entry. Duplicates add up."""
        rows, variables, factors = zip(*self._entries, strict=True)
        return np.concatenate(rows), np.concatenate(variables), np.concatenate(factors)


def _side_by_side(columns: Sequence[ArrayLike], count: int) -> Floats:
    matrix = np.empty((count, len(columns)))
    for index, column in enumerate(columns):
        matrix[:, index] = column
    return matrix
