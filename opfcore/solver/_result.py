"""The answer to a problem, and how it was found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from opfcore._support.frames import to_frame
from opfcore._support.html import Columns, card
from opfcore._support.typing import Complexes, Controls, Floats
from opfcore.algorithms import History
from opfcore.parts import Setting
from opfcore.problems import Audit, Problem

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class LocalOptimum:
    """A feasible point that no small change improves, as :attr:`Result.optima` lists it.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> (only,) = opfcore.solve(problem, seed=1).optima
    >>> round(problem.audit(only.controls, start=only.voltage).objective, 2)
    800.41
    """

    #: Its audited objective.
    objective: float
    #: Its settings.
    controls: Controls = field(repr=False)
    #: Its complex bus voltages in p.u., which tell apart two load flow solutions of the same
    #: controls. ``None`` for a problem without a network.
    voltage: Complexes | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True, repr=False)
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
    #: The weight of each term in the objective.
    weights: dict[str, float]
    #: The name of the algorithm.
    algorithm: str
    #: The seed that repeats the run.
    seed: int
    #: How many candidates were scored.
    evaluations: int
    #: The duration of the run, in seconds by the wall clock.
    seconds: float = field(compare=False)
    #: The best point's scores as the run went on.
    history: History = field(compare=False)
    #: What ran, in order, one phrase for each stage.
    stages: tuple[str, ...]
    #: Why the run ended: ``"finished"``, ``"budget"``, ``"time limit"``, ``"target"``,
    #: ``"callback"`` or ``"interrupted"``.
    stopped: str
    #: The price of active power at each bus in file order, $/MWh, where a refinement converged on
    #: a cost objective. Otherwise ``None``.
    prices: Floats | None = field(default=None, compare=False)
    #: For each entry of ``binding``, how much the objective falls if that limit eases by one of
    #: its own units. ``None`` where there are no prices.
    multipliers: tuple[float, ...] | None = None
    #: The distinct local optima that the local solver reached, best first and at most ten.
    optima: tuple[LocalOptimum, ...] = ()
    _settings: tuple[Setting, ...]

    def to_pandas(self, table: str = "controls") -> "DataFrame":
        """One table of the result, in MW, MVAr, degrees and your own bus numbers.

        The tables are ``controls``, ``terms``, ``violations``, ``binding`` and ``history``, and
        with a solved network ``buses``, ``generators`` and ``branches``.

        >>> result = opfcore.solve(opfcore.study("ieee30/cost").problem, "de", evaluations=500)
        >>> result.to_pandas("buses").loc[30, "pd"].item()
        10.6
        """
        return to_frame(self._tables(), table)

    def _tables(self) -> dict[str, Columns]:
        rows = self._settings
        controls = {name: [getattr(row, name) for row in rows] for name in Setting._fields}
        tables = {"controls": controls, **super()._tables(), "history": history_columns(self)}
        if self.prices is not None and "buses" in tables:
            tables["buses"] = {**tables["buses"], "price": self.prices}
        if self.multipliers is not None:
            tables["binding"] = {**tables["binding"], "multiplier": self.multipliers}
        return tables

    def _repr_html_(self) -> str:
        facts = {
            "verdict": self._verdict(),
            "objective": self.objective,
            "algorithm": self.algorithm,
            "seed": self.seed,
            "evaluations": self.evaluations,
            "seconds": f"{self.seconds:.3g}",
        }
        return card(f"Result for {self.problem_name}", facts, self._tables(), self.notes)

    def __repr__(self) -> str:
        return (
            f"<Result for {self.problem_name}: objective {self.objective:.9g}, {self._verdict()}; "
            f"{self.algorithm}, seed {self.seed}, {self.evaluations} evaluations>"
        )


def make_result(problem: Problem, audit: Audit, **run: Any) -> Result:
    """Join the audit of a run's best point to the other fields of :class:`Result`."""
    audit, weights = problem._explained(audit), getattr(problem, "objective", None)
    return Result(
        **{entry.name: getattr(audit, entry.name) for entry in fields(Audit)},
        problem_name=problem.name,
        weights=dict(weights) if isinstance(weights, Mapping) else {"objective": 1.0},
        _settings=tuple(problem._settings(audit.controls)),
        **run,
    )


def history_columns(result: Result) -> Columns:
    names = ("evaluations", "objective", "violation")
    return {name: getattr(result.history, name) for name in names}
