"""What each column of a candidate over several periods stands for.

One period is a *row* of the plain problem's columns, with the load factors after them. A candidate
has first the columns that are chosen once, and then, for each that is chosen per period, one for
each period. A column that a profile fixes, such as the output share of a PV plant, is not there.
"""

from collections.abc import Collection

import numpy as np

from opfcore._support.errors import InputError, UnknownNameError
from opfcore._support.typing import Floats
from opfcore.network import find_topology
from opfcore.periods import Periods
from opfcore.problems._box import Box
from opfcore.problems._network_problem import NetworkProblem


class Schedule:
    """``inner`` has the columns of ``plain`` at their ranges within a period, then ``factors``."""

    def __init__(
        self,
        plain: NetworkProblem,
        inner: NetworkProblem,
        periods: Periods,
        per_period: Collection[str],
        factors: Floats,
    ) -> None:
        self.count, self.width = len(periods), len(plain.lower)
        self._devices, self._periods = plain._devices, periods
        #: Periods x the plain columns.
        self.lower, self.upper = (
            np.tile(bound[: self.width], (self.count, 1)) for bound in (inner.lower, inner.upper)
        )
        #: Per column: whether it may differ between periods, and whether a profile limits it.
        self.varies, self.is_limited = np.zeros((2, self.width), dtype=bool)
        self._choose_per_period(plain, per_period)
        self._limit_generators(plain)
        fixed = self._limit_devices()
        self.once, self.each = np.flatnonzero(~self.varies), np.flatnonzero(self.varies & ~fixed)
        #: The keys of ``controls`` that have a list for each period.
        self.keys = [
            k for k, own in plain._columns_by_key().items() if np.isin(own, self.each).any()
        ]
        #: Per column, its first column in a candidate.
        self.first = np.full(self.width, -1)
        self.first[self.once] = np.arange(len(self.once))
        self.first[self.each] = len(self.once) + self.count * np.arange(len(self.each))
        self._template = np.hstack([self.upper, factors])

        # Chosen once, a value must suit every period.
        self.lower[:, self.once] = self.lower[:, self.once].max(axis=0)
        self.upper[:, self.once] = self.upper[:, self.once].min(axis=0)
        sizes = {
            int(column): values
            for own, values in self._devices.listed_sizes().items()
            for column in self.columns_of(own)
        }
        apart = [self.first[group].tolist() for group in self._devices.apart]
        step = self.candidate(np.broadcast_to(plain.step, self.lower.shape))
        self.box = Box(
            self.candidate(self.lower), self.candidate(self.upper), step, False, sizes, apart
        )

    def columns_of(self, column: int) -> range:
        """The columns of a candidate that one plain column has."""
        return range(
            self.first[column], self.first[column] + (self.count if self.varies[column] else 1)
        )

    def rows(self, candidates: Floats) -> Floats:
        """Candidates x periods x the inner problem's columns."""
        rows = np.empty((len(candidates), *self._template.shape))
        rows[:] = self._template
        rows[:, :, self.once] = candidates[:, None, : len(self.once)]
        by_period = candidates[:, len(self.once) :].reshape(
            len(candidates), len(self.each), self.count
        )
        rows[:, :, self.each] = by_period.swapaxes(1, 2)
        return rows

    def candidate(self, rows: Floats) -> Floats:
        """The reverse of ``rows``, for one candidate."""
        return np.concatenate([rows[0, self.once], rows[:, self.each].T.ravel()])

    def _choose_per_period(self, plain: NetworkProblem, per_period: Collection[str]) -> None:
        by_key = {k: own for k, own in plain._columns_by_key().items() if k != "open_branches"}
        for key in per_period:
            if key not in by_key:
                hint = f"per_period takes the keys of the problem's controls: {', '.join(by_key)}."
                raise UnknownNameError("control", key, by_key, hint)
            self.varies[by_key[key]] = True
        for device in self._devices.devices:
            own = [variable.per_period for variable in device.variables]
            if any(own):  # It says itself which of its variables change.
                self.varies[list(device.columns)] = own

    def _limit_generators(self, plain: NetworkProblem) -> None:
        network, outputs = plain.network, plain._output_columns()
        for number, shares in self._periods.generators.items():
            row = network._generator_row(number)
            if not network._derived(find_topology).live_generator[row]:
                continue
            if outputs[row] < 0 or not np.isfinite(network.generators.p_max[row]):
                raise InputError(
                    f"The periods limit {network.generators._label(row)}, but that needs an output "
                    "that the solver chooses, with a finite p_max. The slack's is not chosen. On a "
                    "feeder, use the control PV."
                )
            column, available = outputs[row], shares * network.generators.p_max[row]
            self.upper[:, column] = np.minimum(self.upper[:, column], available)
            self.lower[:, column] = np.minimum(self.lower[:, column], available)
            if not self.varies[column]:
                self.lower[:, column] = self.lower[:, column].min()
            self.is_limited[column] = True

    def _limit_devices(self) -> np.ndarray:
        """Return the columns that their profiles fix."""
        fixed = np.zeros(self.width, dtype=bool)
        for device in self._devices.devices:
            if (availability := device.control._availability()) is None:
                continue
            index, profile, may_be_less = availability
            if (shares := getattr(self._periods, profile)) is None:
                raise InputError(
                    f"The {device.control._at()} follows the profile {profile!r}, which the "
                    "periods do not have. Add it to them."
                )
            column = device.columns[index]
            self.lower[:, column], self.upper[:, column] = shares * (not may_be_less), shares
            self.is_limited[column], fixed[column] = may_be_less, not may_be_less
        return fixed
