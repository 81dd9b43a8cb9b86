"""The interior-point method beside Ipopt, on one thread. It takes about 3 minutes.

With ``--all``, every typical PGLib case from 118 to 13,659 buses is timed, in about 20 minutes.
"""

import statistics
import warnings
from collections.abc import Callable

import numpy as np
from pypower.api import ppoption, runpf

import opfcore
from benchmarks.harness import arguments, processor_time, publish, table
from opfcore.controls import Tap
from opfcore.limits import Outages
from opfcore.nlp import LocalSolver, Refiner
from tests.support.pglib import baselines, pglib_case
from tests.support.pypower_reference import matpower_case

SOLVERS: tuple[LocalSolver, ...] = ("auto", "ipopt")
PARTS = ("pglib", "repeats", "outages")


def least_time(call: Callable[[], object], seconds: float = 0.5) -> float:
    """The processor time of the fastest of as many calls as fit into ``seconds``."""
    times = [processor_time(call)[0]]
    while sum(times) < seconds:
        times.append(processor_time(call)[0])
    return min(times)


def whole_solve(network: opfcore.Network, solver: LocalSolver) -> float:
    """From a network of which nothing has been prepared to the audited result."""

    def solve() -> None:
        problem = opfcore.OptimalPowerFlow(network.replace())
        assert opfcore.solve(problem, evaluations=2, threads=1, local_solver=solver).feasible

    return least_time(solve)


def typical_cases() -> list[str]:
    return [
        name
        for name, baseline in baselines().items()
        if baseline.condition == "typical" and 118 <= baseline.buses <= 13_659
    ]


def pglib_table(names: list[str]) -> str:
    rows, ratios = [], []
    for name in names:
        network = pglib_case(name)
        ours, ipopts = (whole_solve(network, solver) for solver in SOLVERS)
        ratios.append(ipopts / ours)
        rows.append([f"`{name}`", f"{ours:.3f}", f"{ipopts:.2f}", f"{ratios[-1]:.1f}"])
        print(*rows[-1], flush=True)
    rows.append(["geometric mean", "", "", f"{statistics.geometric_mean(ratios):.1f}"])
    return table(["case", "opfcore, s", "Ipopt, s", "ratio"], rows)


def one_more_solve(solver: LocalSolver) -> float:
    refiner = Refiner(opfcore.study("ieee30/cost").problem, lambda: True, None, solver)
    start = refiner.model().flat_start()
    assert refiner.solve(start, (), "cold").iterate.converged
    return least_time(lambda: refiner.solve(start, (), "cold"))


def stepped_taps(solver: LocalSolver, evaluations: int | None) -> tuple[float, float]:
    network = matpower_case("case300")
    tapped = np.flatnonzero(~np.isin(network.branches.ratio, (0, 1))) + 1
    taps = [Tap(branch, 0.9, 1.1, step=0.0125) for branch in tapped.tolist()]
    problem = opfcore.OptimalPowerFlow(network, "loss", controls=taps)
    seconds, result = processor_time(
        lambda: opfcore.solve(
            problem, evaluations=evaluations, seed=1, threads=1, local_solver=solver
        )
    )
    assert result.feasible
    return seconds, result.objective


def repeats_table() -> str:
    ours, ipopts = map(one_more_solve, SOLVERS)
    work = "One more solve of the prepared model of `ieee30/cost`"
    rows = [[work, f"{ours * 1e3:.2f} ms", f"{ipopts * 1e3:.1f} ms", f"{ipopts / ours:.0f}"]]
    for evaluations, stages in ((2, "without a search"), (None, "all stages")):
        runs = [stepped_taps(solver, evaluations) for solver in SOLVERS]
        cells = [f"{seconds:.2f} s, {loss:.4f} MW" for seconds, loss in runs]
        work = f"`case300`, least loss with stepped taps, {stages}"
        rows.append([work, *cells, f"{runs[1][0] / runs[0][0]:.0f}"])
    return table(["work", "opfcore", "Ipopt", "ratio"], rows)


def outages_table() -> str:
    network = pglib_case("case118_ieee")
    case, quiet = opfcore.to_pypower(network), ppoption(VERBOSE=0, OUT_ALL=0)
    one_flow, rows = least_time(lambda: runpf(case, quiet)), []
    for switching in (True, False):
        limits = [Outages(overload=1.5, voltage_margin=0.04)]
        problem = opfcore.OptimalPowerFlow(network, limits=limits, switch_pv_to_pq=switching)
        seconds, result = processor_time(lambda p=problem: opfcore.solve(p, seed=1, threads=1))
        outcome = f"{result.objective:,.2f} $/h" if result.feasible else "the outages conflict"
        times = f"{seconds:.1f}", f"{seconds / one_flow:,.0f}"
        rows.append(["yes" if switching else "no", outcome, *times])
    return table(["PV-to-PQ switching", "result", "s", "as PYPOWER load flows"], rows)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("cases", nargs="*", help="PGLib cases, such as case118_ieee")
    parser.add_argument("--only", choices=PARTS, help="one of the three tables")
    parser.add_argument("--all", action="store_true", help="all cases, not every seventh")
    options = parser.parse_args()
    warnings.simplefilter("ignore", opfcore.OpfcoreWarning)
    # Imports and the differentiation of formulas happen once in a process.
    for solver in SOLVERS:
        whole_solve(pglib_case("case30_ieee"), solver)
    cases = options.cases or typical_cases()[:: 1 if options.all else 7]
    tables = lambda: pglib_table(cases), repeats_table, outages_table
    for part, make in zip(PARTS, tables, strict=True):
        if options.only in (None, part):
            publish(f"interior_point_{part}", make(), write=options.write)


if __name__ == "__main__":
    main()
