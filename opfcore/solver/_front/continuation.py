"""Moving along the front of a smooth problem: one prepared model, solved again for each aim."""

from collections.abc import Callable

from opfcore.nlp import Checked, Goal, Point, Refiner
from opfcore.problems import Audit
from opfcore.problems.opf import OptimalPowerFlow


class Continuation:
    """A local solver that starts from a point of the front, warm if it found that point itself."""

    def __init__(self, problem: OptimalPowerFlow, go_on: Callable[[], bool], goal: Goal) -> None:
        self._problem, self._refiner = problem, Refiner(problem, go_on, goal)
        # By the identity of their controls, which an audit shares with the result made from it.
        self._found: dict[int, Checked] = {}

    @property
    def applies(self) -> bool:
        """Discrete settings differ from point to point, and need the whole default solver."""
        return not self._refiner.model().choices

    def solve(self, goal: Goal, start: Audit) -> Audit | None:
        """The audit of a local optimum of ``goal``, or ``None`` if none was reached."""
        refiner = self._refiner
        refiner.aim_at(goal)
        known = self._found.get(id(start.controls))
        point: Point | None = None if known is None else known.solution
        if point is None:
            point = refiner.point_at(refiner.check(self._problem.encode(start.controls)))
        solution = refiner.solve(point, (), "warm")
        if not solution.iterate.converged:
            solution = refiner.solve(point, (), "cold")
        checked = refiner.confirm(solution)
        if not checked.optimal:
            return None
        self._found[id(checked.audit.controls)] = checked
        return checked.audit
