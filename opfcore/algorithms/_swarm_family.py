"""The named methods other than differential evolution, each with its one-line description."""

from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._bat import Bat
from opfcore.algorithms._bird_swarm import BirdSwarm
from opfcore.algorithms._dragonfly import Dragonfly
from opfcore.algorithms._ga_mpc import GAMPC
from opfcore.algorithms._grey_wolf import GreyWolf
from opfcore.algorithms._jaya import SCMMJ, Jaya, MJaya
from opfcore.algorithms._pattern_search import JayaPPS
from opfcore.algorithms._rao import Rao

METHODS: tuple[tuple[Algorithm, str], ...] = (
    (GAMPC(), "Genetic algorithm with multi-parent crossover"),
    (Rao(variant=1), "Rao-1: a step from the worst member towards the best"),
    (Rao(variant=2), "Rao-2: Rao-1 with a step set by a random partner"),
    (Rao(variant=3), "Rao-3: Rao-2 with its absolute values placed differently"),
    (Jaya(), "Jaya: towards the best member and away from the worst"),
    (MJaya(), "Modified Jaya: the worst member repels or attracts at random"),
    (SCMMJ(), "Modified Jaya with sine-cosine mutation"),
    (JayaPPS(variant=1), "Jaya with Powell's pattern search throughout"),
    (JayaPPS(variant=2), "Jaya with Powell's pattern search in the last 20% of the budget"),
    (JayaPPS(variant=3), "Jaya with Powell's pattern search in the last 10% of the budget"),
    (Bat(), "Bat algorithm"),
    (BirdSwarm(), "Bird swarm algorithm"),
    (GreyWolf(), "Grey wolf optimiser"),
    (Dragonfly(), "Dragonfly algorithm"),
)
