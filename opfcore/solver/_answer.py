"""What a way of solving hands back to ``solve``."""

from dataclasses import dataclass

from opfcore._support.typing import Floats
from opfcore.algorithms import Search
from opfcore.problems import Audit, Problem
from opfcore.solver._result import Result, make_result


@dataclass(frozen=True, eq=False)
class Answer:
    audit: Audit
    stages: tuple[str, ...]
    prices: Floats | None = None
    multipliers: tuple[float, ...] | None = None

    def as_result(self, problem: Problem, search: Search, algorithm: str) -> Result:
        return make_result(
            problem,
            self.audit,
            algorithm=algorithm,
            seed=search.seed,
            evaluations=search.evaluations,
            seconds=search.seconds,
            history=search.history,
            stages=self.stages,
            stopped=search.stop_reason or "finished",
            prices=self.prices,
            multipliers=self.multipliers,
        )


def best_of_search(problem: Problem, search: Search, stages: tuple[str, ...]) -> Answer:
    return Answer(problem.audit(problem.decode(search.best.x[0])), stages)
