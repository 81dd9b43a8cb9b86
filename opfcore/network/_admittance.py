"""Branch admittances, and the limits that the branch table encodes by convention."""

import numpy as np

from opfcore._core.branches import two_ports
from opfcore._support.typing import Complexes, Floats
from opfcore.network._network import Network
from opfcore.network._tables import Branches


def turns_ratio(branches: Branches) -> Floats:
    return np.where(branches.ratio == 0, 1.0, branches.ratio)


def pi_sections(branches: Branches) -> Complexes:
    """Per branch, the series admittance and the shunt admittance at each end. 0 if it is open."""
    closed = branches.in_service
    sections = np.zeros((len(branches), 2), dtype=np.complex128)
    sections[closed, 0] = 1 / (branches.r + 1j * branches.x)[closed]
    sections[closed, 1] = (branches.g + 1j * branches.b)[closed] / 2
    return sections


def branch_admittances(network: Network) -> Complexes:
    """Per branch ``(y_ff, y_ft, y_tf, y_tt)`` in p.u., so that ``I_f = y_ff V_f + y_ft V_t``."""
    branches = network.branches
    admittances = np.empty((len(branches), 4), dtype=np.complex128)
    two_ports(pi_sections(branches), turns_ratio(branches), np.radians(branches.shift), admittances)
    return admittances


def angle_limits(branches: Branches) -> tuple[Floats, Floats]:
    """The least and greatest angle across each branch in degrees, infinite where there is none."""
    free = (branches.angle_min == 0) & (branches.angle_max == 0)
    return (
        np.where(free | (branches.angle_min <= -360), -np.inf, branches.angle_min),
        np.where(free | (branches.angle_max >= 360), np.inf, branches.angle_max),
    )


def ratings(branches: Branches, column: str = "rate_a") -> Floats:
    """In MVA, and infinite where there is no limit. ``rate_a`` stands in for another that is 0."""
    rating = np.where(getattr(branches, column) > 0, getattr(branches, column), branches.rate_a)
    return np.where(rating > 0, rating, np.inf)
