"""What a load flow's figures leave unsaid, although it has converged."""

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.typing import Floats
from opfcore.flow._grid import build_grid, sum_by_bus
from opfcore.network import ISOLATED, Network, find_topology

# In p.u. An optimal power flow's answer may stand this far beyond a limit.
_REACTIVE_TOLERANCE = 1e-6


def unserved_note(
    network: Network, pd: Floats | None = None, qd: Floats | None = None
) -> tuple[str, ...]:
    """A note on the load at isolated buses, if there is any. Loads may have a row per scenario."""
    buses = network.buses
    isolated = buses.kind == ISOLATED
    if not isolated.any():
        return ()
    mw = np.atleast_2d(buses.pd if pd is None else pd)[:, isolated]
    mvar = np.atleast_2d(buses.qd if qd is None else qd)[:, isolated]
    numbers = buses.number[isolated][mw.any(axis=0) | mvar.any(axis=0)]
    if not (len(numbers) and len(mw) and len(mvar)):
        return ()
    amounts = [_amount(mw.sum(axis=1), "MW")]
    if mvar.any():
        amounts.append(_amount(mvar.sum(axis=1), "MVAr"))
    return (
        f"Unserved load: {' and '.join(amounts)} at bus {listed(numbers, most=50)}, marked as "
        "isolated (type 4). It is left out of every figure.",
    )


def _amount(totals: Floats, unit: str) -> str:
    low, high = totals.min(), totals.max()
    return f"{low:.6g} {unit}" if low == high else f"{low:.6g} to {high:.6g} {unit}"


def reactive_note(network: Network, qg: Floats) -> tuple[str, ...]:
    """A note on the generators whose output ``qg`` lies beyond their reactive limits."""
    generators, grid = network.generators, network._derived(build_grid)
    excess = np.maximum(qg - generators.q_max, generators.q_min - qg)
    live = network._derived(find_topology).live_generator
    beyond = live & (excess > _REACTIVE_TOLERANCE * network.base_mva)
    if not beyond.any():
        return ()
    named = listed(
        (
            f"{generators._label(row)} gives {qg[row]:.5g} MVAr "
            f"(range {generators.q_min[row]:g} to {generators.q_max[row]:g})"
            for row in sorted(np.flatnonzero(beyond).tolist(), key=lambda row: -excess[row])
        ),
        most=5,
    )
    pv_rows = grid.order[grid.controlled[grid.n_slack :]]
    remedy = " The option switch_pv_to_pq (--switch-pv-to-pq) keeps PV buses within their limits."
    can_switch = sum_by_bus(network, np.where(beyond, 1.0, 0.0))[pv_rows].any()
    return (f"Beyond reactive limits: {named}.{remedy if can_switch else ''}",)
