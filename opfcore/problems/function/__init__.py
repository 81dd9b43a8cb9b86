"""Problems stated as plain Python functions."""

from opfcore.problems.function._benchmarks import benchmark_function
from opfcore.problems.function._problem import FunctionProblem

__all__ = ["FunctionProblem", "benchmark_function"]
