"""Search methods, and the parts from which to write another."""

from opfcore.algorithms import operators
from opfcore.algorithms._abc import ABC
from opfcore.algorithms._acde import ACDE
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._bat import Bat
from opfcore.algorithms._bird_swarm import BirdSwarm
from opfcore.algorithms._bridges import Mealpy, Pymoo
from opfcore.algorithms._c2ode import C2oDE
from opfcore.algorithms._cma_es import CMAES
from opfcore.algorithms._de import DE, ECHTDE
from opfcore.algorithms._dragonfly import Dragonfly
from opfcore.algorithms._frofi import FROFI
from opfcore.algorithms._ga import GA
from opfcore.algorithms._ga_mpc import GAMPC
from opfcore.algorithms._grey_wolf import GreyWolf
from opfcore.algorithms._history import History, Snapshot, StageEnd
from opfcore.algorithms._jade import EJADESP, JADE, IeJADE
from opfcore.algorithms._jaya import SCMMJ, Jaya, MJaya
from opfcore.algorithms._lshade import LSHADE, LSHADE44
from opfcore.algorithms._mode import MODE
from opfcore.algorithms._moead import MOEAD
from opfcore.algorithms._mopso import MOPSO
from opfcore.algorithms._nsga2 import NSGA2
from opfcore.algorithms._pattern_search import JayaPPS, PatternSearch
from opfcore.algorithms._pso import PSO
from opfcore.algorithms._rao import Rao
from opfcore.algorithms._record import Callback as Callback
from opfcore.algorithms._record import Record as Record
from opfcore.algorithms._registry import ALGORITHMS as ALGORITHMS
from opfcore.algorithms._registry import DESCRIPTIONS as DESCRIPTIONS
from opfcore.algorithms._registry import named
from opfcore.algorithms._search import Search
from opfcore.algorithms._search import checked_seed as checked_seed
from opfcore.algorithms._start import Start as Start
from opfcore.algorithms._tlbo import TLBO
from opfcore.algorithms._ude import UDE
from opfcore.algorithms._weights import divisions_for as divisions_for
from opfcore.algorithms._weights import farthest_first as farthest_first
from opfcore.algorithms._weights import lattice_size as lattice_size
from opfcore.algorithms._woa import WOA
from opfcore.constraints import Population

__all__ = [
    "ABC",
    "ACDE",
    "CMAES",
    "DE",
    "ECHTDE",
    "EJADESP",
    "FROFI",
    "GA",
    "GAMPC",
    "JADE",
    "LSHADE",
    "LSHADE44",
    "MODE",
    "MOEAD",
    "MOPSO",
    "NSGA2",
    "PSO",
    "SCMMJ",
    "TLBO",
    "UDE",
    "WOA",
    "Algorithm",
    "Bat",
    "BirdSwarm",
    "C2oDE",
    "Dragonfly",
    "GreyWolf",
    "History",
    "IeJADE",
    "Jaya",
    "JayaPPS",
    "MJaya",
    "Mealpy",
    "PatternSearch",
    "Population",
    "Pymoo",
    "Rao",
    "Search",
    "Snapshot",
    "StageEnd",
    "named",
    "operators",
]
