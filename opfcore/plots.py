"""Plots, which need the extra ``plot`` (Matplotlib).

Each draws on the Axes passed as ``ax``, or on a new figure, and returns the Axes.
"""

from opfcore.reporting._feeder_plot import feeder
from opfcore.reporting._front_plot import front
from opfcore.reporting._network_plots import branch_loading, dispatch, voltage_profile
from opfcore.reporting._plot_files import save_all
from opfcore.reporting._run_plots import box, convergence, ranks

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
