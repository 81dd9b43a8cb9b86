"""Seeded valve-point systems, and their optima by a dynamic programme that shares no code."""

import numpy as np


def random_system(seed):
    """A table of units and a demand. Limits and valve points lie on whole MW."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(5, 31))
    p_min = rng.integers(0, 150, count)
    units = {
        "p_min": p_min,
        "p_max": p_min + rng.integers(60, 400, count),
        "c2": rng.uniform(0.0002, 0.008, count),
        "c1": rng.uniform(6, 11, count),
        "c0": rng.uniform(100, 800, count),
        "d": rng.uniform(100, 300, count),
        "e": np.pi / rng.integers(35, 91, count),
    }
    share = rng.uniform(0.2, 0.85)
    return units, int(p_min.sum() + share * (units["p_max"] - p_min).sum())


def unit_cost(units, row, mw):
    c2, c1, c0, d, e, p_min = (units[key][row] for key in ("c2", "c1", "c0", "d", "e", "p_min"))
    return c2 * mw**2 + c1 * mw + c0 + np.abs(d * np.sin(e * (p_min - mw)))


def optimum(units, demand):
    """The least cost over all dispatches in whole MW.

    A cost is concave between valve points, except very near to them. So at the optimum all units
    but one stand at a valve point or a limit, and the last takes a whole number of MW too.
    """
    least = np.zeros(1)
    for row, (p_min, p_max) in enumerate(zip(units["p_min"], units["p_max"], strict=True)):
        following = np.full(len(least) + p_max, np.inf)
        outputs = np.arange(p_min, p_max + 1)
        for mw, cost in zip(outputs, unit_cost(units, row, outputs), strict=True):
            window = following[mw : mw + len(least)]
            np.minimum(window, least + cost, out=window)
        least = following
    return least[demand]
