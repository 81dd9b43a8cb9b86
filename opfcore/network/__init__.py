"""The network model."""

from importlib import import_module as _import_module
from typing import Any as _Any

from opfcore.network._admittance import angle_limits as angle_limits
from opfcore.network._admittance import branch_admittances as branch_admittances
from opfcore.network._admittance import pi_sections as pi_sections
from opfcore.network._admittance import ratings as ratings
from opfcore.network._admittance import turns_ratio as turns_ratio
from opfcore.network._costs import Cost as Cost
from opfcore.network._costs import PiecewiseCost, PolynomialCost
from opfcore.network._network import TABLES as TABLES
from opfcore.network._network import Network
from opfcore.network._network import require_network as require_network
from opfcore.network._stores import Stores
from opfcore.network._stores import bound_for_periods as bound_for_periods
from opfcore.network._tables import ISOLATED as ISOLATED
from opfcore.network._tables import PQ as PQ
from opfcore.network._tables import PV as PV
from opfcore.network._tables import REFERENCE as REFERENCE
from opfcore.network._tables import Branches, Buses, DcLines, Generators
from opfcore.network._tables import Table as Table
from opfcore.network._topology import Topology as Topology
from opfcore.network._topology import bus_demand as bus_demand
from opfcore.network._topology import find_topology as find_topology

__all__ = [
    "Branches",
    "Buses",
    "DcLines",
    "Generators",
    "Network",
    "PiecewiseCost",
    "PolynomialCost",
    "Stores",
]

# Release 0.1 had these here.
_IN_FORMATS = ("from_pandapower", "from_pypower", "load_case", "save_case", "to_pypower")
__all__ += _IN_FORMATS


def __getattr__(name: str) -> _Any:
    if name in _IN_FORMATS:
        return getattr(_import_module("opfcore.formats"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
