"""The default solver on the 42 transmission studies, ten seeds each. It takes about 4 minutes."""

import opfcore
from benchmarks.harness import arguments, publish, table
from benchmarks.seeds import objectives


def transmission_studies() -> list[opfcore.Study]:
    """Those of the five papers. ``benchmarks.devices`` has the others."""
    names = (name for name in opfcore.list_studies() if not name.startswith(("orpd", "facts")))
    studies = map(opfcore.study, names)
    return [study for study in studies if isinstance(study.problem, opfcore.OptimalPowerFlow)]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="how many, counting from 1")
    options = parser.parse_args()
    rows = []
    for study in transmission_studies():
        values = objectives(study, "auto", None, options.seeds)
        tolerance = 1e-3 if list(study.objective) == ["voltage_deviation"] else 1e-6
        met = sum(value <= study.reference * (1 + tolerance) for value in values)
        published = min((entry.value for entry in study.published), default=None)
        figures = (max(values), study.reference, published)
        rows.append([study.name, f"{met} of {len(values)}", *map(_printed, figures)])
        print(*rows[-1], flush=True)
    header = ["study", "seeds at the reference", "worst seed", "reference", "lowest published"]
    publish("default_solver", table(header, rows), write=options.write)


def _printed(value: float | None) -> str:
    return "" if value is None else f"{value:.8g}"


if __name__ == "__main__":
    main()
