"""What a search reports of itself: while it runs, and afterwards."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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
    #: What the local solver is working on, such as the outages that still break limits, or "".
    activity: str = ""

    @property
    def feasible(self) -> bool:
        """Whether the best candidate so far breaks no limit."""
        return self.violation == 0


@dataclass(frozen=True, slots=True)
class StageEnd:
    """When one stage of the default solver ended, and what it found.

    >>> history = opfcore.solve(opfcore.study("ieee30/cost").problem, seed=1).history
    >>> round(history.stages[0].objective, 2), history.stages[0].violation
    (800.41, 0.0)
    """

    #: What ran, in a few words.
    name: str
    #: The evaluations that the run had used by then.
    evaluations: int
    #: The objective of the stage's own best point. An earlier stage may have found a better one.
    objective: float
    #: That point's sum of broken limits.
    violation: float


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
    #: Each term of the objective at the best candidate, before weighting, or ``inf`` likewise.
    terms: Mapping[str, Floats] = field(default_factory=dict)
    #: The stages of the run in order. It is empty for a named algorithm that ran alone.
    stages: tuple[StageEnd, ...] = ()

    def __len__(self) -> int:
        return len(self.evaluations)
