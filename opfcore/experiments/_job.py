"""One run, from its settings to its record. This is what a worker executes."""

import json
import math
import pickle
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

import opfcore
from opfcore._support.json import to_json
from opfcore._support.simd import instruction_set
from opfcore._support.typing import Floats, Ints
from opfcore.algorithms import Algorithm
from opfcore.experiments._pickling import unpack_problem
from opfcore.experiments._records import Run
from opfcore.problems import FEASIBILITY_TOLERANCE, Problem
from opfcore.solver import Front, Result, solve, trade_off

_HISTORY_POINTS = 100


@dataclass(frozen=True)
class Job:
    study: str
    algorithm: str
    seed: int
    evaluations: int | None
    #: With terms, the run finds a front.
    terms: tuple[str, ...] = ()
    points: int | None = None

    def perform(self, problem: Problem, algorithm: Algorithm | str) -> Run:
        try:
            result = self._search(problem, algorithm)
            if result.stopped == "interrupted":
                # A run that Ctrl-C cut short must not pass for a finished one.
                raise KeyboardInterrupt
            outcome = _front_outcome(result) if isinstance(result, Front) else _outcome(result)
            return self._record(**outcome, instruction_set=instruction_set())
        except Exception as error:
            return self.failure(error)

    def _search(self, problem: Problem, algorithm: Algorithm | str) -> Result | Front:
        run: dict[str, Any] = {"evaluations": self.evaluations, "seed": self.seed, "threads": 1}
        if self.terms:
            return trade_off(problem, self.terms, algorithm=algorithm, points=self.points, **run)
        return solve(problem, algorithm, **run)

    def failure(self, error: BaseException) -> Run:
        message = f"{type(error).__name__}: {error}"
        return self._record(error=message, traceback="".join(traceback.format_exception(error)))

    def _record(self, **outcome: Any) -> Run:
        outcome["opfcore"] = opfcore.__version__
        return Run(study=self.study, algorithm=self.algorithm, seed=self.seed, **outcome)


def perform_packed(job: Job, problem: bytes, algorithm: bytes) -> Run:
    try:
        return job.perform(unpack_problem(problem), pickle.loads(algorithm))
    except (Exception, SystemExit) as error:
        return job.failure(error)


def _outcome(result: Result) -> dict[str, Any]:
    counts, values = feasible_history(result)
    if len(counts) > _HISTORY_POINTS:
        marks = np.linspace(counts[0], counts[-1], _HISTORY_POINTS)
        kept = np.unique(np.searchsorted(counts, marks, side="right") - 1)
        counts, values = counts[kept], values[kept]
    outcome = {
        "objective": result.objective,
        "feasible": bool(result.feasible) and math.isfinite(result.objective),
        "violation": _worst_violation(result),
        "evaluations": result.evaluations,
        "seconds": result.seconds,
        "terms": result.terms,
        "controls": result.controls,
    }
    return {
        **json.loads(to_json(outcome)),
        "history_evaluations": tuple(counts.tolist()),
        "history_objective": tuple(values.tolist()),
    }


def _front_outcome(front: Front) -> dict[str, Any]:
    points = front.results if front.feasible else ()
    outcome = {
        "feasible": bool(front.feasible),
        "violation": _worst_violation(front.compromise),
        "evaluations": front.evaluations,
        "seconds": front.seconds,
        "terms": front.compromise.terms,
        "controls": front.compromise.controls,
    }
    return {
        **json.loads(to_json(outcome)),
        "front": tuple(map(tuple, front.values[: len(points)].tolist())),
        "front_controls": tuple(json.loads(to_json([point.controls for point in points]))),
    }


def _worst_violation(result: Result) -> float | None:
    worst = max((check.excess_pu for check in result.violations), default=0.0)
    return worst if result.converged else None


def feasible_history(result: Result) -> tuple[Ints, Floats]:
    """The counts of evaluations and the best feasible objective at each, up to the answer."""
    history = result.history
    kept = (history.violation <= FEASIBILITY_TOLERANCE) & np.isfinite(history.objective)
    # The audit has the last word, on the final value and on whether the run was feasible at all.
    if not (result.feasible and math.isfinite(result.objective)):
        return history.evaluations[:0], history.objective[:0]
    kept &= history.evaluations < result.evaluations
    return (
        np.append(history.evaluations[kept], result.evaluations),
        np.append(history.objective[kept], result.objective),
    )
