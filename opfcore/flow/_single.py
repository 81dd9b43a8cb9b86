"""One load flow, where the answer matters more than the time."""

import numpy as np

from opfcore._support.checks import finite_number, flag
from opfcore._support.typing import Complexes
from opfcore.flow._flow import Flow
from opfcore.flow._grid import build_grid
from opfcore.flow._kernel import (
    TOLERANCE,
    NewtonOptions,
    in_file_order,
    single_newton,
    single_options,
)
from opfcore.flow._starts import dc_start, first_start, flat_start
from opfcore.network import Network, require_network

_USUAL_OPTIONS = single_options(TOLERANCE, False)


def load_flow(
    network: Network, *, tolerance: float = TOLERANCE, switch_pv_to_pq: bool = False
) -> Flow:
    """Solve a network's AC load flow by Newton-Raphson.

    It starts from the voltages in the bus table. If that fails, it starts from a DC load flow.
    Then it tries a damped, pivoting solver from both of these and from a flat start. If there is no
    solution, no exception is raised: ``converged`` is false, and ``notes`` say what to check.

    ``tolerance`` is the largest power mismatch in p.u. With ``switch_pv_to_pq``, the PV bus
    furthest outside its reactive range is fixed at that limit and lets go of its voltage, until
    none is outside. A reference bus never switches, and no bus switches back.

    >>> flow = opfcore.load_flow(opfcore.study("feeder33/switches").problem.network)
    >>> flow.converged, round(flow.loss, 6)
    (True, 0.202677)
    """
    require_network(network)
    if tolerance is TOLERANCE and switch_pv_to_pq is False:
        return _solve(network, _USUAL_OPTIONS, None)
    options = single_options(checked_tolerance(tolerance), flag("switch_pv_to_pq", switch_pv_to_pq))
    return _solve(network, options, None)


def solve_from(network: Network, start: Complexes | None, switching: bool) -> Flow:
    """:func:`load_flow`, first from ``start``, which has one voltage per bus in file order."""
    if start is not None:
        start = start[network._derived(build_grid).order]
    return _solve(network, single_options(TOLERANCE, switching), start)


def operating_flow(network: Network, switching: bool = False) -> Flow:
    """:func:`load_flow`, but a collapsed solution stands only if a DC start finds no sound one."""
    flow = solve_from(network, None, switching)
    if not (flow.converged and flow._doubts):
        return flow
    with np.errstate(all="ignore"):
        start = dc_start(network._derived(build_grid))
    again = _solve(network, single_options(TOLERANCE, switching), start)
    return again if again.converged and not again._doubts else flow


def voltages_from_flat_start(network: Network) -> Complexes | None:
    """Where plain Newton-Raphson ends from 1 p.u. and one angle, if it converges."""
    start = flat_start(network._derived(build_grid))
    return network._derived(single_newton).solve_one(_USUAL_OPTIONS, start)[1]


def checked_tolerance(tolerance: float) -> float:
    return finite_number("tolerance", tolerance, 1e-14, 1e-2)


def _solve(network: Network, options: NewtonOptions, start: Complexes | None) -> Flow:
    newton = network._derived(single_newton)
    iterations, voltage, switched = newton.solve_one(options, start)
    if voltage is not None:
        return Flow(network, voltage, iterations, switched)
    with np.errstate(all="ignore"):
        from_dc = dc_start(newton.grid)
    iterations, voltage, switched = newton.solve_one(options, from_dc)
    if voltage is not None and not (flow := Flow(network, voltage, iterations, switched))._doubts:
        return flow
    return _solve_slowly(network, options, start, from_dc)


def _solve_slowly(
    network: Network, options: NewtonOptions, start: Complexes | None, from_dc: Complexes
) -> Flow:
    from opfcore.flow._pivoting import solve_pivoting

    grid = network._derived(build_grid)
    tolerance, switching = options.tolerance, options.switching
    attempts = []
    with np.errstate(all="ignore"):
        first = network._derived(first_start) if start is None else start
        for guess in (first, from_dc, flat_start(grid)):
            attempt = solve_pivoting(grid, guess, tolerance, switching)
            if attempt.converged:
                voltage = in_file_order(grid, attempt.voltage)
                return Flow(network, voltage, attempt.iterations, attempt.switched)
            attempts.append(attempt)
    nearest = min(attempts, key=lambda each: np.nan_to_num(each.mismatch.max(), nan=np.inf))
    voltage = np.full(len(network.buses), complex(np.nan, np.nan))
    return Flow(network, voltage, nearest.iterations, None, failure=nearest)
