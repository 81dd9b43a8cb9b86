"""One load flow, where the answer matters more than the time."""

import numpy as np

from opfcore._support.checks import finite_number, flag
from opfcore._support.typing import Complexes
from opfcore.flow._flow import Flow
from opfcore.flow._grid import build_grid
from opfcore.flow._kernel import TOLERANCE, in_file_order, lone_newton, lone_settings
from opfcore.network import Network, require_network

_USUAL_SETTINGS = lone_settings(TOLERANCE, False)


def load_flow(
    network: Network, *, tolerance: float = TOLERANCE, switch_pv_to_pq: bool = False
) -> Flow:
    """Solve a network's AC load flow by Newton-Raphson.

    It starts from the voltages in the bus table. If that fails, it tries again with a damped,
    pivoting solver from there, from a DC load flow and from a flat start. Finding no solution is
    no error: ``converged`` is false, and ``notes`` say what to check.

    ``tolerance`` is the largest power mismatch in p.u. With ``switch_pv_to_pq``, the PV bus
    furthest outside its reactive range is fixed at that limit and lets go of its voltage, until
    none is outside. A reference bus never switches, and no bus switches back.

    >>> flow = opfcore.load_flow(opfcore.study("feeder33/switches").problem.network)
    >>> flow.converged, round(flow.loss, 6)
    (True, 0.202677)
    """
    require_network(network)
    if tolerance is TOLERANCE and switch_pv_to_pq is False:
        return _solve(network, _USUAL_SETTINGS, None)
    settings = lone_settings(checked_tolerance(tolerance), flag("switch_pv_to_pq", switch_pv_to_pq))
    return _solve(network, settings, None)


def solve_from(network: Network, start: Complexes | None, switching: bool) -> Flow:
    """:func:`load_flow`, first from ``start``, which has one voltage per bus in file order."""
    if start is not None:
        start = start[network._derived(build_grid).order]
    return _solve(network, lone_settings(TOLERANCE, switching), start)


def operating_flow(network: Network, switching: bool = False) -> Flow:
    """:func:`load_flow`, but a collapsed solution stands only if a DC start finds no sound one."""
    flow = solve_from(network, None, switching)
    if not (flow.converged and flow.notes):
        return flow
    from opfcore.flow._starts import dc_start

    with np.errstate(all="ignore"):
        start = dc_start(network._derived(build_grid))
    again = _solve(network, lone_settings(TOLERANCE, switching), start)
    return again if again.converged and not again.notes else flow


def checked_tolerance(tolerance: float) -> float:
    return finite_number("tolerance", tolerance, 1e-14, 1e-2)


def _solve(network: Network, settings: dict[str, float], start: Complexes | None) -> Flow:
    iterations, voltage, switched = network._derived(lone_newton).solve_one(settings, start)
    if voltage is None:
        return _solve_slowly(network, settings, start)
    return Flow(network, voltage, iterations, switched)


def _solve_slowly(network: Network, settings: dict[str, float], start: Complexes | None) -> Flow:
    from opfcore.flow._pivoting import solve_pivoting
    from opfcore.flow._starts import dc_start, flat_start

    grid = network._derived(build_grid)
    tolerance, switching = settings["tolerance"], bool(settings["switching"])
    attempts = []
    with np.errstate(all="ignore"):
        for guess in (grid.start if start is None else start, dc_start(grid), flat_start(grid)):
            attempt = solve_pivoting(grid, guess, tolerance, switching)
            if attempt.converged:
                voltage = in_file_order(grid, attempt.voltage)
                return Flow(network, voltage, attempt.iterations, attempt.switched)
            attempts.append(attempt)
    nearest = min(attempts, key=lambda each: np.nan_to_num(each.mismatch.max(), nan=np.inf))
    voltage = np.full(len(network.buses), complex(np.nan, np.nan))
    return Flow(network, voltage, nearest.iterations, None, failure=nearest)
