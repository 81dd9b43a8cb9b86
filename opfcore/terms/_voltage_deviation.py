"""How far the voltages are from 1 p.u."""

import numpy as np
from numpy.typing import ArrayLike

from opfcore._support.typing import Floats
from opfcore.flow import Measure
from opfcore.parts import SmoothForm, State, Term


class VoltageDeviation(Term):
    """The sum of abs(V - 1) over the buses without a generator, or a feeder's over all it feeds."""

    name, unit = "voltage_deviation", "p.u."
    _rank, _defined, _is_rugged = 6, "always", True

    def value(self, state: State) -> ArrayLike:
        total: Floats = np.abs(state.vm[:, state._load_buses] - 1).sum(axis=1)
        return total

    def _compiled(self) -> Measure:
        return Measure.VOLTAGE_DEVIATION

    def _add_smooth(self, model: SmoothForm, row: int, weight: float) -> None:
        vm = model.vm[model.load_buses & ~model.network.buses.auxiliary]
        deviations = model.minimised(len(vm), row, weight)
        for sign in (1.0, -1.0):
            model.program.add_linear(model.program.rows_under(deviations, sign), vm, sign)
