"""The default solver on the studies of reactive dispatch and FACTS, and the cost of a device."""

from functools import partial

import numpy as np

import opfcore
from benchmarks import harness
from benchmarks.feeder_solver import CLOSE, SEEDS, run


def study_row(name):
    study = opfcore.study(name)
    objectives, (_, flows) = run(study.problem, SEEDS)
    close = (objectives <= study.reference * (1 + CLOSE)).sum()
    values = (f"{value:.7g}" for value in (study.reference, objectives.max()))
    return [f"`{name}`", *values, f"{close} of {len(SEEDS)}", flows]


def scoring(name):
    problem = opfcore.study(name).problem
    shape = (2048, len(problem.lower))
    candidates = np.random.default_rng(1).uniform(problem.lower, problem.upper, shape)
    return partial(problem.evaluate, candidates, threads=1)


def main():
    options = harness.arguments(__doc__).parse_args()
    studies = harness.table(
        [
            "Study",
            "Best known",
            "Worst seed",
            f"Within {CLOSE:.2%}",
            "Longest run, in PYPOWER load flows",
        ],
        [study_row(name) for name in opfcore.list_studies() if name.startswith(("orpd", "facts"))],
    )
    sited, plain = harness.best_times(scoring("facts30/cost"), scoring("ieee30/cost"), rounds=30)
    ratio = (
        f"With six devices at chosen sites, an evaluation of `facts30/cost` takes {sited / plain:.2f} "
        "times as long as one of `ieee30/cost`."
    )
    harness.publish("devices", f"{studies}\n\n{ratio}", write=options.write)


if __name__ == "__main__":
    main()
