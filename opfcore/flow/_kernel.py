"""Make a Newton kernel, and say how it is to iterate."""

from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.simd import lane_module
from opfcore._support.typing import Bools, Complexes, Floats
from opfcore.flow._grid import Grid, build_grid
from opfcore.flow._wiring import Wiring
from opfcore.network import Network

if TYPE_CHECKING:
    from opfcore._core.newton_portable import Centre, Kernel

#: The largest power mismatch in p.u. at which a load flow takes its last step.
TOLERANCE = 1e-8
_LOOSE_TOLERANCE = 1e-5


class Newton:
    """A kernel on a network's grid, and the centre from which its load flows start."""

    def __init__(self, network: Network, wiring: Wiring, limits: object, build: str) -> None:
        self._module = lane_module("newton", build)
        self.grid = network._derived(build_grid)
        self.kernel: Kernel = self._module.Kernel(self.grid, wiring, limits)
        self.centre: Centre = self._module.Centre(self.grid.start)

    def centre_on(self, voltage: Complexes, inputs: tuple[Floats, ...]) -> None:
        """From now on start at ``voltage``, the solution in file order for one row of inputs."""
        settings = lone_settings(_LOOSE_TOLERANCE, False)
        guess = self._module.Centre(voltage[self.grid.order])
        self.centre = self.kernel.centre_at(inputs, settings, guess) or guess

    def solve_one(
        self, settings: dict[str, float], start: Complexes | None = None
    ) -> tuple[int, Complexes | None, Bools | None]:
        """Steps taken, voltages or ``None``, and switched buses. ``start`` is in grid order."""
        centre = self.centre if start is None else self._module.Centre(start)
        return self.kernel.solve_one(settings, centre)

    def l_index_at(self, voltage: Complexes) -> float:
        """``voltage`` is in file order."""
        return self.kernel.l_index_at(self._module.Centre(voltage[self.grid.order]))


def lone_newton(network: Network) -> Newton:
    """For the network as it stands."""
    return Newton(network, Wiring(network), None, "single")


def has_solution(network: Network) -> bool:
    """Whether the kernel, unaided, solves the network."""
    return lone_newton(network).solve_one(lone_settings(_LOOSE_TOLERANCE, False))[1] is not None


def in_file_order(grid: Grid, voltage: Complexes) -> Complexes:
    spread = np.zeros(len(grid.position), dtype=np.complex128)
    spread[grid.order] = voltage
    return spread


def lone_settings(tolerance: float, switching: bool) -> dict[str, float]:
    """Slow to give up."""
    return {
        "tolerance": tolerance,
        "last_step_from": tolerance,
        "patience": 4,
        "most_factorisations": 25,
        "most_setbacks": 6,
        "switching": switching,
    }


def batch_settings(tolerance: float, switching: bool) -> dict[str, float]:
    """Quick to give up, since a hopeless lane would hold up its neighbours."""
    return {
        "tolerance": tolerance,
        "last_step_from": min(100 * tolerance, max(tolerance, 1e-6)),
        "patience": 4,
        "most_factorisations": 12,
        "most_setbacks": 1,
        "switching": switching,
    }
