"""The network's loss by Kron's B coefficients, and outputs that cover it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import float_array
from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Floats

#: A smaller shortfall is rounding. To move a unit for it could carry the unit over a fuel's edge.
BALANCED_MW = 1e-9


@dataclass(frozen=True, eq=False)
class Losses:
    """``P B P + B0 P + B00`` MW, with P in MW. Methods take one dispatch per row."""

    #: Symmetric, or ``None`` if it is all 0.
    b: Floats | None
    b0: Floats
    b00: float

    @classmethod
    def checked(cls, given: Any, lower: Floats, upper: Floats) -> "Losses":
        """From the matrix B, a dictionary of coefficients or ``None``, for units in a range."""
        parts = given if isinstance(given, Mapping) else {} if given is None else {"b": given}
        shapes = {"b": (len(lower),) * 2, "b0": (len(lower),), "b00": ()}
        for name in parts:
            if name not in shapes:
                raise UnknownNameError("loss coefficient", name, shapes)
        b, b0, b00 = (_checked(name, parts.get(name), shape) for name, shape in shapes.items())
        losses = cls((b + b.T) / 2 if b.any() else None, b0, float(b00))
        if not (losses.efficiencies(np.array([lower, upper])) > 0).all():
            raise InputError(
                "With these losses, more output from a unit would deliver less power. Give B in "
                "1/MW: if it is in p.u. on 100 MVA, divide B by 100 and multiply B00 by 100."
            )
        return losses

    def as_plain(self) -> dict[str, Any] | None:
        plain = {} if self.b is None else {"b": self.b.tolist()}
        if self.b0.any() or self.b00:
            plain |= {"b0": self.b0.tolist(), "b00": self.b00}
        return plain or None

    def at(self, mw: Floats) -> Floats:
        # Unlike a matrix product, these sums do not depend on the other rows of the batch.
        square = 0 if self.b is None else (np.einsum("ki,ij->kj", mw, self.b) * mw).sum(axis=1)
        loss: Floats = square + (mw * self.b0).sum(axis=1) + self.b00
        return loss

    def delivered(self, mw: Floats) -> Floats:
        delivered: Floats = mw.sum(axis=1) - self.at(mw)
        return delivered

    def efficiencies(self, mw: Floats) -> Floats:
        """The share of one more MW from each unit that reaches the load."""
        square = np.zeros_like(mw) if self.b is None else np.einsum("ki,ij->kj", mw, self.b)
        return 1 - self.b0 - 2 * square

    @property
    def diagonal(self) -> Floats:
        return np.zeros_like(self.b0) if self.b is None else self.b.diagonal()

    def step_along(self, mw: Floats, directions: Floats, demand: float) -> Floats:
        """For each row, the multiple of its direction that meets the demand."""
        slope = (self.efficiencies(mw) * directions).sum(axis=1)
        bend = self.at(directions) - (directions * self.b0).sum(axis=1) - self.b00
        shortfall = demand - self.delivered(mw)
        return nearest_root(np.where(np.abs(shortfall) < BALANCED_MW, 0, shortfall), slope, bend)


def nearest_root(shortfall: Floats, slope: Floats, bend: Floats) -> Floats:
    """The t nearest to 0 with ``slope t - bend t^2 = shortfall``. Without one, it is too far."""
    root = np.sqrt(np.maximum(slope**2 - 4 * bend * shortfall, 0))
    divisor = slope + np.copysign(root, slope)
    steps: Floats = 2 * shortfall / np.where(divisor == 0, np.inf, divisor)
    return steps


def _checked(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    array = np.zeros(shape) if values is None else float_array(name, values)
    if array.shape != shape or not np.isfinite(array).all():
        size = f"{' x '.join(map(str, shape))} finite numbers" if shape else "one finite number"
        raise InputError(f"{name} of the losses must be {size}, and has the shape {array.shape}.")
    return array.copy()
