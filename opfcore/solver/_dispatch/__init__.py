"""The default solver for an economic dispatch."""

from opfcore.solver._dispatch.run import refine_dispatch as refine_dispatch
from opfcore.solver._dispatch.run import solve_dispatch as solve_dispatch
from opfcore.solver._dispatch.search import best_dispatch as best_dispatch
