"""Numbers that say how good a front is. Each takes a :class:`~opfcore.Front` or its ``values``."""

from opfcore.solver import hypervolume, igd_plus, spacing, undominated

__all__ = ["hypervolume", "igd_plus", "spacing", "undominated"]
