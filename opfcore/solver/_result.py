"""The answer to a problem, and how it was found."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from opfcore._typing import Floats
from opfcore.problems._audit import Audit
from opfcore.problems._problem import Problem

if TYPE_CHECKING:
    from opfcore.algorithms import History


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Audit):
    """The :class:`Audit` of the best point found, and the record of the run that found it.

    When nothing feasible was found, it is the least violating point, and ``feasible`` is false.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> result = opfcore.solve(problem, "de", evaluations=2000, seed=1)
    >>> result.algorithm, result.evaluations
    ('de', 2000)
    """

    #: The name of the problem.
    problem_name: str
    #: The name of the algorithm.
    algorithm: str
    #: The seed that repeats the run.
    seed: int
    #: How many candidates were scored.
    evaluations: int
    #: The duration of the run, by the wall clock.
    seconds: float
    #: The best point's scores as the run went on.
    history: "History" = field(repr=False)
    #: What ran, in order, one phrase for each stage.
    stages: tuple[str, ...]
    #: Why the run ended.
    stopped: str
    #: The price of active power at each bus in file order, $/MWh, where a refinement converged on
    #: a cost objective. Otherwise ``None``.
    prices: Floats | None = field(default=None, repr=False)
    #: For each entry of ``binding``, how much the objective falls if that limit eases by one of
    #: its own units. ``None`` where there are no prices.
    multipliers: tuple[float, ...] | None = field(default=None, repr=False)


def make_result(problem: Problem, audit: Audit, **run: Any) -> Result:
    """Join the audit of a run's best point to the other fields of :class:`Result`."""
    verdict = {entry.name: getattr(audit, entry.name) for entry in fields(Audit)}
    return Result(**verdict, problem_name=problem.name, **run)
