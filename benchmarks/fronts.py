"""The hypervolume and the time of fronts, on the four cases of Biswas et al. (2020).

The published figures are those of the ten MOEA/D fronts that the authors store for each case.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import opfcore
from benchmarks.harness import arguments, processor_time, publish, table
from opfcore.algorithms import Search, named

NETWORK = Path(__file__).parent / "data" / "fronts30.m"
EVALUATIONS = 100_000
METHODS = ("moead", "nsga2", "mopso")


class Case(NamedTuple):
    #: Each term, with the values that are scaled to 0 and to 1.
    ranges: dict[str, tuple[float, float]]
    points: int
    published_median: float
    published_best: float

    def hypervolume(self, front) -> float:
        low, high = zip(*self.ranges.values(), strict=True)
        return opfcore.indicators.hypervolume(front, low=low, high=high)


CASES = (
    Case({"cost": (800.6, 932.97), "emission": (0.20564, 0.36718)}, 200, 1.0373, 1.0385),
    Case({"cost": (800.72, 806.25), "voltage_deviation": (0.089897, 0.60072)}, 200, 0.9942, 1.1028),
    Case(
        {"cost": (800.96, 967.65), "loss": (3.1045, 9.1179), "emission": (0.20483, 0.3669)},
        300,
        0.9960,
        0.9985,
    ),
    Case(
        {
            "cost": (801.02, 968.97),
            "emission": (0.20489, 0.37698),
            "voltage_deviation": (0.091523, 0.94508),
            "loss": (3.1252, 10.268),
        },
        455,
        1.0661,
        1.0746,
    ),
)


def problem_of_the_paper():
    return opfcore.study("ieee30/cost").problem.replace(network=opfcore.load_case(NETWORK))


def evolved(problem, case: Case, method, seed: int) -> float:
    """The hypervolume of a run's last feasible members. Auditing them all would take longer."""
    search = Search(problem, terms=[*case.ranges], evaluations=EVALUATIONS, seed=seed, threads=1)
    members = search.run(replace(method, population_size=case.points))
    return case.hypervolume(members.objectives[members.violation == 0])


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    problem, rows = problem_of_the_paper(), []
    for case in CASES:
        seconds, front = processor_time(
            lambda case=case: opfcore.trade_off(
                problem, [*case.ranges], points=case.points, seed=1, threads=1
            )
        )
        medians = [
            np.median(
                [evolved(problem, case, named(name), seed) for seed in range(1, options.seeds + 1)]
            )
            for name in METHODS
        ]
        values = (case.published_median, case.published_best, *medians, case.hypervolume(front))
        rows.append(
            [", ".join(case.ranges), len(front), *(f"{v:.4f}" for v in values), f"{seconds:.1f}"]
        )
    header = ["Terms", "Points", "Published median", "Published best"]
    header += [*(f"`{name}`" for name in METHODS), "`auto`", "`auto`, s"]
    publish("fronts", table(header, rows), write=options.write)


if __name__ == "__main__":
    main()
