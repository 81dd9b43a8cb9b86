"""Make a Newton kernel, and say how it is to iterate."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from opfcore._core.flow_model import FlowModel
from opfcore._support.simd import lane_module
from opfcore._support.typing import Bools, Complexes, Floats
from opfcore.flow._grid import NewtonGrid, build_grid
from opfcore.flow._starts import first_start
from opfcore.flow._wiring import Wiring
from opfcore.network import Network

if TYPE_CHECKING:
    from opfcore._core.newton_portable import Kernel, WarmStart

#: The largest power mismatch of a converged load flow, p.u.
TOLERANCE = 1e-8
_LOOSE_TOLERANCE = 1e-5
# Of the diagonal admittances. Beyond it, single-precision factors lose the weakest branches.
_WIDEST_SPAN = 1e6


class NewtonOptions(NamedTuple):
    tolerance: float
    #: The largest mismatch from which one more step may be the last.
    last_step_from: float
    #: Factors are reused while this many more steps promise to reach the tolerance.
    patience: int
    most_factorisations: int
    #: How many full Newton steps may fail to lower the mismatch.
    most_setbacks: int
    #: Whether a PV bus switches to PQ at a reactive limit.
    switching: bool
    #: Whether the mismatch is computed again after the last step. Only a search may leave it out.
    checked: bool = True
    #: Whether the first steps may be taken in single precision. See ``mixed.pxd``.
    mixed_precision: bool = False


def single_options(tolerance: float, switching: bool) -> NewtonOptions:
    """For one load flow, which is slow to give up."""
    return NewtonOptions(tolerance, tolerance, 4, 25, 6, switching)


def batch_options(tolerance: float, switching: bool, checked: bool = True) -> NewtonOptions:
    """For a batch, which is quick to give up, since a hopeless row would hold up its neighbours."""
    last_step_from = min(100 * tolerance, max(tolerance, 1e-6))
    return NewtonOptions(tolerance, last_step_from, 4, 12, 1, switching, checked)


class Newton:
    """A kernel on a network's grid, and the start of its load flows."""

    def __init__(self, network: Network, wiring: Wiring, scoring: object, build: str) -> None:
        self.grid = network._derived(build_grid)
        model = FlowModel(self.grid, wiring, scoring)
        self.kernel: Kernel = lane_module("newton", build).Kernel(model)
        self.start: WarmStart = self.kernel.start_at(network._derived(first_start))
        stiffness = self.grid.stiffness
        self._single_suffices = float(stiffness.max()) < _WIDEST_SPAN * float(stiffness.min())

    def quickest(self, options: NewtonOptions, patience: int) -> NewtonOptions:
        """The options with mixed precision, unless the admittances span too much for it.

        ``patience`` then holds for the shared factors.
        """
        if not self._single_suffices:
            return options
        return options._replace(mixed_precision=True, patience=patience)

    def start_near(self, voltage: Complexes, inputs: tuple[Floats, ...]) -> None:
        """From now on start at the solution for one row of inputs, which is near ``voltage``."""
        options = single_options(_LOOSE_TOLERANCE, False)
        guess = self.kernel.start_at(voltage[self.grid.order])
        self.start = self.kernel.solved_start(inputs, options, guess) or guess

    def solve_one(
        self, options: NewtonOptions, start: Complexes | None = None
    ) -> tuple[int, Complexes | None, Bools | None]:
        """Steps taken, voltages or ``None``, and switched buses. ``start`` is in grid order."""
        chosen = self.start if start is None else self.kernel.start_at(start)
        return self.kernel.solve_one(options, chosen)


def single_newton(network: Network) -> Newton:
    """For the network as it stands."""
    return Newton(network, Wiring(network), None, "single")


def l_index_at(network: Network, voltage: Complexes) -> float:
    """The largest L-index at these bus voltages, which are in file order."""
    newton = network._derived(single_newton)
    order = newton.grid.order
    return newton.kernel.l_index_at(
        voltage[order], np.where(network.buses.auxiliary[order], 0.0, 1.0)
    )


def has_solution(network: Network) -> bool:
    """Whether the kernel, unaided, solves the network."""
    return single_newton(network).solve_one(single_options(_LOOSE_TOLERANCE, False))[1] is not None


def in_file_order(grid: NewtonGrid, voltage: Complexes) -> Complexes:
    spread = np.zeros(len(grid.position), dtype=np.complex128)
    spread[grid.order] = voltage
    return spread
