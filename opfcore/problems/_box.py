"""The variables of a problem: their bounds and the values that they may take."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from opfcore._core.snapping import Snapper
from opfcore._support.checks import float_array
from opfcore._support.errors import InputError
from opfcore._support.typing import Bools, Floats
from opfcore.parts import ROUNDING, LimitCheck

#: Searches add and multiply coordinates, which must not overflow.
LARGEST_BOUND = 1e150


class Box:
    """Checked bounds and steps, as read-only vectors of one length.

    ``sizes`` lists the only values of some columns, in rising order. Each list in ``apart`` holds
    neighbouring columns of sites, counted from 0, that must differ.
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        step: ArrayLike,
        integer: ArrayLike,
        sizes: Mapping[int, Sequence[float]] | None = None,
        apart: Sequence[Sequence[int]] = (),
    ) -> None:
        self.lower, self.upper, self.step, whole = _vectors(lower, upper, step, integer)
        _refuse(self.lower > self.upper, "has its lower bound above its upper bound. Swap them.")
        _refuse(self.step < 0, "has a negative step. Use 0 for a continuous variable.")
        _refuse((self.step > 0) & (self.step < 1 / LARGEST_BOUND), "has too small a step. Use 0.")
        self._make_whole(whole != 0)
        self.sizes, self._apart = dict(sizes or {}), apart
        self._is_discrete = bool(self.step.any() or self.sizes)
        for vector in (self.lower, self.upper, self.step):
            vector.flags.writeable = False

    def _make_whole(self, whole: Bools) -> None:
        _refuse(whole & (self.step % 1 != 0), "is an integer, so its step must be a whole number.")
        self.lower[whole] = np.ceil(self.lower[whole]) + 0.0  # Turns -0.0 into 0.0.
        self.upper[whole] = np.floor(self.upper[whole])
        self.step[whole] = np.maximum(self.step[whole], 1.0)
        _refuse(self.lower > self.upper, "is an integer, but none lies within its bounds.")

    def snap(self, points: Floats) -> Floats:
        """The points, with each stepped variable at the nearest value that it may take."""
        if not self._is_discrete:
            return points
        return self._snapper.snap(points) if points.ndim == 2 else self.snap(points[None])[0]

    @cached_property
    def _snapper(self) -> Snapper:
        steps, lists, start = [], [], 0
        for column in np.flatnonzero(self.step).tolist():
            lower, upper, step = (each.item(column) for each in (self.lower, self.upper, self.step))
            most = np.floor((upper - lower) / step + ROUNDING)
            steps.append((column, lower, upper, step, most, *_in_decimals(lower, step)))
        for column, sizes in self.sizes.items():
            lists.append((column, start, len(sizes)))
            start += len(sizes)
        values = [size for sizes in self.sizes.values() for size in sizes]
        groups = [(group[0], len(group), self.upper[group[0]] + 1) for group in self._apart]
        return Snapper(len(self.lower), steps, lists, values, groups)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_snapper"}

    def excess(self, points: Floats) -> Floats:
        """How far each row lies outside the bounds, summed over the variables."""
        if not ((points < self.lower).any() or (points > self.upper).any()):
            return np.zeros(len(points))
        outside = np.maximum(self.lower - points, points - self.upper)
        total: Floats = np.maximum(outside, 0.0).sum(axis=1)
        return total

    def checks(self, point: Floats) -> Iterator[LimitCheck]:
        """Each variable beside its nearer bound, or beside its nearest step if it is off them."""
        for index, (value, allowed) in enumerate(zip(point, self.snap(point), strict=True)):
            lower, upper = self.lower[index], self.upper[index]
            if abs(value - allowed) > ROUNDING * self.step[index]:
                excess, limit = abs(value - allowed), allowed
            else:
                excess, limit = max((lower - value, lower), (value - upper, upper))
            yield LimitCheck(
                kind="control",
                element=f"x[{index}]",
                value=float(value),
                limit=float(limit),
                unit="",
                excess_pu=float(excess),
            )


def _in_decimals(lower: float, step: float) -> tuple[float, float, float]:
    """Both over a power of ten, so that 0.9 and six steps of 0.0125 make exactly 0.975."""
    for divisor in (10.0**digits for digits in range(10)):
        first, stride = float(round(lower * divisor)), float(round(step * divisor))
        if (first / divisor, stride / divisor) == (lower, step):
            return first, stride, divisor
    return lower, step, 1.0


def _vectors(
    lower: ArrayLike, upper: ArrayLike, step: ArrayLike, integer: ArrayLike
) -> list[Floats]:
    """The four arguments as vectors of one length. A single value stands for every variable."""
    flags = np.array(integer, dtype=object)
    if not all(isinstance(flag, bool | np.bool_) for flag in flags.flat):
        raise InputError("integer must be True, False, or one of the two for each variable.")
    given = {
        "lower": float_array("lower", lower),
        "upper": float_array("upper", upper),
        "step": float_array("step", step),
        "integer": flags.astype(np.float64),
    }
    shape = given["lower"].shape or given["upper"].shape or (1,)
    if len(shape) != 1 or shape == (0,):
        raise InputError(f"The bounds have shape {shape}, but must list one number per variable.")
    for name, values in given.items():
        if values.shape not in ((), shape):
            raise InputError(
                f"{name} has shape {values.shape}, but there are {shape[0]} variables. "
                "Give one value for each, or a single value for all."
            )
        _refuse(
            ~(np.abs(values) <= LARGEST_BOUND),
            f"needs a finite value for {name}, of size {LARGEST_BOUND:g} at most.",
        )
    return [np.full(shape, values) for values in given.values()]


def _refuse(faulty: Bools, complaint: str) -> None:
    if faulty.any():
        raise InputError(f"Variable x[{np.argmax(faulty)}] {complaint}")
