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
from opfcore.solver import Result, solve

_HISTORY_POINTS = 100


@dataclass(frozen=True)
class Job:
    study: str
    algorithm: str
    seed: int
    evaluations: int | None

    def perform(self, problem: Problem, algorithm: Algorithm | str) -> Run:
        try:
            result = solve(
                problem, algorithm, evaluations=self.evaluations, seed=self.seed, threads=1
            )
            if result.stopped == "interrupted":
                # A run that Ctrl-C cut short must not pass for a finished one.
                raise KeyboardInterrupt
            return self._record(**_outcome(result), instruction_set=instruction_set())
        except Exception as error:
            return self.failure(error)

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
    worst = max((check.excess_pu for check in result.violations), default=0.0)
    counts, values = feasible_history(result)
    if len(counts) > _HISTORY_POINTS:
        marks = np.linspace(counts[0], counts[-1], _HISTORY_POINTS)
        kept = np.unique(np.searchsorted(counts, marks, side="right") - 1)
        counts, values = counts[kept], values[kept]
    outcome = {
        "objective": result.objective,
        "feasible": bool(result.feasible) and math.isfinite(result.objective),
        "violation": worst if result.converged else None,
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
