"""What a results folder holds: the settings of the experiment, and one record for each run."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple


@dataclass(frozen=True, kw_only=True)
class Method:
    """An algorithm as it takes part in a case."""

    label: str
    #: Its parameters, for people to read. The fingerprint is what is compared.
    parameters: str
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A paper's result for one algorithm. The figures are text, which keeps their last digit."""

    source: str
    algorithm: str
    evaluations: int | None
    best: str | None
    mean: str | None = None
    worst: str | None = None
    deviation: str | None = None
    #: The worst limit that the printed point breaks, beyond what its rounding explains.
    infeasible: str | None = None
    #: How the paper's objective differs from ours, and the most that this moves a value.
    differs: str | None = None
    differs_by: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Case:
    """One problem, the algorithms that meet on it, and what is known of it."""

    study: str
    fingerprint: str
    #: The budget of a run. ``None`` leaves it to ``solve``.
    evaluations: int | None
    runs: int
    methods: tuple[Method, ...]
    #: The objective as a formula, and its unit or ``""``.
    objective: str
    unit: str
    reference: float | None = None
    lower_bound: float | None = None
    claims: tuple[Claim, ...] = ()
    notes: tuple[str, ...] = ()
    #: Whether its settings are inferred from a paper's results, and not those of its text.
    inferred: bool = False
    #: How far above a printed value a run may end, and still have reached it.
    tolerance: float = 0.0
    #: Where each run finds a front: its terms, their units, and the most points that it may have.
    terms: tuple[str, ...] = ()
    term_units: tuple[str, ...] = ()
    points: int | None = None
    #: For each term, the values that are scaled to 0 and to 1. Empty if the runs decide.
    scale: tuple[tuple[float, ...], ...] = ()

    def __post_init__(self) -> None:
        ordered = [len(ends) == 2 and ends[0] < ends[1] for ends in self.scale]
        if len(self.terms) == 1 or len(self.term_units) != len(self.terms):
            raise ValueError("its terms or their units are incomplete")
        if self.scale and ordered != [True] * len(self.terms):
            raise ValueError("its scale does not give each term a low and a high value")

    @property
    def labels(self) -> list[str]:
        return [method.label for method in self.methods]


class RunKey(NamedTuple):
    """The place of one run: the positions of its case and its method, and its seed."""

    case: int
    method: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class ExperimentSettings:
    title: str
    notes: tuple[str, ...] = ()
    #: The version of the package.
    opfcore: str
    #: The seed of the first run of each algorithm on each case. The others count on from it.
    seed: int
    cases: tuple[Case, ...]

    def __post_init__(self) -> None:
        if not self.cases or not all(case.methods and case.runs > 0 for case in self.cases):
            raise ValueError("it has no runs")

    @property
    def total(self) -> int:
        return sum(case.runs * len(case.methods) for case in self.cases)

    def seeds(self, case: Case) -> range:
        return range(self.seed, self.seed + case.runs)


@dataclass(frozen=True, kw_only=True)
class Run:
    """The record of one run of an :class:`Experiment`.

    >>> experiment = opfcore.compare("ieee30/cost", "de", runs=1, evaluations=3000, workers=1)
    >>> run = experiment.best("ieee30/cost")
    >>> opfcore.audit(opfcore.study(run.study).problem, run.controls).objective == run.objective
    True
    """

    #: The label of the problem.
    study: str
    #: The label of the algorithm.
    algorithm: str
    #: Given to :func:`solve` or :func:`trade_off` with the same budget, it repeats the run.
    seed: int
    #: The objective of the run's best point, feasible or not. ``None`` if it has none.
    objective: float | None = None
    #: Whether that point breaks no limit by more than 1e-6 p.u.
    feasible: bool = False
    #: How far that point breaks its worst limit, p.u. 0 if it is feasible.
    violation: float | None = None
    #: How many candidates were scored.
    evaluations: int | None = None
    #: The duration in seconds, by the wall clock.
    seconds: float | None = None
    #: What went wrong, if the run failed. Otherwise ``None``.
    error: str | None = None
    #: Where it went wrong.
    traceback: str | None = field(default=None, repr=False)
    #: Every term of the problem at that point.
    terms: dict[str, Any] = field(default_factory=dict, repr=False)
    #: The point itself, laid out as in a :class:`Result`.
    controls: dict[str, Any] = field(default_factory=dict, repr=False)
    #: Where fronts are compared: the values of the terms at each point, or nothing if no point is
    #: feasible. ``terms`` and ``controls`` are then the best compromise's, and ``objective`` is
    #: ``None``.
    front: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    #: The controls of each point of the front.
    front_controls: tuple[dict[str, Any], ...] = field(default=(), repr=False)
    #: Up to 100 counts of evaluations, starting once the run has a feasible point.
    history_evaluations: tuple[int, ...] = field(default=(), repr=False)
    #: The best feasible objective at each of those counts.
    history_objective: tuple[float, ...] = field(default=(), repr=False)
    #: The version of the package that made the run.
    opfcore: str = field(repr=False)
    #: The kernels that it used, if it got that far.
    instruction_set: str | None = field(default=None, repr=False)

    @property
    def _score(self) -> float:
        """What the statistics see: a run that is not feasible is worse than any that is."""
        return self.objective if self.feasible and self.objective is not None else math.inf
