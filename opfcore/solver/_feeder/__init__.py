"""Solving feeder problems: the two-stage modes, and the default solver."""

from opfcore.solver._feeder.modes import default_budget, solve_feeder
from opfcore.solver._feeder.periods import search_over_periods

__all__ = ["default_budget", "search_over_periods", "solve_feeder"]
