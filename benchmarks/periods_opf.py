"""Optimal power flow over periods: its optima, and how its time and memory grow."""

import subprocess
import sys
from functools import partial

import numpy as np

import opfcore
from benchmarks import harness
from tests.support.periods import DAY, REFERENCES, pglib_problem

LARGEST = "case118 ramps storage"
solve = partial(opfcore.solve, seed=1, threads=1)

_MEASURE = """
import pathlib, time, opfcore
from tests.support.periods import pglib_problem
opfcore.solve(pglib_problem("case3 ramps storage"), threads=1)
status = pathlib.Path("/proc/self/status")
peak = lambda: int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
before, began = peak(), time.process_time()
assert opfcore.solve(pglib_problem({name!r}, {days}), seed=1, threads=1).feasible
print(time.process_time() - began, peak() - before)
"""


def optimum_row(name):
    seconds, result = harness.processor_time(partial(solve, pglib_problem(name)))
    value = result.objective if result.feasible else np.inf
    return [name, f"{REFERENCES[name]:,}", f"{value / REFERENCES[name] - 1:+.0e}", f"{seconds:.2f}"]


def hours_apart():
    network = pglib_problem("case118").network
    for factor in DAY:
        buses = network.buses.replace(pd=factor * network.buses.pd, qd=factor * network.buses.qd)
        solve(opfcore.OptimalPowerFlow(network.replace(buses=buses)))


def growth(days):
    """The seconds and the added MiB of a solve, in a process of its own."""
    program = _MEASURE.format(name=LARGEST, days=days)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    return np.array(done.stdout.split(), dtype=float)


def scoring_ratio():
    """The time for each period of a candidate, over that of a single-period candidate."""
    day = pglib_problem("case118")
    single, rng = day.problem, np.random.default_rng(1)
    calls = []
    for problem, rows in ((day, 64), (single, 64 * len(DAY))):
        best = problem.encode(solve(problem).controls)
        spread = 0.01 * (problem.upper - problem.lower) * rng.uniform(-1, 1, (rows, len(best)))
        candidates = np.clip(best + spread, problem.lower, problem.upper)
        calls.append(partial(problem.evaluate, candidates, threads=1))
    return np.divide(*harness.best_times(*calls, rounds=20))


def main():
    options = harness.arguments(__doc__).parse_args()
    solve(pglib_problem("case3 ramps storage"))
    optima = harness.table(
        ["PGLib case, over 5 or 24 hours", "Outside optimum, $", "Relative difference", "Seconds"],
        [optimum_row(name) for name in REFERENCES],
    )
    together, apart = harness.best_times(
        lambda: solve(pglib_problem(LARGEST)), hours_apart, rounds=3
    )
    time, memory = growth(10) / growth(1)
    ratios = harness.table(
        ["On 118 buses", "Ratio"],
        [
            [
                "A day with ramps and storage, to its 24 hours solved apart",
                f"{together / apart:.1f}",
            ],
            ["Ten such days to one, in time", f"{time:.1f}"],
            ["Ten such days to one, in added memory", f"{memory:.1f}"],
            ["One period of an evaluation, to a single-period one", f"{scoring_ratio():.2f}"],
        ],
    )
    harness.publish("periods_opf", f"{optima}\n\n{ratios}", write=options.write)


if __name__ == "__main__":
    main()
