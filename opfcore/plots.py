"""Plots, which need the extra ``plot`` (Matplotlib)."""

from opfcore.reporting.plots import (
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
