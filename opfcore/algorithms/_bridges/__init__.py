"""Other libraries' optimisers as algorithms, under our budget, seed, history and audit."""

from opfcore.algorithms._bridges.mealpy import Mealpy
from opfcore.algorithms._bridges.pymoo import Pymoo

__all__ = ["Mealpy", "Pymoo"]
