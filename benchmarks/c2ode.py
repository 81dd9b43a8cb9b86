"""What C2oDE reaches on the 30, 57 and 118-bus studies. No figure here depends on time."""

from dataclasses import replace

import numpy as np

import opfcore
from benchmarks.harness import arguments, publish, table
from benchmarks.seeds import feasible, gap, objectives

METHOD = opfcore.algorithms.named("c2ode-fr-ecm")
# The budgets of Ali et al.
BUDGETS = {"ieee30": 15_000, "ieee57": 30_000, "ieee118": 210_000}


def fuel_cost_rows():
    study = opfcore.study("ieee30/cost")
    for settings, evaluations in [
        ({}, 15_000),
        ({}, 150_000),
        ({"pools": "ali"}, 15_000),
        ({"repair": "original"}, 15_000),
    ]:
        values = objectives(study, replace(METHOD, **settings), evaluations, 25)
        label = ", ".join(f'`{key}="{value}"`' for key, value in settings.items()) or "Defaults"
        figures = (f"{value:.5f}" for value in (values.min(), values.mean(), values.max()))
        yield label, f"{evaluations:,}", feasible(values), *figures


def study_rows(seeds: int):
    for system, budget in BUDGETS.items():
        for name in opfcore.list_studies(f"{system}/*"):
            study = opfcore.study(name)
            published = study.published[0].value
            values = objectives(study, METHOD, 10 * budget, seeds)
            median = np.median(values)
            yield (
                f"`{name}`",
                f"{10 * budget:,}",
                feasible(values),
                f"{published:.8g}",
                f"{median:.8g}",
                gap(median, published),
                gap(values.max(), published),
            )


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="runs for each of the 17 studies")
    options = parser.parse_args()
    header = ["Settings", "Evaluations", "Feasible", "Best", "Mean", "Worst"]
    publish("c2ode-cost", table(header, fuel_cost_rows()), write=options.write)
    header = ["Study", "Evaluations", "Feasible", "Published", "Median", "Its gap", "Worst gap"]
    publish("c2ode-studies", table(header, study_rows(options.seeds)), write=options.write)


if __name__ == "__main__":
    main()
