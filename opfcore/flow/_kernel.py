"""Make a Newton kernel, and say how it is to iterate."""

from typing import TYPE_CHECKING

import numpy as np

from opfcore._simd import lane_module
from opfcore._typing import Complexes
from opfcore.flow._grid import Grid, build_grid
from opfcore.flow._wiring import Wiring
from opfcore.network import Network

if TYPE_CHECKING:
    from opfcore._core.newton_portable import Kernel

#: The largest power mismatch in p.u. at which a load flow takes its last step.
TOLERANCE = 1e-8


def make_kernel(grid: Grid, wiring: Wiring, limits: object, build: str) -> "Kernel":
    kernel: Kernel = lane_module("newton", build).Kernel(grid, wiring, limits)
    return kernel


def lone_kernel(network: Network) -> "Kernel":
    """For the network as it stands. One load flow fills one lane, so the narrowest build wins."""
    return make_kernel(network._derived(build_grid), Wiring(network), None, "portable")


def in_file_order(grid: Grid, voltage: Complexes) -> Complexes:
    spread = np.zeros(len(grid.position), dtype=np.complex128)
    spread[grid.order] = voltage
    return spread


def lone_settings(tolerance: float, switching: bool) -> dict[str, float]:
    """Close to plain Newton, so that it finds the solution that other tools find, and patient."""
    return {
        "tolerance": tolerance,
        "contraction": 0.02,
        "most_factorisations": 25,
        "most_setbacks": 6,
        "switching": switching,
    }


def batch_settings(tolerance: float, switching: bool) -> dict[str, float]:
    """Quick to give up, since a hopeless lane would hold up its neighbours."""
    return {
        "tolerance": tolerance,
        "contraction": 0.12,
        "most_factorisations": 12,
        "most_setbacks": 1,
        "switching": switching,
    }
