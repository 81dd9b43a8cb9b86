"""The usual baselines and the methods for fronts, each with its one-line description."""

from opfcore.algorithms._abc import ABC
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._cma_es import CMAES
from opfcore.algorithms._ga import GA
from opfcore.algorithms._moead import MOEAD
from opfcore.algorithms._mopso import MOPSO
from opfcore.algorithms._nsga2 import NSGA2
from opfcore.algorithms._pso import PSO
from opfcore.algorithms._tlbo import TLBO
from opfcore.algorithms._woa import WOA

METHODS: tuple[tuple[Algorithm, str], ...] = (
    (PSO(), "Particle swarm optimisation with a falling inertia weight"),
    (GA(), "Real-coded genetic algorithm"),
    (TLBO(), "Teaching-learning-based optimisation"),
    (WOA(), "Whale optimisation algorithm"),
    (ABC(), "Artificial bee colony"),
    (CMAES(), "Covariance matrix adaptation evolution strategy, from pycma"),
    (NSGA2(), "For fronts: non-dominated sorting genetic algorithm II"),
    (MOEAD(), "For fronts: evolution by decomposition into weighted subproblems"),
    (MOPSO(), "For fronts: multi-objective particle swarm optimisation"),
)
