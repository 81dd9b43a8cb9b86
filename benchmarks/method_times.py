"""The time per evaluation of every named method on ieee30/cost, against C2oDE's."""

import math
import time

import opfcore
from benchmarks.harness import arguments, publish, table
from opfcore.algorithms import Search
from opfcore.algorithms._registry import ALGORITHMS

EVALUATIONS, BASE = 30_000, "c2ode-fr-ecm"
# A run that takes more seconds than this is not repeated.
ONCE_ABOVE = 1.0


class Metered(opfcore.Problem):
    """A problem that counts its batches and the time spent on them."""

    decode = encode = audit = None

    def __init__(self, problem):
        self.problem, self.batches, self.seconds = problem, 0, 0.0
        self.lower, self.upper, self.step = problem.lower, problem.upper, problem.step
        self.constraint_names = problem.constraint_names

    def evaluate(self, candidates, *, threads=None):
        began = time.perf_counter()
        scores = self.problem.evaluate(candidates, threads=threads)
        self.seconds += time.perf_counter() - began
        self.batches += 1
        return scores


def seconds(problem, name: str, clock=time.process_time) -> float:
    search = Search(problem, evaluations=EVALUATIONS, seed=1, threads=1)
    began = clock()
    search.run(ALGORITHMS[name])
    return clock() - began


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    problem = opfcore.study("ieee30/cost").problem
    best = dict.fromkeys(ALGORITHMS, math.inf)
    for _ in range(options.rounds):
        for name in ALGORITHMS:
            if not ONCE_ABOVE < best[name] < math.inf:
                best[name] = min(best[name], seconds(problem, name))
    rows = []
    for name in sorted(best, key=best.get):
        metered = Metered(problem)
        whole = seconds(metered, name, time.perf_counter)
        rows.append(
            (
                f"`{name}`",
                f"{EVALUATIONS / metered.batches:.0f}",
                f"{1e6 * best[name] / EVALUATIONS:.2f}",
                f"{1 - metered.seconds / whole:.0%}",
                f"{best[name] / best[BASE]:.2f}",
            )
        )
    header = ["Method", "Mean batch", "µs per evaluation", "Of which search", "Against C2oDE"]
    publish("method-times", table(header, rows), write=options.write)


if __name__ == "__main__":
    main()
