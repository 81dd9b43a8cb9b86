"""Single branch outages, one per row of a batch."""

import numpy as np
from numpy.typing import ArrayLike

from opfcore._core.graph import bridges
from opfcore._support.checks import float_array, listed
from opfcore._support.errors import InputError
from opfcore._support.typing import Bools, Floats
from opfcore.flow._wires import Action, Wires
from opfcore.network import Network, find_topology


def splitting_branches(network: Network) -> Bools:
    """Per branch, whether it is live and its outage would split the network."""
    topology = network._derived(find_topology)
    live = topology.live_branch
    splits = np.zeros(len(live), dtype=bool)
    splits[live] = bridges(len(network.buses), topology.from_row[live], topology.to_row[live])
    return splits


def checked_outages(network: Network, outage: ArrayLike) -> Floats:
    """The branch numbers as a matrix of one column."""
    numbers, last = float_array("outage", outage), len(network.branches)
    if numbers.ndim != 1 or np.asarray(outage).dtype == bool:
        raise InputError("outage must be a list of branch numbers, with one for each scenario.")
    if not (valid := (numbers >= 0) & (numbers <= last) & (numbers == np.round(numbers))).all():
        raise InputError(
            f"outage names branch {numbers[~valid][0]:g}, but the branches of {network.name} are "
            f"numbered from 1 to {last}. Give 0 for no outage."
        )
    return numbers[:, None]


def outage_wires(network: Network, column: int) -> Wires:
    """``column`` holds the number of the branch that is out."""
    rows = np.flatnonzero(network._derived(find_topology).live_branch)
    return Wires(Action.STATUS, column, rows, 0, 0, -1, site_column=column, option=rows + 1)


def solvable(network: Network, numbers: Floats) -> Floats:
    """The numbers with NaN, which makes a row fail, for each outage that splits the network."""
    splits = np.concatenate([[False], network._derived(splitting_branches)])
    return np.where(splits[numbers.astype(np.int64)], np.nan, numbers)


def splitting_note(network: Network, numbers: Floats) -> tuple[str, ...]:
    splitting = np.unique(numbers[np.isnan(solvable(network, numbers))]).astype(np.int64)
    if not len(splitting):
        return ()
    return (
        f"The outage of branch {listed(splitting, most=50)} would split the network, so it is not "
        "solved, and its row counts as not converged.",
    )
