"""Constraint techniques: the rules by which an algorithm compares candidates."""

from opfcore.constraints._ensemble import Ensemble
from opfcore.constraints._epsilon import Epsilon
from opfcore.constraints._penalty import SelfAdaptivePenalty, StaticPenalty
from opfcore.constraints._population import Population as Population
from opfcore.constraints._rule import ConstraintRule, FeasibilityRule, Judge
from opfcore.constraints._rule import checked_rule as checked_rule
from opfcore.constraints._staged import Staged
from opfcore.constraints._stochastic import StochasticRanking

__all__ = [
    "ConstraintRule",
    "Ensemble",
    "Epsilon",
    "FeasibilityRule",
    "Judge",
    "SelfAdaptivePenalty",
    "Staged",
    "StaticPenalty",
    "StochasticRanking",
]
