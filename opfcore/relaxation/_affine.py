"""Arrays of expressions that are linear in the variables of a cone program."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from opfcore._support.typing import Bools, Complexes, Floats, Ints


class Affine:
    """One expression per row of ``matrix``, with one column per variable.

    The variables are real and the factors may be complex. Variable 0 is always 1, so column 0
    holds the constants.
    """

    # Makes NumPy hand ``array * expression`` over to this class.
    __array_ufunc__ = None

    def __init__(self, matrix: Any) -> None:
        self.matrix: Any = sparse.csr_array(matrix)

    @staticmethod
    def of_variables(columns: Ints) -> "Affine":
        count = len(columns)
        entries = np.ones(count), columns, np.arange(count + 1)
        return Affine(sparse.csr_array(entries, shape=(count, columns.max(initial=0) + 1)))

    @staticmethod
    def constant(values: ArrayLike) -> "Affine":
        return Affine(np.reshape(values, (-1, 1)))

    @staticmethod
    def joined(parts: Sequence["Affine"]) -> "Affine":
        width = max(part.matrix.shape[1] for part in parts)
        return Affine(sparse.vstack([part.widened(width) for part in parts], format="csr"))

    def widened(self, width: int) -> Any:
        """The matrix, with columns for variables that were added later."""
        entries = self.matrix.data, self.matrix.indices, self.matrix.indptr
        return sparse.csr_array(entries, shape=(len(self), width))

    @property
    def real(self) -> "Affine":
        return self._with_factors(self.matrix.data.real)

    @property
    def imag(self) -> "Affine":
        return self._with_factors(self.matrix.data.imag)

    def conj(self) -> "Affine":
        return self._with_factors(self.matrix.data.conj())

    def summed_into(self, groups: ArrayLike, count: int) -> "Affine":
        """``count`` sums. Each expression is added to the one that ``groups`` names."""
        rows = np.broadcast_to(groups, len(self))
        entries = np.ones(len(self)), (rows, np.arange(len(self)))
        return Affine(sparse.csr_array(entries, shape=(count, len(self))) @ self.matrix)

    def at(self, x: Floats) -> Complexes:
        return np.asarray(self.widened(len(x)) @ x, dtype=np.complex128)

    def _with_factors(self, factors: Any) -> "Affine":
        entries = factors, self.matrix.indices, self.matrix.indptr
        matrix = sparse.csr_array(entries, shape=self.matrix.shape, copy=True)
        matrix.eliminate_zeros()
        return Affine(matrix)

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    def __getitem__(self, rows: Ints | Bools) -> "Affine":
        return Affine(self.matrix[np.flatnonzero(rows) if rows.dtype == bool else rows])

    def __add__(self, other: "Affine | ArrayLike") -> "Affine":
        if not isinstance(other, Affine):
            other = Affine.constant(np.broadcast_to(other, len(self)))
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        return Affine(self.widened(width) + other.widened(width))

    def __sub__(self, other: "Affine | ArrayLike") -> "Affine":
        return self + (-other if isinstance(other, Affine) else np.negative(other))

    def __mul__(self, factors: ArrayLike) -> "Affine":
        by_entry = np.broadcast_to(factors, len(self)).repeat(np.diff(self.matrix.indptr))
        return self._with_factors(self.matrix.data * by_entry)

    def __neg__(self) -> "Affine":
        return self * -1.0

    __rmul__ = __mul__
