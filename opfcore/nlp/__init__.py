"""The smooth model of an optimal power flow, and its convex relaxation.

CasADi and Clarabel are imported only when they are used.
"""

from opfcore.nlp._bound import lower_bound

__all__ = ["lower_bound"]
