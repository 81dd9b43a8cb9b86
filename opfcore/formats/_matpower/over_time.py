"""The data of a case that tie periods together: ramp rates, and PowerModels' storage table."""

from collections.abc import Iterator

import numpy as np

from opfcore._support.checks import listed
from opfcore._support.errors import NetworkError
from opfcore._support.typing import Floats
from opfcore.formats._matpower.columns import GEN, HEADINGS
from opfcore.network import Stores

#: Each ramp column with the minutes that it covers. The first that a generator has is taken.
_RAMPS = {"RAMP_30": 30, "RAMP_10": 10, "RAMP_AGC": 1}
_OUR_NAMES = {"storage_bus": "bus", "qmin": "q_min", "qmax": "q_max", "status": "in_service"}
_LEFT_OUT = ("ps", "qs", "x", "p_loss", "q_loss")


def read_ramps(gen: Floats) -> Floats:
    """In MW per hour. MATPOWER writes 0 for no limit."""
    ramp = np.full(len(gen), np.inf)
    for name, minutes in reversed(_RAMPS.items()):
        if gen.shape[1] >= GEN[name]:
            column = gen[:, GEN[name] - 1]
            with np.errstate(over="ignore"):
                ramp = np.where(column > 0, column * (60 / minutes), ramp)
    return ramp


def write_ramps(ramp: Floats, gen: Floats) -> None:
    gen[:, GEN["RAMP_30"] - 1] = np.where(np.isinf(ramp), 0, ramp / 2)


def read_storage(storage: Floats) -> Stores:
    if not storage.size:
        return Stores()
    if storage.ndim != 2 or storage.shape[1] != len(HEADINGS["storage"]):
        raise NetworkError(
            f"PowerModels' storage has the columns {', '.join(HEADINGS['storage'])}."
        )
    columns = zip(HEADINGS["storage"], storage.T, strict=True)
    return Stores(**{_OUR_NAMES.get(n, n): column for n, column in columns if n not in _LEFT_OUT})


def storage_notes(storage: Floats, stores: Stores) -> Iterator[str]:
    if len(stores):
        columns = dict(zip(HEADINGS["storage"], storage[stores.in_service].T, strict=True))
        if used := [name for name in _LEFT_OUT if columns[name].any()]:
            yield f"These columns of the storage table are left out: {listed(used)}."


def write_storage(stores: Stores) -> Floats:
    columns, none = stores.columns(), np.zeros(len(stores))
    return np.column_stack([columns.get(_OUR_NAMES.get(n, n), none) for n in HEADINGS["storage"]])
