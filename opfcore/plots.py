"""Plots, which need the extra ``plot`` (Matplotlib).

Each draws on the Axes passed as ``ax``, or on a new figure, and returns the Axes.
"""

from opfcore.reporting import (
    bars,
    box,
    branch_currents,
    branch_loading,
    convergence,
    cost_curves,
    dispatch,
    feeder,
    front,
    irradiance,
    parallel_coordinates,
    ranks,
    save_all,
    stored_energy,
    voltage_band,
    voltage_profile,
    wind_speed,
)

__all__ = [
    "bars",
    "box",
    "branch_currents",
    "branch_loading",
    "convergence",
    "cost_curves",
    "dispatch",
    "feeder",
    "front",
    "irradiance",
    "parallel_coordinates",
    "ranks",
    "save_all",
    "stored_energy",
    "voltage_band",
    "voltage_profile",
    "wind_speed",
]
