"""Run other libraries' optimisers on our problems, a whole population per call."""

from opfcore.problems.adapters import for_pymoo, for_scipy

__all__ = ["for_pymoo", "for_scipy"]
