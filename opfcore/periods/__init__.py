"""Load levels, profiles over a day or a year, and scenarios."""

from opfcore.periods._periods import Periods
from opfcore.periods._reading import load_periods

__all__ = ["Periods", "load_periods"]
