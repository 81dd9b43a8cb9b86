"""Solving feeder problems: the two-stage modes, and the default solver."""

from opfcore.solver._feeder.modes import default_budget, solve_feeder

__all__ = ["default_budget", "solve_feeder"]
