"""Fronts: finding them, measuring them and keeping them."""

from opfcore.solver._front.files import load_front, save_front
from opfcore.solver._front.front import Front
from opfcore.solver._front.indicators import hypervolume, igd_plus, spacing, undominated
from opfcore.solver._front.trade_off import front_terms, trade_off

__all__ = [
    "Front",
    "front_terms",
    "hypervolume",
    "igd_plus",
    "load_front",
    "save_front",
    "spacing",
    "trade_off",
    "undominated",
]
