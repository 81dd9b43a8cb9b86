"""The smooth model of an optimal power flow, and its convex relaxation.

CasADi and Clarabel are imported only when they are used.
"""

import lazy_loader as _lazy_loader

# The interface is listed in __init__.pyi, and each name loads on first use.
__getattr__, __dir__, _ = _lazy_loader.attach_stub(__name__, __file__)

__all__ = ["lower_bound"]
