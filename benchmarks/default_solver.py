"""The default solver on the 42 transmission studies, ten seeds each. It takes about 4 minutes."""

import opfcore
from benchmarks.harness import arguments, publish, table

SEEDS = range(1, 11)


def transmission_studies() -> list[opfcore.Study]:
    studies = (opfcore.study(name) for name in opfcore.list_studies())
    return [study for study in studies if isinstance(study.problem, opfcore.OptimalPowerFlow)]


def main() -> None:
    write = arguments(__doc__).parse_args().write
    rows = []
    for study in transmission_studies():
        results = [opfcore.solve(study.problem, seed=seed, threads=1) for seed in SEEDS]
        values = [result.objective if result.feasible else float("inf") for result in results]
        tolerance = 1e-3 if list(study.objective) == ["voltage_deviation"] else 1e-6
        met = sum(value <= study.reference * (1 + tolerance) for value in values)
        published = min((entry.value for entry in study.published), default=None)
        figures = (max(values), study.reference, published)
        rows.append([study.name, f"{met} of {len(SEEDS)}", *map(_printed, figures)])
        print(*rows[-1], flush=True)
    header = ["study", "seeds at the reference", "worst seed", "reference", "lowest published"]
    publish("default_solver", table(header, rows), write=write)


def _printed(value: float | None) -> str:
    return "" if value is None else f"{value:.8g}"


if __name__ == "__main__":
    main()
