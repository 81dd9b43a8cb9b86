"""Feeder reconfiguration, and the siting and sizing of distributed generation."""

from opfcore.problems.feeder._options import MODES
from opfcore.problems.feeder._problem import FeederProblem

__all__ = ["MODES", "FeederProblem"]
