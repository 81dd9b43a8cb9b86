"""The default solver for a problem over several periods."""

from opfcore.solver._periods.planner import Planner

__all__ = ["Planner"]
