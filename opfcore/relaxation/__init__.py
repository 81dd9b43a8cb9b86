"""Lower bounds from convex relaxations of an optimal power flow.

Clarabel and SciPy are imported only when a bound is asked for.
"""

from opfcore.relaxation._bound import lower_bound
from opfcore.relaxation._bound import relax as relax

__all__ = ["lower_bound"]
