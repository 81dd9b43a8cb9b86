"""What a way of solving hands back to ``solve``."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from opfcore._support.typing import Floats
from opfcore.algorithms import Search
from opfcore.problems import Audit, Problem, bus_voltages, with_flat_start_note
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.solver._result import LocalOptimum, Result, make_result

# Objectives that differ by a smaller share belong to the same local optimum.
_SAME_VALUE = 1e-6
_MOST_OPTIMA = 10


@dataclass(frozen=True, eq=False)
class Answer:
    audit: Audit
    stages: tuple[str, ...]
    prices: Floats | None = None
    multipliers: tuple[float, ...] | None = None
    optima: tuple[LocalOptimum, ...] = ()

    def as_result(self, problem: Problem, search: Search, algorithm: str) -> Result:
        return make_result(
            problem,
            self.audit,
            algorithm=algorithm,
            seed=search.seed,
            evaluations=search.evaluations,
            seconds=search.seconds,
            history=search.history,
            stages=self.stages,
            stopped=search.stop_reason or "finished",
            prices=self.prices,
            multipliers=self.multipliers,
            optima=self.optima,
        )


def best_of_search(problem: Problem, search: Search, stages: tuple[str, ...]) -> Answer:
    audit = problem.audit(problem.decode(search.best.x[0]))
    meshed = isinstance(problem, OptimalPowerFlow)
    return Answer(with_flat_start_note(audit) if meshed else audit, stages)


def distinct_optima(audits: Iterable[Audit]) -> tuple[LocalOptimum, ...]:
    """The best few of some feasible local optima, one for each value."""
    optima: list[LocalOptimum] = []
    for audit in sorted(audits, key=lambda one: one.objective):
        if not optima or not is_same_value(audit.objective, optima[-1].objective):
            voltage = None if audit.network is None else bus_voltages(audit.network)
            optima.append(LocalOptimum(audit.objective, audit.controls, voltage))
    return tuple(optima[:_MOST_OPTIMA])


def is_same_value(value: float, other: float) -> bool:
    return math.isclose(value, other, rel_tol=_SAME_VALUE, abs_tol=1e-8)


def in_words(violation: float, objective: float) -> str:
    """The outcome of a stage."""
    if violation == math.inf:
        return "no load flow"
    return f"infeasible by {violation:.3g} p.u." if violation else f"{objective:.9g}"
