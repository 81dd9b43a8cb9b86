"""The reactive power that branches take."""

from numpy.typing import ArrayLike

from opfcore._support.typing import Floats
from opfcore.flow import Measure
from opfcore.parts import State, Term


class ReactiveLoss(Term):
    """What enters the branches at both ends, so line charging counts against it."""

    name, unit = "reactive_loss", "MVAr"
    _defined = "named"

    def value(self, state: State) -> ArrayLike:
        total: Floats = (state.s_from + state.s_to).imag.sum(axis=1)
        return total

    def _compiled(self) -> Measure:
        return Measure.REACTIVE_LOSS
