"""How far the lower bound lies below the best value known, beside other cone relaxations."""

import opfcore
from benchmarks.harness import arguments, processor_time, publish, table
from tests.support.pglib import baselines, pglib_case

GOALS = ("cost", "loss")
CASES = ("case30_ieee", "case118_ieee", "case300_ieee", "case1354_pegase")


def main() -> None:
    write = arguments(__doc__).parse_args().write
    rows = []
    for name in (name for goal in GOALS for name in opfcore.list_studies(f"*/{goal}")):
        study = opfcore.study(name)
        if isinstance(study.problem, opfcore.OptimalPowerFlow):
            rows.append(_row(name, study.problem, study.reference, study.cone_bound))
    for name in CASES:
        problem, baseline = opfcore.OptimalPowerFlow(pglib_case(name)), baselines()[name]
        rows.append(_row(name, problem, baseline.cost, baseline.cost * (1 - baseline.cone_gap)))
    header = ["problem", "best value known", "lower bound", "gap", "seconds"]
    header += ["gap of the cone", "gap of the recorded bound"]
    publish("bounds", table(header, rows), write=write)


def _row(name: str, problem: opfcore.Problem, known: float, recorded: float | None) -> list[str]:
    cone = opfcore.lower_bound(problem, relaxation="cone")
    seconds, bound = processor_time(lambda: opfcore.lower_bound(problem))
    gap, *others = ("" if v is None else f"{1 - v / known:.3%}" for v in (bound, cone, recorded))
    return [name, f"{known:.7g}", f"{bound:.7g}", gap, f"{seconds:.1f}", *others]


if __name__ == "__main__":
    main()
