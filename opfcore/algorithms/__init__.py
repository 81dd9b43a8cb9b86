"""Search methods, and the parts from which to write another."""

from opfcore.algorithms import operators
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._c2ode import C2oDE
from opfcore.algorithms._history import History, Snapshot
from opfcore.algorithms._registry import named
from opfcore.algorithms._search import Search
from opfcore.constraints._population import Population

__all__ = [
    "Algorithm",
    "C2oDE",
    "History",
    "Population",
    "Search",
    "Snapshot",
    "named",
    "operators",
]
