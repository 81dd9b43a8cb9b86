"""Choose between two load flow solutions of the same controls."""

import dataclasses

import numpy as np

from opfcore.problems._audit import Audit

# Solutions whose magnitudes are all this near, in p.u., are the same one.
_SAME_VOLTAGE = 1e-4


def better_solution(usual: Audit, restarted: Audit) -> Audit:
    """``usual`` began at the case's voltages. The other counts only if it breaks limits by less.

    It then says so, since someone who has only the controls would get different figures.
    """
    if restarted.network is None:
        return usual
    if usual.network is not None:
        apart = np.abs(usual.network.buses.vm - restarted.network.buses.vm).max()
        if apart < _SAME_VOLTAGE or _excess(usual) <= _excess(restarted):
            return usual
    note = (
        "This load flow started from the solver's voltages. From those in the case's bus table, "
        f"the same controls give {'another, worse' if usual.converged else 'no'} solution. "
        "To repeat these figures, audit the saved result or start from the solved case."
    )
    return dataclasses.replace(restarted, notes=(*restarted.notes, note))


def _excess(audit: Audit) -> float:
    return sum(check.excess_pu for check in audit.violations)
