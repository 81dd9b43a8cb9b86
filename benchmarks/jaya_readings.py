"""Two readings of M-Jaya and SCM-MJ beside Table 6.3 of Gupta's thesis, at its settings."""

from statistics import mean

import opfcore
from benchmarks.harness import arguments, publish, table
from opfcore.algorithms import SCMMJ, MJaya

#: The thesis's mean results, as it prints them.
PRINTED = {
    MJaya: {"f1": "0.0088", "f4": "30.013", "f5": "627.31", "f6": "0.0455", "f9": "1445.3"},
    SCMMJ: {"f1": "0.0000", "f4": "0.0000", "f5": "188.71", "f6": "2.5e-07", "f9": "0.0000"},
}
SEEDS = (1, 2, 3)


def mean_result(function: str, method: MJaya) -> str:
    problem = opfcore.benchmark_function(function, 200)
    results = (opfcore.solve(problem, method, evaluations=500_000, seed=seed) for seed in SEEDS)
    return f"{mean(result.objective for result in results):.3g}"


def main() -> None:
    options = arguments(__doc__).parse_args()
    rows = [
        (
            f"`{kind.name}`",
            f"`{function}`",
            printed,
            mean_result(function, kind(population_size=100, sign_per="generation")),
            mean_result(function, kind(population_size=100, sign_per="variable")),
        )
        for kind, results in PRINTED.items()
        for function, printed in results.items()
    ]
    header = ("Method", "Function", "Thesis", "Sign per generation", "Sign per variable")
    setting = f"Means of {len(SEEDS)} runs with 200 variables, 100 members and 500,000 evaluations."
    publish("jaya_readings", f"{table(header, rows)}\n\n{setting}", write=options.write)


if __name__ == "__main__":
    main()
