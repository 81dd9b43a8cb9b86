"""Evenly spread weight vectors."""

import math
from itertools import combinations

import numpy as np

from opfcore._support.typing import Floats


def lattice_size(terms: int, divisions: int) -> int:
    return math.comb(divisions + terms - 1, terms - 1)


def lattice(terms: int, divisions: int) -> Floats:
    """Das and Dennis's lattice: every row of multiples of 1 / ``divisions`` that adds up to 1."""
    places = divisions + terms - 1
    bars = np.array([(-1, *cut, places) for cut in combinations(range(places), terms - 1)])
    weights: Floats = (np.diff(bars, axis=1) - 1) / divisions
    return weights


def divisions_for(terms: int, count: int) -> int:
    """The fewest divisions that give at least ``count`` rows, for two or more terms."""
    divisions = 1
    while lattice_size(terms, divisions) < count:
        divisions += 1
    return divisions


def farthest_first(points: Floats, first: list[int], count: int) -> list[int]:
    """``count`` rows: those in ``first``, and then always the one farthest from all so far."""
    chosen = first[:count]
    gaps = np.full(len(points), np.inf)
    for step in range(min(count, len(points))):
        if step == len(chosen):
            chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, ((points - points[chosen[step]]) ** 2).sum(axis=1).round(12))
        gaps[chosen[step]] = -1
    return chosen
