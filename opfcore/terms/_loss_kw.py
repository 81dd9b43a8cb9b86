"""The active power lost in a feeder's branches, in the unit that its studies use."""

from numpy.typing import ArrayLike

from opfcore.flow.radial import RadialMeasure
from opfcore.parts import State, Term


class LossKw(Term):
    name, unit = "loss_kw", "kW"
    _rank, _kinds, _defined = 4.5, ("feeder",), "always"
    _on_feeders = RadialMeasure("loss", 1000)

    def value(self, state: State) -> ArrayLike:
        return 1000 * state.loss
