"""The power that devices supply at buses, with their sizes, steps and sites relaxed.

A device whose site is to be chosen is spread over its sites, in shares that add up to 1.
"""

import numpy as np

from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.flow import Action
from opfcore.nlp import wires_in_pu
from opfcore.parts import GIVEN
from opfcore.problems import FEASIBILITY_TOLERANCE
from opfcore.problems.opf import OptimalPowerFlow
from opfcore.relaxation._affine import Affine
from opfcore.relaxation._program import NO_LIMIT, ConeProgram

# What a device supplies for each p.u. of an action. An admittance's supply also goes with w.
_POWERS = {Action.ACTIVE_POWER: 1 + 0j, Action.REACTIVE_POWER: 1j}
_ADMITTANCES = {Action.CONDUCTANCE: -1 + 0j, Action.SUSCEPTANCE: 1j}
_ON_BRANCHES = (Action.RESISTANCE, Action.REACTANCE, Action.RATIO, Action.SHIFT)


def require_convex_devices(problem: OptimalPowerFlow, ranges: dict[Action, Floats]) -> None:
    devices = problem._layout.devices
    if devices.derived:
        control = devices.derived[0][0].control
        reason = f"the effect of the {control._at()} is not linear in its variables"
    elif not np.isin(devices.wires.action, [*_POWERS, *_ADMITTANCES, *_ON_BRANCHES]).all():
        reason = "a device changes something other than a power, an admittance or a branch"
    elif (ranges[Action.RATIO] <= 0).any():
        reason = "devices can bring a transformer's ratio to 0"
    else:
        return
    raise InputError(f"There is no lower bound for {problem.name}: {reason}.")


def supplied(program: ConeProgram, problem: OptimalPowerFlow, w: Affine) -> Affine:
    """P + jQ in p.u., by bus. ``w`` holds the squares of the buses' voltages."""
    layout = problem._layout
    wires, (scale, offset) = layout.devices.wires, wires_in_pu(layout)
    slack = FEASIBILITY_TOLERANCE * layout.unit
    bounds = np.array([layout.lower - slack, layout.upper + slack])
    at_bus = np.flatnonzero(~np.isin(wires.action, _ON_BRANCHES))
    action, column, bus = wires.action[at_bus], wires.column[at_bus], wires.row[at_bus]
    site_column, option = wires.site_column[at_bus], wires.option[at_bus]
    scale, offset = scale[at_bus], offset[at_bus]
    chosen = site_column != GIVEN
    sites, site = np.unique([site_column, option * chosen], axis=1, return_inverse=True)
    to_choose = np.flatnonzero(sites[0] != GIVEN)
    shares = program.variables(np.zeros(len(to_choose)), 1)
    program.between(shares.summed_into(sites[0, to_choose], len(layout.lower)), -np.inf, 1)
    present = (shares.summed_into(to_choose, sites.shape[1]) + (sites[0] == GIVEN))[site.ravel()]

    # Wires of one variable at one site share its value, which keeps a power factor.
    power = np.flatnonzero(np.isin(action, list(_POWERS)))
    keys = [column[power], site.ravel()[power]]
    _, first, same = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    values = program.multiples(present[power[first]], *bounds[:, column[power[first]]])
    amounts = scale[power] * values[same.ravel()] + offset[power] * present[power]
    total: Affine = (amounts * [_POWERS[each] for each in action[power]]).summed_into(
        bus[power], len(w)
    )

    shunt = np.flatnonzero(np.isin(action, list(_ADMITTANCES)))
    ends = np.sort(scale[shunt] * bounds[:, column[shunt]] + offset[shunt], axis=0)
    spread = chosen[shunt]
    ends[:, spread] = np.minimum(ends[0, spread], 0), np.maximum(ends[1, spread], 0)
    amounts, most_w = program.multiples(w[bus[shunt]], *ends), program.range_of(w[bus[shunt]])[1]
    capped = spread & (most_w < NO_LIMIT)
    for side, end in zip((1, -1), ends[:, capped] * most_w[capped], strict=True):
        program.between(side * (amounts[capped] - end * present[shunt[capped]]), 0, np.inf)
    directions = [_ADMITTANCES[each] for each in action[shunt]]
    total += (amounts * directions).summed_into(bus[shunt], len(w))
    return total
