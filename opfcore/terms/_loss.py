"""The active power lost in branches."""

from numpy.typing import ArrayLike

from opfcore.flow import Measure
from opfcore.parts import SmoothForm, State, Term


class Loss(Term):
    name, unit = "loss", "MW"
    _rank, _defined = 5, "always"

    def value(self, state: State) -> ArrayLike:
        return state.loss

    def _compiled(self) -> Measure:
        return Measure.LOSS

    def _loss_factor(self) -> float:
        return 1.0

    def _add_smooth(self, model: SmoothForm, row: int, weight: float) -> None:
        """What is generated and not consumed: unlike a sum over branches, it is nearly linear."""
        model.add_net_supply(row, weight * model.network.base_mva)
