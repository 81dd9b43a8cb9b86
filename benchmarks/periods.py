"""Feeders over several periods: the five studies, the cost of a period, and a year of hours.

Times are processor times on one thread.
"""

import tracemalloc
from functools import partial

import numpy as np

import opfcore
from benchmarks import harness
from benchmarks.feeder_solver import studies_of, study_row
from tests.support.feeders import uniform_candidates
from tests.support.pypower_reference import pypower_flow

CANDIDATES, ROUNDS = 100, 15


def period_cost(label, problem):
    """Against the same problem of a single period, on as many load flows."""
    plain, count = problem.problem, len(problem.periods)
    calls = [
        partial(problem.evaluate, uniform_candidates(problem, CANDIDATES), threads=1),
        partial(plain.evaluate, uniform_candidates(plain, CANDIDATES * count), threads=1),
    ]
    times = [[harness.processor_time(call)[0] for call in calls] for _ in range(ROUNDS)]
    each, single = 1e6 * np.median(times, axis=0) / (CANDIDATES * count)
    return [label, f"{each:.2f}", f"{single:.2f}", f"{each / single:.2f}"]


def made_up_year(day):
    """The day's even half hours, with seasons, and with random loads and clouds."""
    rng, hour = np.random.default_rng(1), np.arange(8760)
    summer = np.sin(np.pi * hour / 8760) ** 2
    factor = (0.9 - 0.2 * summer) * rng.normal(1, 0.04, len(hour))
    clouds = rng.uniform(0.3, 1, 365).repeat(24)
    load, reactive, pv = (each[1::2][hour % 24] for each in (day.load, day.reactive_load, day.pv))
    return opfcore.Periods(
        load=load * factor, reactive_load=reactive * factor, pv=pv * (0.6 + 0.4 * summer) * clouds
    )


def year_row():
    problem = opfcore.study("feeder69/day-pv").problem
    problem = problem.replace(periods=made_up_year(problem.periods))
    flow = partial(pypower_flow, problem.network, 1e-8)
    one_flow = np.median([harness.processor_time(flow)[0] for _ in range(30)])
    seconds, result = harness.processor_time(partial(opfcore.solve, problem, seed=1, threads=1))
    tracemalloc.start()
    audit = problem.audit(result.controls)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert audit.feasible
    assert len(audit.details["periods"]["loss"]) == len(problem.periods)
    return [
        f"{result.objective:,.0f}", f"{seconds:.1f}", f"{seconds / one_flow:,.0f}",
        f"{peak / 2**20:.0f}",
    ]  # fmt: skip


def main():
    options = harness.arguments(__doc__).parse_args()
    names = studies_of(opfcore.MultiPeriodProblem)
    problems = {f"`{name}`": opfcore.study(name).problem for name in names}
    problems["`feeder33/joint` over the same day"] = opfcore.MultiPeriodProblem(
        opfcore.study("feeder33/joint").problem, opfcore.study(names[0]).problem.periods
    )
    costs = harness.table(
        ["Problem", "One period, µs", "Without periods, µs", "Ratio"],
        [period_cost(label, problem) for label, problem in problems.items()],
    )
    year = harness.table(
        [
            "Three PV plants on `feeder69` over 8,760 hours: loss, kWh", "Solved and audited, s",
            "In PYPOWER load flows", "Most memory that the audit takes, MiB",
        ],
        [year_row()],
    )  # fmt: skip
    studies = harness.table(
        [
            "Study", "Best known", "Worst seed", "Within 0.01%", "Median evaluations",
            "Longest run, in PYPOWER load flows",
        ],
        [study_row(name) for name in names],
    )  # fmt: skip
    harness.publish("periods", f"{studies}\n\n{costs}\n\n{year}", write=options.write)


if __name__ == "__main__":
    main()
