"""The same controls can have more than one load flow solution. Tell them apart, and say so."""

import dataclasses

import numpy as np

from opfcore._support.typing import Complexes
from opfcore.flow import voltages_from_flat_start
from opfcore.network import find_topology
from opfcore.problems._audit import Audit, bus_voltages

# Solutions whose voltages are all this near, in p.u., are the same one.
_SAME_VOLTAGE = 1e-4


def is_at(audit: Audit, voltage: Complexes) -> bool:
    """Whether an audit's load flow has these bus voltages."""
    if audit.network is None:
        return False
    live = audit.network._derived(find_topology).live_bus
    return bool(np.abs(bus_voltages(audit.network) - voltage)[live].max() < _SAME_VOLTAGE)


def better_solution(usual: Audit, restarted: Audit) -> Audit:
    """``usual`` began at the case's voltages. The other counts only if it is another, better one.

    It then says so, since someone who has only the controls would get different figures.
    """
    if restarted.network is None or is_at(usual, bus_voltages(restarted.network)):
        return usual
    if usual.network is not None and _rank(usual) <= _rank(restarted):
        return usual
    note = (
        "This load flow started from the solver's voltages. From those in the case's bus table, "
        f"the same controls give {'another, worse' if usual.converged else 'no'} solution. "
        "To repeat these figures, audit the saved result or start from the solved case."
    )
    return dataclasses.replace(restarted, notes=(*restarted.notes, note))


def with_flat_start_note(audit: Audit) -> Audit:
    """The audit of an optimal power flow, with a note if a flat start reaches another solution."""
    if audit.network is None:
        return audit
    voltage = voltages_from_flat_start(audit.network)
    if voltage is None or is_at(audit, voltage):
        return audit
    note = (
        "From a flat start, the same controls give another load flow solution. The saved result "
        "and the solved case hold the voltages of this one."
    )
    return dataclasses.replace(audit, notes=(*audit.notes, note))


def _rank(audit: Audit) -> tuple[float, float]:
    return sum(check.excess_pu for check in audit.violations), audit.objective
