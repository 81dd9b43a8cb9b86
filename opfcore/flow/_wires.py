"""How the columns of a batch act on a network, in the user's units and file rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opfcore._core.flow_model import Action as Action
from opfcore._support.typing import Floats, Ints

#: The actions whose rows are those of the branch table.
BRANCH_ACTIONS = (Action.RESISTANCE, Action.REACTANCE, Action.RATIO, Action.SHIFT, Action.STATUS)


class Wires(NamedTuple):
    """Each wire adds ``scale * (input[column] - origin) + offset`` to one value of the network.

    The fields broadcast against each other, and wires on the same value add up.

    ============================ ====== ======================================================
    Action                       Rows   The value that is added to
    ============================ ====== ======================================================
    ACTIVE_POWER, REACTIVE_POWER buses  the constant power injected, MW or MVAr
    ACTIVE_LOAD, REACTIVE_LOAD   buses  ``pd`` or ``qd``, which may depend on the voltage
    LOAD_FACTOR                  unused a factor of 1 on the network's own ``pd`` and ``qd``
    CONDUCTANCE, SUSCEPTANCE     buses  ``gs`` or ``bs``, MW or MVAr at 1 p.u.
    SETPOINT                     buses  the voltage set point of a PV or slack bus, p.u.
    RESISTANCE, REACTANCE        branch ``r`` or ``x``, p.u.
    RATIO                        branch the turns ratio, which is 1 where the table has 0
    SHIFT                        branch the phase shift, degrees
    STATUS                       branch a status of 1, so that -1 takes the branch out
    ============================ ====== ======================================================

    A wire with ``site_column >= 0`` acts only where ``round(input[site_column]) == option``. So a
    device whose site is to be chosen has one wire for each allowed site.
    """

    action: Action
    columns: ArrayLike
    rows: ArrayLike
    origin: ArrayLike = 0.0
    scale: ArrayLike = 1.0
    offset: ArrayLike = 0.0
    site_column: ArrayLike = -1
    option: ArrayLike = 0


class WireTable(NamedTuple):
    """The fields of :class:`Wires`, with one entry for each wire."""

    action: Ints
    column: Ints
    row: Ints
    origin: Floats
    scale: Floats
    offset: Floats
    site_column: Ints
    option: Ints


def wire_table(wires: Sequence[Wires]) -> WireTable:
    parts = [np.reshape(np.broadcast_arrays(*each), (len(each), -1)) for each in wires]
    table = np.hstack([np.empty((len(Wires._fields), 0)), *parts])
    action, column, row, site_column, option = table[[0, 1, 2, 6, 7]].astype(np.int64)
    return WireTable(action, column, row, table[3], table[4], table[5], site_column, option)
