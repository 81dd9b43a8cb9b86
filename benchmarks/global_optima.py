"""The default solver where there are several optima, with users' own parts, and against a clock."""

import time
import warnings
from functools import partial

import numpy as np

import opfcore
from benchmarks.harness import arguments, processor_time, publish, table
from opfcore import limits, terms
from tests.support.bukhsh import OPTIMA, bukhsh_case
from tests.support.own_parts import traceable_loss, untraceable_loss
from tests.support.pglib import pglib_case
from tests.support.pypower_reference import matpower_case

SEEDS = 20
TIME_LIMITS = (0.5, 1, 3)


def several_optima() -> str:
    cases = {name: (bukhsh_case(name), values[0]) for name, values in OPTIMA.items()}
    for name in opfcore.list_studies("dispatch*"):
        cases[name] = opfcore.study(name).problem, opfcore.study(name).reference
    rows = []
    for name, (problem, optimum) in cases.items():
        runs = [processor_time(partial(_solve, problem, seed)) for seed in range(1, SEEDS + 1)]
        reached = sum(r.feasible and abs(r.objective / optimum - 1) <= 1e-5 for _, r in runs)
        seconds = [taken for taken, _ in runs]
        times = f"{np.median(seconds):.2f}", f"{max(seconds):.2f}"
        rows.append([name, f"{optimum:.9g}", f"{reached} of {SEEDS}", *times])
    return table(["problem", "optimum, $/h", "seeds within 1e-5", "median, s", "slowest, s"], rows)


def own_parts() -> str:
    rows = []
    for system in ("ieee30", "ieee57", "ieee118"):
        problem = opfcore.study(f"{system}/cost").problem
        own = [
            problem.replace(objective={"cost": 1, "own": 40}, terms=[terms.Custom("own", loss)])
            for loss in (traceable_loss, untraceable_loss)
        ]
        built_in = problem.replace(objective={"cost": 1, "loss": 40})
        rows.append([f"{system}, cost + 40 times a copy of the loss", *_beside(built_in, own)])
    problem = opfcore.OptimalPowerFlow(matpower_case("case300"))
    own = [
        problem.replace(limits=[limits.Custom("cap", lambda state, loss=loss: loss(state) - 1e4)])
        for loss in (traceable_loss, untraceable_loss)
    ]
    rows.append(["case300, with a limit that never binds", *_beside(problem, own)])
    header = ["problem", "traced: difference", "s", "by finite differences: difference", "s"]
    return table(header, rows)


def _beside(built_in: opfcore.Problem, own: list[opfcore.Problem]) -> list[str]:
    expected, cells = _solve(built_in, 1).objective, []
    for problem in own:
        seconds, result = processor_time(partial(_solve, problem, 1))
        assert result.feasible
        cells += [f"{abs(result.objective / expected - 1):.0e}", f"{seconds:.2f}"]
    return cells


def time_limits() -> str:
    network, rows = pglib_case("case9241_pegase"), []
    for limit in TIME_LIMITS:
        problem, began = opfcore.OptimalPowerFlow(network.replace()), time.perf_counter()
        result = opfcore.solve(problem, seed=1, time_limit=limit)
        value = f"{result.objective:.7g}" if result.feasible else "not yet feasible"
        rows.append([limit, f"{time.perf_counter() - began:.2f}", value])
    return table(["limit on case9241_pegase, s", "taken, s", "cost, $/h"], rows)


def _solve(problem: opfcore.Problem, seed: int) -> opfcore.Result:
    return opfcore.solve(problem, seed=seed, threads=1)


def main() -> None:
    write = arguments(__doc__).parse_args().write
    warnings.simplefilter("ignore")
    _solve(bukhsh_case("WB2"), 1)  # Imports are not timed.
    for name, measure in (
        ("global_optima", several_optima),
        ("own_parts", own_parts),
        ("time_limits", time_limits),
    ):
        publish(name, measure(), write=write)


if __name__ == "__main__":
    main()
