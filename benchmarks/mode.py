"""What MODE-OPF reaches at the budgets of its paper. No figure here depends on time."""

import numpy as np

import opfcore
from benchmarks.harness import arguments, publish, table
from benchmarks.seeds import feasible, gap, objectives
from opfcore.algorithms import MODE

SEEDS = 10
CASES = [
    *(("ieee30-wind-solar/cost", 20_000, {"variant": variant}) for variant in (1, 2, 3, 5, 6, 7)),
    ("ieee30-wind-solar/cost", 20_000, {}),
    ("ieee30-wind-solar/cost-carbon", 20_000, {}),
    ("ieee30/cost", 30_000, {}),
    ("ieee30/cost", 30_000, {"archive": "trials"}),
    ("ieee118/cost", 100_000, {}),
    ("ieee118/cost", 100_000, {"population_size": 75}),
]


def rows():
    for name, evaluations, settings in CASES:
        study = opfcore.study(name)
        values = objectives(study, MODE(**settings), evaluations, SEEDS)
        label = ", ".join(f"`{key}={value!r}`" for key, value in settings.items()) or "Defaults"
        figures = (f"{value:.7g}" for value in (study.reference, np.median(values), values.min()))
        best_gap = gap(values.min(), study.reference)
        yield f"`{name}`", label, f"{evaluations:,}", feasible(values), *figures, best_gap


def main() -> None:
    options = arguments(__doc__).parse_args()
    header = ["Study", "Settings", "Evaluations", "Feasible", "Reference", "Median", "Best"]
    publish("mode", table([*header, "Its gap"], rows()), write=options.write)


if __name__ == "__main__":
    main()
