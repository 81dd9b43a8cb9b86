"""The default solver on the studies of reactive dispatch and FACTS."""

import opfcore
from benchmarks import harness
from benchmarks.feeder_solver import CLOSE, SEEDS, run


def study_row(name):
    study = opfcore.study(name)
    objectives, (_, flows) = run(study.problem, SEEDS)
    close = (objectives <= study.reference * (1 + CLOSE)).sum()
    printed = min((each.value for each in study.published), default=None)
    values = (f"{v:.7g}" if v else "" for v in (printed, study.reference, objectives.max()))
    return [f"`{name}`", *values, f"{close} of {len(SEEDS)}", flows]


def main():
    options = harness.arguments(__doc__).parse_args()
    studies = harness.table(
        [
            "Study",
            "Published",
            "Best known",
            "Worst seed",
            f"Within {CLOSE:.2%}",
            "Longest run, in PYPOWER load flows",
        ],
        [study_row(name) for name in opfcore.list_studies() if name.startswith(("orpd", "facts"))],
    )
    harness.publish("devices", studies, write=options.write)


if __name__ == "__main__":
    main()
