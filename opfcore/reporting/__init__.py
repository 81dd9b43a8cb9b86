"""Plots and reports, and the two functions that run an experiment and then report on it."""

from opfcore.reporting._compare import compare, reproduce
from opfcore.reporting._report import write_report

__all__ = ["compare", "reproduce", "write_report"]
