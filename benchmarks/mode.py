"""What MODE-OPF reaches at the budgets of its paper. No figure here depends on time."""

import numpy as np

import opfcore
from benchmarks.harness import arguments, publish, table
from benchmarks.seeds import feasible, gap, objectives
from opfcore.algorithms import MODE

SEEDS = 10
AUTHORS_MEMORY = {"memory_size": 50, "first_rate": 0.2}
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
        figures = (f"{value:.7g}" for value in (study.reference, np.median(values), values.min()))
        best_gap = gap(values.min(), study.reference)
        yield f"`{name}`", label(settings), f"{evaluations:,}", feasible(values), *figures, best_gap


def stalls():
    study = opfcore.study("ieee30-wind-solar/cost")
    for switching, settings in (False, {}), (True, {}), (True, AUTHORS_MEMORY):
        problem, method = study.problem.replace(switch_pv_to_pq=switching), MODE(**settings)
        results = (
            opfcore.solve(problem, method, evaluations=20_000, seed=seed, threads=1)
            for seed in range(1, 31)
        )
        gaps = np.array([result.objective for result in results]) - study.reference
        figures = f"{(gaps > 0.1).sum()} of 30", f"{gaps.std(ddof=1):.2g}"
        yield "yes" if switching else "no", label(settings), *figures


def label(settings):
    return ", ".join(f"`{key}={value!r}`" for key, value in settings.items()) or "Defaults"


def main() -> None:
    options = arguments(__doc__).parse_args()
    header = ["Study", "Settings", "Evaluations", "Feasible", "Reference", "Median", "Best"]
    stalled = ["Switching", "Settings", "Runs over 0.1 \\$/h above the optimum", "Deviation"]
    publish("mode-stalls", table(stalled, stalls()), write=options.write)
    publish("mode", table([*header, "Its gap"], rows()), write=options.write)


if __name__ == "__main__":
    main()
