"""Plots, which need the extra ``plot`` (Matplotlib).

Each draws on the Axes passed as ``ax``, or on a new figure, and returns the Axes.
"""

from opfcore.reporting import (
    box,
    branch_loading,
    convergence,
    dispatch,
    feeder,
    front,
    ranks,
    save_all,
    voltage_profile,
)

__all__ = [
    "box",
    "branch_loading",
    "convergence",
    "dispatch",
    "feeder",
    "front",
    "ranks",
    "save_all",
    "voltage_profile",
]
