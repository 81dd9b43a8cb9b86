"""What an algorithm may know of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from opfcore._support.typing import Controls, Floats
from opfcore.parts import Setting
from opfcore.problems._audit import Audit, Description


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

    _description = Description({})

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

    def _settings(self, controls: Controls) -> Iterator[Setting]:
        """A name, a range and a unit for each number in ``controls``."""
        columns = self.encode(controls).tolist(), self.lower.tolist(), self.upper.tolist()
        for index, (value, lower, upper) in enumerate(zip(*columns, strict=True)):
            yield Setting("x", f"x[{index}]", value, lower, upper, "")

    def _explained(self, audit: Audit) -> Audit:
        """The audit of a final answer, with the details that would slow down every other audit."""
        return audit


class FrozenProblem(Problem):
    """A problem whose public attributes stay as they are once ``_freeze`` has been called.

    Kernels and models are prepared from them, and would not follow a change.
    """

    _frozen: frozenset[str] = frozenset()

    def _freeze(self) -> None:
        self._frozen = frozenset(name for name in dir(self) if not name.startswith("_"))

    def __setattr__(self, name: str, value: object) -> None:
        self._require_free(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._require_free(name)
        super().__delattr__(name)

    def _require_free(self, name: str) -> None:
        # A method is no data, and tests and profilers wrap them.
        if name in self._frozen and not callable(getattr(type(self), name, None)):
            remedy = "Use replace()" if hasattr(self, "replace") else "Make another"
            raise AttributeError(f"A problem cannot be changed. {remedy} to set {name}.")
