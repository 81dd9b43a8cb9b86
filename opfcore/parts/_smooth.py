"""What the smooth model offers to a term that states its own smooth form."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike

from opfcore._support.typing import Bools, Floats, Ints
from opfcore.network import Network
from opfcore.parts._curves import OutputCurve
from opfcore.parts._devices import Device


class SmoothForm(Protocol):
    """The intact network's variables in a nonlinear program, in per unit and radians.

    Each method adds to ``row`` of the program, which is minimised or capped.
    """

    network: Network
    #: The ``Program`` of ``nlp/_program.py``.
    program: Any
    #: Per bus, the variable of its voltage magnitude.
    vm: Ints
    #: Per bus, whether it is live and has no generator.
    load_buses: Bools
    devices: Sequence[Device]

    def minimised(
        self, count: int, row: int, weight: ArrayLike, lower: float = ..., start: float = ...
    ) -> Ints:
        """New variables, whose weighted sum is added. See ``Program.rows_under``."""

    def within(self, buses: Bools) -> "SmoothForm":
        """The same model, in which sums over buses take only these."""

    def start_at(self, variables: Ints, value: float) -> None:
        """Say where some new variables begin, if not at 0."""

    def add_net_supply(self, row: int, weight: float) -> None:
        """Add the active power that all buses give to their branches."""

    def add_branches(
        self,
        formula: Callable[..., list[Any]],
        where: Bools,
        rows: Sequence[Ints],
        variables: Mapping[str, Ints] | None = None,
        **data: Floats,
    ) -> None:
        """Apply a formula of ``_equations.py`` to the closed branches in ``where``."""

    def add_shunts(
        self,
        formula: Callable[..., list[Any]],
        rows: Sequence[Ints],
        factor: float = ...,
        **variables: Ints,
    ) -> None:
        """Apply a formula of ``_equations.py`` to every shunt admittance."""

    def add_curves(self, curves: Sequence[OutputCurve], row: int, weight: float) -> None:
        """Add a sum over generators."""

    def add_of_size(
        self, device: Device, function: Callable[[Floats], Floats], row: int, weight: float
    ) -> None:
        """Add a function of a device's size, which is about proportional to its magnitude."""

    def add_traced(self, function: Callable[[Any], ArrayLike], row: int, weight: float) -> None:
        """Add a NumPy function of a ``State``, by following its calculation."""
