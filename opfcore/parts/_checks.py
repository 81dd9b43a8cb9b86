"""Set quantities beside their limits, in plain NumPy and apart from the kernels' scoring."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Bools

#: The share of a step that is put down to rounding, so that 0.3 counts as three steps of 0.1.
ROUNDING = 1e-9
#: How far a limit may be broken, in p.u., at a point that still counts as feasible.
FEASIBILITY_TOLERANCE = 1e-6
#: How near to a limit, in p.u., a quantity must come to be listed as binding.
BINDING_MARGIN = 1e-4


@dataclass(frozen=True, kw_only=True)
class LimitCheck:
    """One quantity beside its limit, in the user's units.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> worst = problem.audit(problem.decode(problem.lower)).violations[0]
    >>> worst.excess_pu > 0
    True
    """

    #: ``"voltage"``, ``"p"``, ``"q"``, ``"flow"``, ``"current"``, ``"angle"``, ``"zone"``,
    #: ``"control"``, or the name of another constraint.
    kind: str
    #: The element, such as ``"bus 30"`` or ``"branch 1 (1-2)"``.
    element: str
    #: What the quantity is.
    value: float
    #: The limit that it breaks or comes nearest to.
    limit: float
    #: The unit of ``value`` and ``limit``.
    unit: str
    #: How far the limit is broken, in p.u. (radians for angles). Negative if it holds.
    excess_pu: float
    #: The branch that is out of service, or ``None`` in the intact network.
    outage: int | None = None
    #: The period, numbered from 1, or ``None`` if there is only one or it is so in every period.
    period: int | None = None

    def __str__(self) -> str:
        during = "" if self.outage is None else f" with branch {self.outage} out"
        during += "" if self.period is None else f" in period {self.period}"
        unit = f" {self.unit}" if self.unit else ""
        return (
            f"{self.kind} at {self.element}{during}: {self.value:.7g}{unit}, "
            f"limit {self.limit:.7g}{unit}"
        )


def forbidden(kind: str, element: str, count: int = 1) -> LimitCheck:
    """Something of which there may be none. Each counts as 1 p.u., and so is listed first."""
    return LimitCheck(
        kind=kind, element=element, value=float(count), limit=0.0, unit="", excess_pu=float(count)
    )


def near_limits(
    kind: str,
    label: str | Callable[[int], str],
    values: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    unit: str,
    one_pu: ArrayLike = 1.0,
    *,
    where: Bools | bool = True,
    outage: int | None = None,
) -> Iterator[LimitCheck]:
    """The values that break their limits or come near them. NaN breaks any limit."""
    value = np.atleast_1d(np.asarray(values, dtype=np.float64))
    low, high = np.full(value.shape, lower), np.full(value.shape, upper)
    with np.errstate(over="ignore", invalid="ignore"):
        over, under = value - high, low - value
        excess = np.maximum(over, under) / np.asarray(one_pu)
    excess[np.isnan(excess)] = np.inf
    # A quantity with no range at all is always at its limit, which is no news.
    threshold = np.where(low < high, -BINDING_MARGIN, FEASIBILITY_TOLERANCE)
    for row in np.flatnonzero(where & (excess > threshold)).tolist():
        yield LimitCheck(
            kind=kind,
            element=label if isinstance(label, str) else label(row),
            value=float(value[row]),
            limit=float(high[row] if over[row] >= under[row] else low[row]),
            unit=unit,
            excess_pu=float(excess[row]),
            outage=outage,
        )
