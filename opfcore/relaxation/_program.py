"""A convex program over cones, stated a whole array of constraints at a time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Floats, Ints
from opfcore.relaxation._affine import Affine

# A larger limit was typed to mean "no limit", and would ruin the solver's scaling. To leave a
# constraint out can only lower the bound.
NO_LIMIT = 1e5


@dataclass(frozen=True, eq=False)
class Cones:
    """Real expressions that lie in cones of one kind and size, one cone after the other."""

    kind: Literal["zero", "nonnegative", "second order", "semidefinite"]
    rows: Affine
    #: The rows of a second-order cone, or the side of a semidefinite matrix.
    size: int = 1
    #: How far a feasible point may be from meeting these rows.
    tolerance: float = 0.0
    #: Whether the certificate prices these rows. If not, it keeps them as constraints.
    priced: bool = True


@dataclass(frozen=True, eq=False)
class Products:
    """``x[real]^2 + x[imag]^2 <= first * x[second]``, where ``first`` is of the order of 1."""

    real: Ints
    imag: Ints
    first: Affine
    second: Ints


class ConeProgram:
    """Minimise ``objective`` plus ``squares @ x**2``, with every row in its cone."""

    def __init__(self) -> None:
        #: A box that holds every feasible point of the problem that is relaxed.
        self.lower: Floats = np.ones(1)
        self.upper: Floats = np.ones(1)
        self.squares: Floats = np.zeros(1)
        self.objective = Affine.constant(0.0)
        self.cones: list[Cones] = []
        self.products: list[Products] = []

    def variables(self, lower: ArrayLike, upper: ArrayLike, *, implied: bool = False) -> Affine:
        """New variables. The solver is not told of a range that is ``implied`` by other rows."""
        lower, upper = np.broadcast_arrays(lower, upper)
        added = Affine.of_variables(len(self.lower) + np.arange(len(lower)))
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.squares = np.append(self.squares, np.zeros(len(lower)))
        if not implied:
            self.between(added, lower, upper, priced=False)
        return added

    def multiples(self, of: Affine, least: Floats, most: Floats) -> Affine:
        """Expressions between two multiples of ones that are not negative."""
        free = np.flatnonzero(least < most)
        width = (most - least)[free]
        share = self.variables(0, self.range_of(of[free])[1], implied=True)
        self.between(Affine.joined([share, of[free] - share]), 0, np.inf)
        return least * of + (width * share).summed_into(free, len(of))

    def product(self, first: Affine, second_most: Floats) -> tuple[Affine, Affine]:
        """For ``first`` = abs(a)^2, new variables a conj(b) and abs(b)^2, for any phasors b."""
        largest = np.sqrt(self.range_of(first)[1] * second_most)
        real, imag = (self.variables(-largest, largest, implied=True) for _ in range(2))
        second = self.variables(0, second_most, implied=True)
        self.norm_at_most(first + second, 2 * real, 2 * imag, first - second, priced=False)
        self.products.append(Products(columns(real), columns(imag), first, columns(second)))
        return real + 1j * imag, second

    def between(
        self,
        rows: Affine,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        tolerance: float = 0.0,
        priced: bool = True,
    ) -> None:
        low, high = np.broadcast_to(lower, len(rows)), np.broadcast_to(upper, len(rows))
        equal = low == high
        above, below = ~equal & (low > -NO_LIMIT), ~equal & (high < NO_LIMIT)
        sides = Affine.joined([rows[above] - low[above], -rows[below] + high[below]])
        self._add(Cones("zero", rows[equal] - low[equal], 1, tolerance, priced))
        self._add(Cones("nonnegative", sides, 1, tolerance, priced))

    def norm_at_most(self, limit: Affine, *parts: Affine, priced: bool = True) -> None:
        size = 1 + len(parts)
        order = np.arange(size * len(limit)).reshape(size, -1).T.ravel()
        self._add(Cones("second order", Affine.joined([limit, *parts])[order], size, 0.0, priced))

    def semidefinite(self, entries: Affine, side: int) -> None:
        """Hermitian matrices H, given one after the other and row by row, are semidefinite.

        The solver takes the upper triangle of the real matrix [[Re H, -Im H], [Im H, Re H]].
        """
        column, row = np.tril_indices(2 * side)
        factors = np.where(row == column, 1, np.sqrt(2)) * 1j ** (column // side - row // side)
        firsts = np.arange(0, len(entries), side**2)
        places = (firsts[:, None] + row % side * side + column % side).ravel()
        rows = (entries[places] * np.tile(factors, len(firsts))).real
        self._add(Cones("semidefinite", rows, 2 * side))

    def minimise(self, terms: Affine) -> None:
        self.objective += terms.summed_into(0, 1)

    def range_of(self, rows: Affine) -> tuple[Floats, Floats]:
        """The least and the greatest value of real expressions over the box."""
        entries = rows.real.matrix.tocoo()
        ends = np.sort(entries.data * np.array([self.lower, self.upper])[:, entries.col], axis=0)
        least, most = (np.bincount(entries.row, end, len(rows)).astype(float) for end in ends)
        return least, most

    def _add(self, cones: Cones) -> None:
        if len(cones.rows):
            self.cones.append(cones)


def columns(variables: Affine) -> Ints:
    """The index of each of some plain variables."""
    return np.asarray(variables.matrix.indices, dtype=np.int64)
