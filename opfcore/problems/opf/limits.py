"""Limits of an optimal power flow, beyond those in the network's own tables."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number, positive_number, whole_number
from opfcore._support.errors import InputError, UnknownNameError

if TYPE_CHECKING:
    from opfcore.flow import FlowBatch

__all__ = ["Custom", "Outages", "ProhibitedZone"]


@dataclass(frozen=True)
class ProhibitedZone:
    """A generator, numbered from 1, may not run strictly between ``lower`` and ``upper`` MW.

    >>> opfcore.limits.ProhibitedZone(2, 45, 55)
    ProhibitedZone(generator=2, lower=45, upper=55)
    """

    generator: int
    lower: float
    upper: float

    def __post_init__(self) -> None:
        label = f"the prohibited zone of generator {whole_number('generator', self.generator)}"
        lower = finite_number(f"The lower edge of {label}", self.lower)
        if lower >= finite_number(f"The upper edge of {label}", self.upper):
            raise InputError(f"The edges of {label} are crossed: put lower below upper.")


@dataclass(frozen=True)
class Outages:
    """Preventive N-1 security: the same controls must hold with any one of ``branches`` out.

    Branches are numbered from 1. ``None`` means all whose loss leaves the network connected. The
    slack takes up the change in loss. During an outage, a branch may carry ``overload`` times the
    column ``rating`` (its ``rate_a`` where that column is 0), and each bus's voltage range widens
    by ``voltage_margin`` p.u. on both sides. All other limits stay.

    >>> opfcore.limits.Outages([3, 6], overload=1.3, voltage_margin=0.02).branches
    (3, 6)
    """

    branches: Sequence[int] | None = None
    _: KW_ONLY
    rating: Literal["rate_a", "rate_b", "rate_c"] = "rate_c"
    overload: float = 1.0
    voltage_margin: float = 0.0

    def __post_init__(self) -> None:
        if self.branches is not None:
            if not isinstance(self.branches, Iterable):
                raise InputError(f"Outages takes a list of branches, not {self.branches!r}.")
            branches = (whole_number("An outage's branch", branch) for branch in self.branches)
            object.__setattr__(self, "branches", tuple(dict.fromkeys(branches)))
        if self.rating not in ("rate_a", "rate_b", "rate_c"):
            raise UnknownNameError("rating", self.rating, ["rate_a", "rate_b", "rate_c"])
        positive_number("overload", self.overload)
        finite_number("voltage_margin", self.voltage_margin, 0)


@dataclass(frozen=True)
class Custom:
    """Your own limit on the intact network, as a NumPy function of an :class:`opfcore.FlowBatch`.

    It returns one value per row, or one row of values per row, each at most 0 where the limit
    holds. The values count as per unit: 1e-6 is tolerated.

    >>> export = opfcore.limits.Custom("export", lambda flows: (flows.pg[:, 0] - 150) / 100)
    """

    name: str
    function: Callable[["FlowBatch"], ArrayLike]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not callable(self.function):
            raise InputError("A custom limit takes a name and a function, in that order.")


Limit: TypeAlias = ProhibitedZone | Outages | Custom
