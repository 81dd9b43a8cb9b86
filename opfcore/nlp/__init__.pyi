from ._choices import Choice as Choice
from ._choices import Setting as Setting
from ._choices import Spans as Spans
from ._choices import Steps as Steps
from ._differences import Differences as Differences
from ._discrete import cross_borders as cross_borders
from ._discrete import round_off as round_off
from ._discrete import search_neighbourhood as search_neighbourhood
from ._formulation import Point as Point
from ._formulation import untraceable_parts as untraceable_parts
from ._goal import Goal as Goal
from ._grid import read_grid as read_grid
from ._grid import wires_in_pu as wires_in_pu
from ._iterate import Trust as Trust
from ._local import LocalSolver as LocalSolver
from ._model import SmoothModel as SmoothModel
from ._model import Solution as Solution
from ._prices import limit_multipliers as limit_multipliers
from ._prices import nodal_prices as nodal_prices
from ._refiner import Checked as Checked
from ._refiner import Refiner as Refiner
from ._siting import search_sites as search_sites
from ._tracing import UntraceableError as UntraceableError

def lower_bound(problem: object, *, relaxation: str = ...) -> float: ...

__all__ = ["lower_bound"]
