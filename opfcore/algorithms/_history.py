"""What a search reports of itself: while it runs, and afterwards."""

from dataclasses import dataclass

from opfcore._support.typing import Floats, Ints


@dataclass(frozen=True, kw_only=True, slots=True, eq=False)
class Snapshot:
    """The state of a search, as a callback sees it after each batch of evaluations.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> result = opfcore.solve(problem, "c2ode-fr", seed=1, callback=lambda now: now.feasible)
    >>> result.feasible
    True
    """

    #: The evaluations used so far.
    evaluations: int
    #: The evaluations allowed, or ``None`` where only time limits the search.
    budget: int | None
    #: The time since the search began, in seconds.
    seconds: float
    #: The best candidate so far, in the problem's units.
    x: Floats
    #: Its objective.
    objective: float
    #: Its sum of broken limits.
    violation: float

    @property
    def feasible(self) -> bool:
        """Whether the best candidate so far breaks no limit."""
        return self.violation == 0


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """The best candidate so far: a row for each batch that improved it, and one for the end.

    Until a candidate is feasible the best is the least violating, so the objective may rise.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> history = opfcore.solve(problem, "c2ode-fr", evaluations=2000, seed=1).history
    >>> int(history.evaluations[-1]), float(history.violation[-1])
    (2000, 0.0)
    """

    #: The evaluations used up to each row, rising.
    evaluations: Ints
    #: The objective of the best candidate, or ``inf`` while none could be evaluated.
    objective: Floats
    #: Its sum of broken limits: 0 once it is feasible, or ``inf`` likewise.
    violation: Floats

    def __len__(self) -> int:
        return len(self.evaluations)
