"""Candidates together with their scores."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from opfcore._core import rows as _rows
from opfcore._typing import Floats


@dataclass(slots=True, eq=False)
class Population:
    """Evaluated candidates, one per row. Its methods return a new population.

    Index it by a row, an array of rows, a mask or a slice. A member that could not be evaluated,
    or for which the budget did not suffice, scores ``inf``.

    >>> search = opfcore.algorithms.Search(opfcore.study("ieee30/cost").problem, evaluations=100)
    >>> population = search.first_population(10)
    >>> population[:4].joined(population[-1]).x.shape
    (5, 24)
    """

    #: The variables: members x variables, in the problem's units.
    x: Floats
    #: The value to minimise.
    objective: Floats
    #: The sum of all broken limits. It is 0 for a feasible member.
    violation: Floats
    #: The same by constraint: members x ``problem.constraint_names``.
    by_constraint: Floats

    def __len__(self) -> int:
        return len(self.objective)

    def __getitem__(self, rows: ArrayLike | slice) -> "Population":
        if isinstance(rows, slice):
            return Population(*[field[rows] for field in self._fields()])
        rows = np.asarray(rows)
        if rows.dtype.kind == "b" or not rows.size:
            rows = np.arange(len(self))[rows.astype(bool)]
        return Population(*_rows.taken(self._fields(), rows))

    def replaced(self, where: ArrayLike, newcomers: "Population") -> "Population":
        """With the same row of ``newcomers`` in place of each member for which ``where`` holds."""
        return Population(*_rows.merged(self._fields(), newcomers._fields(), where))

    def joined(self, *others: "Population") -> "Population":
        """These members, followed by those of ``others``."""
        fields = zip(self._fields(), *[other._fields() for other in others], strict=True)
        return Population(*map(np.concatenate, fields))

    def _fields(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.x, self.objective, self.violation, self.by_constraint
