"""The default solver on all 198 cases of PGLib-OPF, against their baseline values.

The whole sweep takes about 10 minutes.
"""

import time
import warnings
from itertools import product

import opfcore
from benchmarks.harness import arguments, publish, table
from tests.support.pglib import CONDITIONS, baselines, pglib_case

LARGE = 14_000
TOLERANCE = 1e-4


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("cases", nargs="*", help="names such as case118_ieee__api; default: all")
    options = parser.parse_args()
    warnings.simplefilter("ignore", opfcore.OpfcoreWarning)
    chosen = {
        name: baseline
        for name, baseline in baselines().items()
        if name in options.cases or not options.cases
    }
    gaps: dict[str, float] = {}
    needed_ipopt, ambiguous = set(), []
    for name, baseline in chosen.items():
        began = time.process_time()
        problem = opfcore.OptimalPowerFlow(pglib_case(name))
        result = opfcore.solve(problem, seed=1, threads=1)
        seconds = time.process_time() - began
        audit = opfcore.audit(problem, result)
        if audit.feasible and not opfcore.audit(problem, result.controls).feasible:
            ambiguous.append(f"`{name}`")
        gaps[name] = audit.objective / baseline.cost - 1 if audit.feasible else float("inf")
        if any("Ipopt" in stage for stage in result.stages):
            needed_ipopt.add(name)
        print(f"{name}: {gaps[name]:+.4%} in {seconds:.1f} s; {result.stages[0]}", flush=True)
    text = summary(gaps, needed_ipopt)
    if ambiguous:
        text += (
            f"\n\nOn {', '.join(ambiguous)}, a load flow from the case's own voltages reaches "
            "another solution. There the answer needs its voltages as well as its controls."
        )
    publish("pglib", text, write=options.write)


def summary(gaps: dict[str, float], needed_ipopt: set[str]) -> str:
    """``gaps`` are shares above the baseline, infinite for an infeasible answer."""
    rows = []
    for large, condition in product((False, True), CONDITIONS):
        own = {
            name: gap
            for name, gap in gaps.items()
            if (baselines()[name].buses > LARGE, baselines()[name].condition) == (large, condition)
        }
        feasible = sum(gap < float("inf") for gap in own.values())
        missed = [_in_words(name, gap) for name, gap in own.items() if gap > TOLERANCE]
        below = [_in_words(name, gap) for name, gap in own.items() if gap < -TOLERANCE]
        met = len(own) - len(missed)
        size, alone = f"{'over' if large else 'up to'} {LARGE:,}", len(own.keys() - needed_ipopt)
        rows.append(
            [size, condition, len(own), feasible, met, alone, ", ".join(below), ", ".join(missed)]
        )
    header = ["buses", "conditions", "cases", "feasible", "within 0.01% or below", "without Ipopt"]
    return table([*header, "below", "missed"], rows)


def _in_words(name: str, gap: float) -> str:
    return f"`{name}` ({'infeasible' if gap == float('inf') else f'{gap:+.2%}'})"


if __name__ == "__main__":
    main()
