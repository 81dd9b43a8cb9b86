from ._bar_plot import bars as bars
from ._compare import compare as compare
from ._compare import reproduce as reproduce
from ._cost_plot import cost_curves as cost_curves
from ._feeder_plot import feeder as feeder
from ._front_plot import front as front
from ._front_plot import parallel_coordinates as parallel_coordinates
from ._network_plots import branch_currents as branch_currents
from ._network_plots import branch_loading as branch_loading
from ._network_plots import dispatch as dispatch
from ._network_plots import voltage_profile as voltage_profile
from ._period_plots import stored_energy as stored_energy
from ._period_plots import voltage_band as voltage_band
from ._plot_files import save_all as save_all
from ._report import write_report as write_report
from ._resource_plots import irradiance as irradiance
from ._resource_plots import wind_speed as wind_speed
from ._run_plots import box as box
from ._run_plots import convergence as convergence
from ._run_plots import ranks as ranks
from ._style import require_matplotlib as require_matplotlib

__all__ = ["compare", "reproduce", "write_report"]
