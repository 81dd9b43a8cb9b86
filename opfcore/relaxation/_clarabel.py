"""Solve a cone program with Clarabel, and verify what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from opfcore._support.extras import import_extra
from opfcore._support.typing import Floats
from opfcore.relaxation._affine import Affine
from opfcore.relaxation._certificate import verified_bound
from opfcore.relaxation._program import NO_LIMIT, ConeProgram, Cones

# If the proof loses a larger share of the solver's value, the program is solved with a margin.
_ACCEPTED_LOSS = 1e-4
_MARGINS = (0.0, 1e-8, 1e-6)
_ENDED_NEAR_OPTIMUM = ("Solved", "AlmostSolved", "InsufficientProgress", "NumericalError")


@dataclass(frozen=True, eq=False)
class Outcome:
    #: Verified. It is ``inf`` if no point is feasible, and ``-inf`` if nothing was proved.
    bound: float
    #: Where Clarabel ended, and its word for why. Neither is verified.
    x: Floats
    status: str


def minimise(program: ConeProgram, go_on: Callable[[], bool]) -> Outcome:
    """``go_on`` is asked at every iteration.

    A variable without an upper limit spoils the proof if its slope in the Lagrangian is negative,
    however slightly. A margin taken off its cost for the solver leaves that slope positive.
    """
    slopes = program.objective.widened(len(program.lower)).toarray()[0]
    scale = max(np.abs(slopes[1:]).max(), program.squares.max()) or 1.0
    open_side = (program.upper > NO_LIMIT).astype(float) - (program.lower < -NO_LIMIT)
    outcomes = []
    for margin in _MARGINS:
        found = _run(program, program.squares / scale, slopes / scale - margin * open_side, go_on)
        status, multipliers = str(found.status), np.array(found.z)
        if verified_bound(program, multipliers, weight=0.0) > 0:
            bound = np.inf
        else:
            bound = verified_bound(program, scale * multipliers)
        outcomes.append(Outcome(bound, np.append(1.0, found.x), status))
        claimed = scale * found.obj_val_dual + slopes[0]
        tight = claimed - bound <= _ACCEPTED_LOSS * abs(claimed) + 1e-7 * scale
        retried = margin > 0 and bound > -np.inf
        if tight or retried or status not in _ENDED_NEAR_OPTIMUM or not open_side.any():
            break
    return max(outcomes, key=lambda outcome: outcome.bound)


def _run(program: ConeProgram, squares: Floats, slopes: Floats, go_on: Callable[[], bool]) -> Any:
    clarabel = import_extra("clarabel", extra="bound", purpose="A lower bound")
    rows = Affine.joined([cones.rows for cones in program.cones]).widened(len(slopes)).tocsc()
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.chordal_decomposition_enable = False
    # Threads would change the order of sums, and with it the last digits.
    settings.max_threads = 1
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(2 * squares[1:])),
        slopes[1:],
        sparse.csc_matrix(-rows[:, 1:]),
        rows[:, [0]].toarray().ravel(),
        [cone for cones in program.cones for cone in _declared(clarabel, cones)],
        settings,
    )
    raised: list[BaseException] = []

    def must_stop(_: object) -> bool:
        # Clarabel would print an exception, Ctrl-C included, and go on.
        try:
            return not go_on()
        except BaseException as error:
            raised.append(error)
            return True

    solver.set_termination_callback(must_stop)
    found = solver.solve()
    if raised:
        raise raised[0]
    return found


def _declared(clarabel: Any, cones: Cones) -> list[Any]:
    count, size = len(cones.rows), cones.size
    if cones.kind == "zero":
        return [clarabel.ZeroConeT(count)]
    if cones.kind == "nonnegative":
        return [clarabel.NonnegativeConeT(count)]
    if cones.kind == "second order":
        return [clarabel.SecondOrderConeT(size)] * (count // size)
    return [clarabel.PSDTriangleConeT(size)] * (2 * count // (size * (size + 1)))
