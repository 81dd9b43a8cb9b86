"""What a limit declares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.checks import float_array
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.network import Network
from opfcore.parts._checks import LimitCheck
from opfcore.parts._devices import Devices
from opfcore.parts._state import State


class Zone(NamedTuple):
    """The generator in ``row`` may not run strictly between these MW."""

    row: int
    lower: float
    upper: float


class SizeRange(NamedTuple):
    """The bounds on the summed size of the devices that have a ``key``."""

    key: str
    lower: float
    upper: float
    #: Whether the network's loss in MW adds to ``upper``.
    plus_loss: bool = False

    @property
    def name(self) -> str:
        return f"{self.key}_total"


class Contingencies(NamedTuple):
    """Further states of the network, each with one branch out, under the same controls."""

    #: Numbered from 1.
    branches: tuple[int, ...]
    #: Per branch, the MVA allowed in those states. Infinite where there is no limit.
    ratings: Floats
    #: How far each bus's voltage range widens in them, p.u.
    voltage_margin: float


class Limit(ABC):
    """A condition that the intact network must meet, beyond those in the network's own tables.

    To write your own, give a subclass a ``name`` and the method :meth:`excess`, and list an
    instance in a problem's ``limits``.

    >>> class Export(opfcore.limits.Limit):
    ...     name = "export"
    ...     def excess(self, state):
    ...         return (state.pg[:, 0] - 150) / 100
    >>> opfcore.study("ieee30/cost").problem.replace(limits=[Export()]).constraint_names[-1]
    'export'
    """

    #: Its name among the problem's ``constraint_names``, and the ``kind`` of its violations.
    name: str

    # The kinds of problem in which it means something.
    _kinds: ClassVar[tuple[str, ...]] = ("opf", "feeder")
    # Whether ``_zones`` and ``_contingencies`` say it all, so that only an audit calls ``excess``.
    _is_declared: ClassVar[bool] = False
    # If not, it reads only the devices' settings, and a search need not keep the voltages.
    _reads_flow: ClassVar[bool] = True

    @abstractmethod
    def excess(self, state: State) -> ArrayLike:
        """One value, or one row of values, for each candidate: at most 0 where the limit holds.

        The values count as per unit, so 1e-6 is tolerated.
        """

    def _excesses(self, state: State) -> Floats:
        """A row of values per candidate. NaN cannot be shown to hold, so it becomes infinite."""
        values = float_array(f"The result of the limit {self.name!r}", self.excess(state))
        if values.ndim not in (1, 2) or len(values) != len(state):
            raise InputError(
                f"The limit {self.name!r} returned shape {values.shape}, but must return a value "
                f"or a row of values per row of the batch, which has {len(state)}."
            )
        return np.where(np.isnan(values), np.inf, values).reshape(len(state), -1)

    def _checks(self, state: State) -> Iterator[LimitCheck]:
        """For the audit of one candidate."""
        for index, value in enumerate(values := self._excesses(state)[0].tolist()):
            element = self._element(index, len(values))
            yield LimitCheck(
                kind=self.name, element=element, value=value, limit=0.0, unit="", excess_pu=value
            )

    def _element(self, index: int, count: int) -> str:
        return f"{self.name}[{index}]" if count > 1 else self.name

    def _one_pu(self, devices: Devices) -> float:
        """One p.u. of ``excess``, in the unit of its checks."""
        return 1.0

    def _check_against(self, network: Network, devices: Devices) -> None:
        """Refuse a problem that it does not fit."""
        return

    def _size_range(self) -> SizeRange | None:
        """The limit in the form that a feeder's kernel scores, if it has that form."""
        return None

    def _ramps(self, network: Network) -> Floats | None:
        """Per generator, the most by which its MW may change in an hour."""
        return None

    def _add_declared(self, state: Any) -> None:
        """Add rows of its own to the smooth model's ``NetworkState``."""
        return

    def _zones(self) -> Sequence[Zone]:
        return ()

    def _contingencies(self, network: Network) -> Contingencies | None:
        return None
