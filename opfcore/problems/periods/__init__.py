"""A network problem over several periods."""

from opfcore.problems.periods._problem import MultiPeriodProblem
from opfcore.problems.periods._totals import PeriodRows as PeriodRows
from opfcore.problems.periods._totals import curtailed_energy as curtailed_energy

__all__ = ["MultiPeriodProblem"]
