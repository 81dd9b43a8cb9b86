"""Choose between the compiled interior-point method and Ipopt."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Literal, TypeAlias

from opfcore._support.typing import Floats
from opfcore.nlp._interior import InteriorPoint
from opfcore.nlp._interrupts import holding_errors
from opfcore.nlp._iterate import Iterate, Trust
from opfcore.nlp._ordering import TooDenseError
from opfcore.nlp._program import Program

if TYPE_CHECKING:
    from opfcore.nlp._ipopt import Ipopt

#: ``"auto"`` is the compiled method, with Ipopt where that fails.
LocalSolver: TypeAlias = Literal["auto", "ipopt"]

# The compiled method's second try, before Ipopt.
_RETRY: dict[Trust, Trust] = {"cold": "patient", "near": "cold", "warm": "near"}
# A cold solve this long has crossed a region that is far from convex, and may have stopped at a
# poor optimum. A second solve from there, which first moves off the limits, can find a better one.
_LONG_SOLVE = 100


class Solvers:
    """Both solvers of one program. Threads may share it. Ipopt is loaded only if it is needed."""

    def __init__(self, program: Program, choice: LocalSolver) -> None:
        self._program, self._lock = program, threading.Lock()
        self._ipopt: Ipopt | None = None
        self.compiled: InteriorPoint | None = None
        if choice == "auto":
            with suppress(TooDenseError):
                self.compiled = InteriorPoint(program)

    def ipopt(self) -> "Ipopt":
        with self._lock:
            if self._ipopt is None:
                with holding_errors():
                    from opfcore.nlp._ipopt import Ipopt
                self._ipopt = Ipopt(self._program)
            return self._ipopt

    def rows(self, x: Floats) -> Floats:
        """The value of every row."""
        return (self.compiled or self.ipopt()).rows(x)

    def run(
        self,
        start: Floats | Iterate,
        variable_range: Floats,
        row_range: Floats,
        trust: Trust,
        go_on: Callable[[], bool],
        *,
        persist: bool = True,
        cutoff: float = math.inf,
    ) -> Iterate:
        """With ``persist``, a failure is followed by a second try and then by Ipopt.

        A verdict of infeasibility stands, unless the solve is ``"patient"``. A warm solve only
        tests a move, so Ipopt is not worth its time there. The first try may end early, not
        converged, once its optimum is clearly above the objective ``cutoff``.
        """
        ranges = variable_range, row_range
        if self.compiled is None:
            return self.ipopt().run(start, *ranges, trust, go_on)
        found = self.compiled.run(start, *ranges, trust, go_on, cutoff)
        if found.converged and persist and trust == "cold" and found.iterations > _LONG_SOLVE:
            again = self.compiled.run(found.x, *ranges, "near", go_on)
            better = again.converged and again.objective < found.objective
            return again.after(found) if better else found.after(again)
        if found.converged or found.cut_off or not persist or trust == "feasible":
            return found
        x = start.x if isinstance(start, Iterate) else start
        if trust in _RETRY and (trust == "cold" or not found.infeasible) and go_on():
            found = self.compiled.run(x, *ranges, _RETRY[trust], go_on).after(found)
        settled = found.converged or (found.infeasible and trust != "patient")
        if not settled and trust != "warm" and go_on():
            found = self.ipopt().run(x, *ranges, trust, go_on).after(found)
        return found
