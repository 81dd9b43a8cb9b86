"""The optimal power flow problem."""

from opfcore.problems.opf import controls, limits, terms

__all__ = ["controls", "limits", "terms"]
