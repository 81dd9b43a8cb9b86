"""The default solver on the PGLib-OPF cases of up to 3,400 buses, against their baseline values.

The whole sweep takes about 8 minutes.
"""

import time
import warnings

import opfcore
from benchmarks.harness import arguments, publish, table
from tests.support.pglib import CONDITIONS, baselines, pglib_case

MOST_BUSES = 3400
TOLERANCE = 1e-4


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("cases", nargs="*", help="names such as case118_ieee__api; default: all")
    options = parser.parse_args()
    warnings.simplefilter("ignore", opfcore.OpfcoreWarning)
    chosen = {
        name: baseline
        for name, baseline in baselines().items()
        if (name in options.cases if options.cases else baseline.buses <= MOST_BUSES)
    }
    gaps: dict[str, float] = {}
    for name, baseline in chosen.items():
        began = time.process_time()
        problem = opfcore.OptimalPowerFlow(pglib_case(name))
        result = opfcore.solve(problem, seed=1, threads=1)
        seconds = time.process_time() - began
        # The controls alone must bear the answer out, without the solver's voltages as a start.
        audit = opfcore.audit(problem, result.controls)
        gaps[name] = audit.objective / baseline.cost - 1 if audit.feasible else float("inf")
        print(f"{name}: {gaps[name]:+.4%} in {seconds:.1f} s; {result.stages[0]}", flush=True)
    publish("pglib", summary(gaps), write=options.write)


def summary(gaps: dict[str, float]) -> str:
    """``gaps`` are shares above the baseline, infinite for an infeasible answer."""
    rows = []
    for condition in CONDITIONS:
        own = {name: gap for name, gap in gaps.items() if baselines()[name].condition == condition}
        feasible = sum(gap < float("inf") for gap in own.values())
        missed = [_in_words(name, gap) for name, gap in own.items() if gap > TOLERANCE]
        below = [_in_words(name, gap) for name, gap in own.items() if gap < -TOLERANCE]
        met = len(own) - len(missed)
        rows.append([condition, len(own), feasible, met, ", ".join(below), ", ".join(missed)])
    header = ["conditions", "cases", "feasible", "within 0.01% or below", "below", "missed"]
    return table(header, rows)


def _in_words(name: str, gap: float) -> str:
    return f"`{name}` ({'infeasible' if gap == float('inf') else f'{gap:+.2%}'})"


if __name__ == "__main__":
    main()
