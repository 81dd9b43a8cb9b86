from ._compare import compare as compare
from ._compare import reproduce as reproduce
from ._feeder_plot import feeder as feeder
from ._front_plot import front as front
from ._network_plots import branch_loading as branch_loading
from ._network_plots import dispatch as dispatch
from ._network_plots import voltage_profile as voltage_profile
from ._plot_files import save_all as save_all
from ._report import write_report as write_report
from ._run_plots import box as box
from ._run_plots import convergence as convergence
from ._run_plots import ranks as ranks
from ._style import require_matplotlib as require_matplotlib

__all__ = ["compare", "reproduce", "write_report"]
