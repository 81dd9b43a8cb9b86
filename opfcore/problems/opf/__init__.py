"""The optimal power flow problem."""

from opfcore.problems.opf import controls, limits, terms
from opfcore.problems.opf._layout import Layout as Layout
from opfcore.problems.opf._problem import OptimalPowerFlow as OptimalPowerFlow

__all__ = ["controls", "limits", "terms"]
