"""What an algorithm may know of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from opfcore._support.typing import Controls, Floats
from opfcore.problems._audit import Audit


@dataclass(frozen=True, slots=True, eq=False)
class Scores:
    """How good each candidate of a batch is.

    A candidate that cannot be evaluated, say because its load flow fails, has ``inf`` throughout
    and so ranks last. No entry is ever NaN.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> problem.evaluate([problem.lower, problem.upper]).objective.shape
    (2,)
    """

    #: The value to minimise, one per candidate.
    objective: Floats
    #: The sum of all broken limits, one per candidate. It is 0 for a feasible one.
    violation: Floats
    #: The same by constraint: candidates x ``problem.constraint_names``.
    by_constraint: Floats
    #: The value of each term of the objective, by name, before weighting: one per candidate.
    terms: Mapping[str, Floats] = field(default_factory=dict)


class Problem(ABC):
    """A box of variables, and a way to score a whole population at once.

    To state your own, use :class:`OptimalPowerFlow`, :class:`FeederProblem` or
    :class:`FunctionProblem`.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> problem.audit(problem.decode(problem.lower)).feasible
    False
    """

    #: A label for reports.
    name: str
    #: The least value of each variable, in the user's units. Finite.
    lower: Floats
    #: The greatest value of each variable. Finite, and it may equal ``lower``.
    upper: Floats
    #: 0 for a continuous variable. Otherwise the variable takes the values ``lower + k * step``,
    #: and ``evaluate`` and ``decode`` move it to the nearest of them.
    step: Floats
    #: The names of the columns of :attr:`Scores.by_constraint`.
    constraint_names: tuple[str, ...]

    @property
    def nominal(self) -> Floats | None:
        """A point that is likely to be evaluable, if one is known. It need not be feasible."""
        return None

    @abstractmethod
    def evaluate(self, candidates: ArrayLike, *, threads: int | None = None) -> Scores:
        """Score each row of ``candidates``, on at most ``threads`` threads (default: all cores).

        A candidate's scores depend neither on the other rows nor on the thread count.

        >>> problem = opfcore.study("ieee30/cost").problem
        >>> problem.evaluate([problem.lower, problem.upper]).violation > 0
        array([ True,  True])
        """

    @abstractmethod
    def decode(self, candidate: ArrayLike) -> Controls:
        """The settings that one candidate stands for, as plain lists and numbers.

        >>> problem = opfcore.study("ieee30/cost").problem
        >>> problem.decode(problem.lower)["tap"]
        [0.9, 0.9, 0.9, 0.9]
        """

    @abstractmethod
    def encode(self, controls: Mapping[str, Any]) -> Floats:
        """The candidate that stands for these settings.

        >>> study = opfcore.study("ieee30/cost")
        >>> study.problem.encode(study.points["ali-opf"]).shape
        (24,)
        """

    @abstractmethod
    def audit(self, controls: Mapping[str, Any]) -> Audit:
        """Recompute every term and check every limit afresh, at exactly these settings.

        >>> study = opfcore.study("ieee30/cost")
        >>> round(study.problem.audit(study.points["ali-opf"]).objective, 2)
        800.41
        """
