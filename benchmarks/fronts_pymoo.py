"""NSGA-II and MOEA/D beside pymoo's: their fronts on four test problems, and their speed.

pymoo's MOEA/D evaluates one point at a time, and takes most of the two minutes. With
``--speed``, only the times are measured, which takes a few seconds.
"""

from functools import partial

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import opfcore
from benchmarks.harness import arguments, processor_time, publish, table
from opfcore import algorithms
from opfcore.algorithms.operators import even_weights
from tests.support.front_problems import dtlz2, zdt

EVALUATIONS = 10_000


def ours(problem, terms, method, seed: int):
    search = algorithms.Search(problem, terms=terms, evaluations=EVALUATIONS, seed=seed, threads=1)
    return search.run(method).objectives


def theirs(problem, optimiser, seed: int):
    return minimize(problem, optimiser, ("n_eval", EVALUATIONS), seed=seed).F


def quality(name: str, problem, front, seeds: int) -> list[str]:
    terms = [*problem.objective]
    size = 100 if len(terms) == 2 else 91
    runs = (
        partial(ours, problem, terms, algorithms.NSGA2(population_size=size)),
        partial(theirs, get_problem(name), NSGA2(size)),
        partial(ours, problem, terms, algorithms.MOEAD(population_size=size)),
        partial(theirs, get_problem(name), MOEAD(even_weights(len(terms), size))),
    )
    distances = [
        [opfcore.indicators.igd_plus(run(seed), front) for seed in range(1, seeds + 1)]
        for run in runs
    ]
    return [name.upper(), *(f"{median:.4f}" for median in np.median(distances, axis=1))]


def speed() -> str:
    problem, terms = opfcore.study("ieee30/cost").problem, ["cost", "emission"]
    runs = (
        partial(ours, problem, terms, algorithms.NSGA2(), 1),
        partial(theirs, opfcore.adapters.for_pymoo(problem, terms=terms, threads=1), NSGA2(100), 1),
        partial(ours, problem, terms, algorithms.MOEAD(), 1),
    )
    seconds = np.min([[processor_time(run)[0] for run in runs] for _ in range(3)], axis=0)
    rows = [
        (name, f"{1e6 * each / EVALUATIONS:.1f}", f"{seconds[1] / each:.1f}")
        for name, each in zip(("`nsga2`", "pymoo's NSGA-II", "`moead`"), seconds, strict=True)
    ]
    return table(["Method", "µs per evaluation", "Times as fast as pymoo's NSGA-II"], rows)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--speed", action="store_true", help="measure the times only")
    options = parser.parse_args()
    if options.speed:
        publish("fronts-speed", speed(), write=options.write)
        return
    problems = {"zdt1": zdt(1), "zdt2": zdt(2), "zdt3": zdt(3), "dtlz2": dtlz2()}
    rows = [quality(name, *pair, options.seeds) for name, pair in problems.items()]
    header = [
        f"{EVALUATIONS:,} evaluations",
        "`nsga2`",
        "pymoo's NSGA-II",
        "`moead`",
        "pymoo's MOEA/D",
    ]
    publish("fronts-pymoo", table(header, rows), write=options.write)


if __name__ == "__main__":
    main()
