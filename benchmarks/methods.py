"""What every named method reaches on ieee30/cost. No figure here depends on time."""

import numpy as np

import opfcore
from benchmarks.harness import arguments, publish, table
from benchmarks.seeds import feasible, objectives
from opfcore.algorithms._registry import ALGORITHMS

EVALUATIONS, SEEDS = 30_000, 10


def main() -> None:
    options = arguments(__doc__).parse_args()
    study = opfcore.study("ieee30/cost")
    runs = {name: objectives(study, name, EVALUATIONS, SEEDS) for name in ALGORITHMS}
    rows = [
        (f"`{name}`", feasible(values), *(f"{f(values):.4f}" for f in (min, np.median, max)))
        for name, values in sorted(runs.items(), key=lambda item: np.median(item[1]))
    ]
    header = ["Method", "Feasible", "Best", "Median", "Worst"]
    publish("methods", table(header, rows), write=options.write)


if __name__ == "__main__":
    main()
