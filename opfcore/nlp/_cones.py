"""Bound a second-order cone program from below with Clarabel."""

import math

import numpy as np
from scipy import sparse

from opfcore._support.errors import InputError
from opfcore._support.extras import import_extra
from opfcore._support.typing import Floats, Ints
from opfcore.nlp._program import OBJECTIVE, Program


class ConeProgram(Program):
    """A linear program with cones, and with squares of variables in its objective."""

    def __init__(self) -> None:
        super().__init__()
        #: A variable that is always 1, for constants.
        self.one = self.variables.add(1, 1.0, 1.0)
        #: The factor of the square of some variables. None is negative.
        self.squares: dict[int, float] = {}
        self._cones: list[Ints] = []

    def add_cones(self, count: int, size: int) -> Ints:
        """New rows, ``size`` x ``count``. In a column, the first bounds the others' norm."""
        rows = self.rows.add(count * size).reshape(count, size)
        self._cones.append(rows)
        return rows.T

    def least_value(self) -> float:
        """A bound on the objective that does not rest on the solver's having converged fully."""
        clarabel = import_extra("clarabel", extra="bound", purpose="A lower bound")
        size = len(self.variables)
        rows, columns, factors = self.linear_part()
        kept = rows >= 0
        shape = len(self.rows), size
        linear = sparse.csr_array((factors[kept], (rows[kept], columns[kept])), shape=shape)
        slopes, squares = linear[[OBJECTIVE]].toarray()[0], np.zeros(size)
        squares[list(self.squares)] = list(self.squares.values())
        steepest = max(np.abs(np.delete(slopes, self.one)).max(), squares.max()) or 1.0
        slopes, squares = slopes / steepest, squares / steepest

        matrix, limits, equalities, inequalities = self._standard_form(linear)
        cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(inequalities)]
        for group in self._cones:
            cones += [clarabel.SecondOrderConeT(group.shape[1])] * len(group)
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        curvature = sparse.csc_matrix(sparse.diags_array(2 * squares))
        varying = np.where(np.arange(size) == self.one, 0, slopes)
        found = clarabel.DefaultSolver(curvature, varying, matrix, limits, cones, settings).solve()
        status = str(found.status)
        if status == "PrimalInfeasible":
            return math.inf
        if status not in ("Solved", "AlmostSolved") and not max(found.r_prim, found.r_dual) < 1e-5:
            raise InputError(
                f"There is no lower bound: Clarabel ended the cone relaxation with {status}. "
                "Look for infinite limits and for extreme impedances or costs."
            )
        x, multipliers = np.array(found.x), np.array(found.z)
        residual = slopes + matrix.T @ multipliers
        return float(steepest * (self._least_near(x, squares, residual) - limits @ multipliers))

    def _standard_form(
        self, linear: "sparse.csr_array[np.float64]"
    ) -> tuple["sparse.csc_matrix[np.float64]", Floats, int, int]:
        """A and b with b - A x in the cones, and the numbers of equalities and inequalities."""
        ranged = sparse.vstack([linear, sparse.eye_array(len(self.variables))], format="csr")
        lower = np.concatenate([self.rows.lower, self.variables.lower])
        upper = np.concatenate([self.rows.upper, self.variables.upper])
        equal = lower == upper
        below, above = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
        in_cones = np.concatenate([group.ravel() for group in self._cones])
        parts = [ranged[equal], ranged[below], -ranged[above], -linear[in_cones]]
        limits = [upper[equal], upper[below], -lower[above], np.zeros(len(in_cones))]
        counts = int(equal.sum()), int(below.sum() + above.sum())
        return sparse.csc_matrix(sparse.vstack(parts)), np.concatenate(limits), *counts

    def _least_near(self, x: Floats, squares: Floats, slopes: Floats) -> float:
        """The least of the Lagrangian's variable part, over a wide box round the solution.

        Clarabel's multipliers lie inside the dual cones, so by weak duality the Lagrangian is
        below the objective. Its slopes are not exactly 0, and this charges for what they can gain.
        """
        reach = 1 + np.abs(x)
        lower = np.maximum(self.variables.lower, x - reach)
        upper = np.minimum(self.variables.upper, x + reach)
        with np.errstate(divide="ignore", invalid="ignore"):
            lowest = np.clip(np.nan_to_num(-slopes / (2 * squares)), lower, upper)
        return float(squares @ lowest**2 + slopes @ lowest)
