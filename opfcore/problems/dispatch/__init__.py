"""Economic dispatch without a network."""

from opfcore.problems.dispatch._files import read_units as read_units
from opfcore.problems.dispatch._fleet import Fleet as Fleet
from opfcore.problems.dispatch._fleet import Unit as Unit
from opfcore.problems.dispatch._fleet import units_of as units_of
from opfcore.problems.dispatch._losses import BALANCED_MW as BALANCED_MW
from opfcore.problems.dispatch._losses import Losses as Losses
from opfcore.problems.dispatch._losses import nearest_root as nearest_root
from opfcore.problems.dispatch._problem import EconomicDispatch

__all__ = ["EconomicDispatch"]
