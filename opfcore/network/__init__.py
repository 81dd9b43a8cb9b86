"""The network model and its file formats."""

from opfcore.network._case_files import load_case, save_case
from opfcore.network._costs import PiecewiseCost, PolynomialCost
from opfcore.network._matpower.dictionary import from_pypower, to_pypower
from opfcore.network._network import Network
from opfcore.network._pandapower.reader import from_pandapower
from opfcore.network._tables import Branches, Buses, DcLines, Generators

__all__ = [
    "Branches",
    "Buses",
    "DcLines",
    "Generators",
    "Network",
    "PiecewiseCost",
    "PolynomialCost",
    "from_pandapower",
    "from_pypower",
    "load_case",
    "save_case",
    "to_pypower",
]
