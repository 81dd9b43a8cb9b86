"""Candidates together with their scores."""

from dataclasses import dataclass

from opfcore._core.selection import Rows
from opfcore._support.typing import Floats


@dataclass(init=False, eq=False)
class Population(Rows):
    """Evaluated candidates, one per row. Each of these gives a new population:

    - ``population[rows]``, for a row, an array of rows, a mask or a slice;
    - ``population.replaced(where, newcomers)``, with the same row of ``newcomers`` in place of
      each member for which ``where`` holds;
    - ``population.joined(*others)``, these members followed by those of ``others``.

    A member that could not be evaluated, or for which the budget did not suffice, scores ``inf``.
    In a search for a front, ``population.objectives`` holds each member's terms in a row.

    >>> search = opfcore.algorithms.Search(opfcore.study("ieee30/cost").problem, evaluations=100)
    >>> population = search.first_population(10)
    >>> population[:4].joined(population[-1]).x.shape
    (5, 24)
    """

    __slots__ = ()

    #: The variables: members x variables, in the problem's units.
    x: Floats
    #: The value to minimise.
    objective: Floats
    #: The sum of all broken limits. It is 0 for a feasible member.
    violation: Floats
    #: The same by constraint: members x ``problem.constraint_names``.
    by_constraint: Floats
