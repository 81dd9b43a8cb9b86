"""The optimal power flow problem."""

from opfcore.problems.opf import controls, limits, terms
from opfcore.problems.opf._limit_checks import device_label as device_label
from opfcore.problems.opf._problem import OptimalPowerFlow as OptimalPowerFlow
from opfcore.problems.opf._scoring import ratings as ratings
from opfcore.problems.opf._statement import of_kind as of_kind

__all__ = ["controls", "limits", "terms"]
