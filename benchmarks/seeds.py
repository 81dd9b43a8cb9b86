"""Runs of one method over several seeds, for the benchmarks of search quality."""

import numpy as np

import opfcore


def objectives(study, algorithm, evaluations: int | None, seeds: int) -> np.ndarray:
    """The audited objective for seeds 1 to ``seeds``."""
    results = (
        opfcore.solve(study.problem, algorithm, evaluations=evaluations, seed=seed, threads=1)
        for seed in range(1, seeds + 1)
    )
    return scored(results)


def scored(results) -> np.ndarray:
    """An infeasible answer counts as infinite."""
    return np.array([result.objective if result.feasible else np.inf for result in results])


def feasible(values: np.ndarray) -> str:
    return f"{np.isfinite(values).sum()} of {len(values)}"


def gap(value: float, base: float) -> str:
    return f"{100 * (value / base - 1):+z.4f}%"
