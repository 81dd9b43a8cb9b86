"""The time of the default solver beside PYPOWER's load flow and its optimal power flow."""

import warnings
from functools import partial

from pypower.api import ppoption, runopf, runpf

import opfcore
from benchmarks.default_solver import transmission_studies
from benchmarks.harness import arguments, processor_time, publish, table
from tests.support.pglib import pglib_case

CASES = ("case118_ieee", "case162_ieee_dtc", "case200_activ", "case300_ieee")
QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


def against_load_flows() -> str:
    by_system: dict[str, list[float]] = {}
    for study in transmission_studies():
        seconds, result = processor_time(partial(opfcore.solve, study.problem, seed=1, threads=1))
        flow = partial(runpf, opfcore.to_pypower(study.problem.network), QUIET)
        assert result.feasible
        one_flow = min(processor_time(flow)[0] for _ in range(3))
        by_system.setdefault(study.name.partition("/")[0], []).append(seconds / one_flow)
    rows = [
        [system, len(ratios), f"{min(ratios):.0f}", f"{max(ratios):.0f}"]
        for system, ratios in by_system.items()
    ]
    return table(["system", "studies", "quickest, in PYPOWER load flows", "slowest"], rows)


def against_runopf() -> str:
    rows = []
    for name in CASES:
        network = pglib_case(name)
        theirs, solved = processor_time(partial(runopf, opfcore.to_pypower(network), QUIET))
        ours, result = processor_time(partial(_state_and_solve, network))
        assert solved["success"] and result.feasible
        difference = result.objective / solved["f"] - 1
        rows.append(
            [name, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.0f}", f"{difference:.0e}"]
        )
    return table(
        ["case", "opfcore, s", "`runopf`, s", "ratio", "relative difference in cost"], rows
    )


def _state_and_solve(network: opfcore.Network) -> opfcore.Result:
    return opfcore.solve(opfcore.OptimalPowerFlow(network), seed=1, threads=1)


def main() -> None:
    write = arguments(__doc__).parse_args().write
    warnings.simplefilter("ignore")
    _state_and_solve(pglib_case("case5_pjm"))  # Imports are not timed.
    publish("default_solver_times", f"{against_load_flows()}\n\n{against_runopf()}", write=write)


if __name__ == "__main__":
    main()
