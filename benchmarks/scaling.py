"""How time and memory grow with the batch, and how near the kernel comes to the core's peak."""

import tracemalloc
from functools import partial

import numpy as np
import psutil

import opfcore
from benchmarks import harness, workloads
from opfcore.flow._batch import _newton_for
from opfcore.flow._kernel import batch_options
from tests.support.pypower_reference import matpower_case

MIB = 2**20


def scratch_mib(problem, candidates) -> float:
    """The most that is allocated during an evaluation, beyond its results."""
    fresh = problem.replace()
    fresh._evaluator  # noqa: B018 (prepares the network and one thread's scratch)
    tracemalloc.start()
    scores = fresh.evaluate(candidates, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    columns = 2 + len(scores.terms)
    return (peak - columns * scores.objective.nbytes - scores.by_constraint.nbytes) / MIB


def growth() -> str:
    problem = opfcore.study("ieee30/cost").problem
    large = np.random.default_rng(1).uniform(problem.lower, problem.upper, (100_000, 24))
    small = large[:10_000]
    calls = [partial(problem.evaluate, rows, threads=1) for rows in (small, large)]
    short, long = harness.best_times(harness.repeated(calls[0], 10), calls[1], rounds=7)
    before = psutil.Process().memory_info().rss
    for start in range(10_000):
        problem.evaluate(large[start : start + 100])
    grown = (psutil.Process().memory_info().rss - before) / MIB
    scratch = [scratch_mib(problem, rows) for rows in (small, large)]
    rows = [
        ["Time for 100,000 candidates over that for 10,000", f"{10 * long / short:.1f}"],
        [
            "Memory that each allocates beyond its results, MiB",
            f"{scratch[0]:.2f} and {scratch[1]:.2f}",
        ],
        ["Growth of resident memory over a million evaluations, MiB", f"{grown:.1f}"],
    ]
    return harness.table(["On `ieee30/cost`", "Measured"], rows)


def operations(grid) -> tuple[int, int]:
    """Additions, multiplications and divisions in a step on old factors, and on new ones."""
    buses, entries, pairs = len(grid.order), len(grid.column), len(grid.later)
    mismatch, substitution, move = 8 * entries + 10 * buses, 16 * pairs + 10 * buses, 22 * buses
    jacobian, factors = 14 * entries + 4 * buses, 8 * buses + 12 * pairs + 16 * len(grid.target)
    reused = mismatch + substitution + move
    return reused, reused + jacobian + factors


def arithmetic() -> str:
    square = np.ones((1500, 1500))
    peak = 2 * 1500**3 / harness.best_times(lambda: square @ square)[0]
    rows = []
    for network in map(matpower_case, workloads.CASES[::2]):
        newton, count = _newton_for(network, ("pg", "vg")), workloads.rows_for(network)
        inputs = workloads.near(network, count)
        # With no tolerance and no reuse, every lane takes exactly this many full steps.
        never = batch_options(0, False)._replace(patience=0, most_setbacks=99)
        calls = [
            partial(
                newton.kernel.solve, inputs, never._replace(most_factorisations=n), newton.start, 1
            )
            for n in (2, 12)
        ]
        few, many = harness.best_times(*calls)
        reused, full = operations(newton.grid)
        rate = full * count * 10 / (many - few)
        rows.append(
            [
                len(network.buses),
                f"{reused:,}",
                f"{full:,}",
                f"{rate / 1e9:.1f}",
                f"{rate / peak:.0%}",
            ]
        )
    header = ["Buses", "Operations in a step on old factors", "In a full Newton step"]
    return harness.table(
        [*header, "Full steps, GFLOP/s", f"Share of {peak / 1e9:.0f} GFLOP/s"], rows
    )
