"""How far the verified lower bound lies below each best known value, and which that proves."""

import opfcore
from benchmarks.harness import arguments, processor_time, publish, table
from tests.support.pglib import baselines, pglib_case

CASES = ("case30_ieee", "case118_ieee", "case300_ieee", "case1354_pegase")
PROVED = 1e-4


def main() -> None:
    write = arguments(__doc__).parse_args().write
    problems = {}
    for study in map(opfcore.study, opfcore.list_studies()):
        if not study.name.startswith("feeder"):
            problems[study.name] = study.problem, study.reference
    for name in CASES:
        problems[name] = opfcore.OptimalPowerFlow(pglib_case(name)), baselines()[name].cost
    rows = []
    for name, (problem, known) in problems.items():
        try:
            cone = opfcore.lower_bound(problem, relaxation="cone")
        except opfcore.InputError:
            continue
        seconds, bound = processor_time(lambda problem=problem: opfcore.lower_bound(problem))
        gap = 1 - bound / known
        values = f"{known:.7g}", f"{bound:.7g}", f"{gap:z.3%}", "yes" if gap <= PROVED else ""
        rows.append([name, *values, f"{seconds:.1f}", f"{1 - cone / known:z.3%}"])
    header = ["problem", "best known value", "lower bound", "gap", "proved", "s", "gap of the cone"]
    publish("bounds", table(header, rows), write=write)


if __name__ == "__main__":
    main()
