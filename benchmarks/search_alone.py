"""Which method does best where search must work alone: the leading ones on many problems."""

import numpy as np
from scipy.stats import rankdata

import opfcore
from benchmarks.default_solver import transmission_studies
from benchmarks.harness import arguments, publish, table
from benchmarks.seeds import objectives

METHODS = ("lshade", "mode", "jade", "ude", "ie-jade", "de", "c2ode-fr-ecm")
EVALUATIONS, SEEDS = 15_000, 3


def main() -> None:
    write = arguments(__doc__).parse_args().write
    studies = transmission_studies()[::2] + [
        opfcore.study(n) for n in opfcore.list_studies("dispatch*")
    ]
    values = np.array(
        [[objectives(study, method, EVALUATIONS, SEEDS) for method in METHODS] for study in studies]
    )
    gaps = np.median(values, axis=2) / [[study.reference] for study in studies] - 1
    ranks = rankdata(gaps, axis=1).mean(axis=0)
    rows = [
        [
            f"`{METHODS[column]}`",
            f"{ranks[column]:.1f}",
            f"{np.median(gaps[:, column]):.4%}",
            f"{np.isfinite(values[:, column]).sum()} of {values[:, column].size}",
        ]
        for column in np.argsort(ranks)
    ]
    header = ["method", f"mean rank on {len(studies)} studies", "median gap", "feasible runs"]
    publish("search_alone", table(header, rows), write=write)


if __name__ == "__main__":
    main()
