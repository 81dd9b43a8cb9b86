"""Summaries and rank tests of objective values.

A run that ended infeasible or failed has the score ``inf``: it is worse than every feasible run,
and as bad as any other of its kind. NaN marks a run that has not been made.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from opfcore._support.typing import Floats

SIGNIFICANCE = 0.05
_MOST_ENUMERATED = 13


class Summary(NamedTuple):
    """The order statistics count every run. The mean and the deviation are of the feasible ones."""

    best: float | None
    median: float | None
    mean: float | None
    worst: float | None
    deviation: float | None


class SignedRanks(NamedTuple):
    wins: int
    ties: int
    losses: int
    r_plus: float
    r_minus: float
    p: float


class MeanRanks(NamedTuple):
    ranks: Floats
    #: Friedman's statistic and its p-value, which need three algorithms and two blocks.
    statistic: float | None
    p: float | None


def summarise(scores: Floats) -> Summary:
    made = scores[~np.isnan(scores)]
    if not len(made):
        return Summary(None, None, None, None, None)
    best = float(made.min())
    # Measured from the best, equal values have exactly their own mean and no deviation.
    above = made[np.isfinite(made)] - best
    return Summary(
        best=best,
        median=float(np.median(made)),
        mean=best + float(above.mean()) if len(above) else None,
        worst=float(made.max()),
        deviation=float(above.std(ddof=1)) if len(above) > 1 else None,
    )


def signed_ranks(ours: Floats, theirs: Floats) -> SignedRanks:
    """Wilcoxon's two-sided test of paired scores. R+ sums the ranks where ``ours`` is lower.

    Tied pairs are left out, and a feasible run beats an infeasible one by the widest margin.
    """
    from scipy import stats

    paired = ~np.isnan(ours) & ~np.isnan(theirs)
    decided = paired & (ours != theirs)
    margins = theirs[decided] - ours[decided]
    ties = int(paired.sum() - decided.sum())
    if not len(margins):
        return SignedRanks(0, ties, 0, 0.0, 0.0, 1.0)
    ranks = stats.rankdata(np.abs(margins))
    won = margins > 0
    r_plus, r_minus = float(ranks[won].sum()), float(ranks[~won].sum())
    if len(ranks) <= _MOST_ENUMERATED and len(set(ranks)) < len(ranks):
        p = _enumerated_p(ranks, min(r_plus, r_minus))
    else:
        # The test depends on the signed ranks alone, and they are finite where margins are not.
        p = float(stats.wilcoxon(np.where(won, ranks, -ranks)).pvalue) if len(ranks) > 1 else 1.0
    return SignedRanks(int(won.sum()), ties, int((~won).sum()), r_plus, r_minus, p)


def _enumerated_p(ranks: Floats, smaller_sum: float) -> float:
    """SciPy's value for a few tied ranks, from every choice of signs. SciPy takes seconds on it."""
    sums = np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums, sums + rank])
    return min(1.0, 2 * float(np.mean(sums <= smaller_sum)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment of a family of p-values."""
    adjusted = [math.nan] * len(p_values)
    floor = 0.0
    for passed, index in enumerate(np.argsort(p_values)):
        floor = max(floor, min(1.0, (len(p_values) - passed) * p_values[index]))
        adjusted[index] = floor
    return adjusted


def mean_ranks(scores: Floats) -> MeanRanks | None:
    """Friedman's ranking of the rows (algorithms) over the complete columns (blocks), if any."""
    complete = scores[:, ~np.isnan(scores).any(axis=0)]
    algorithms, blocks = complete.shape
    if not blocks or algorithms < 2:
        return None
    from scipy import stats

    ranks = stats.rankdata(complete, axis=0)
    means = ranks.mean(axis=1)
    if algorithms < 3 or blocks < 2:
        return MeanRanks(means, None, None)
    if (means == means[0]).all():
        # SciPy would divide by zero if every block were one tie.
        return MeanRanks(means, 0.0, 1.0)
    test = stats.friedmanchisquare(*ranks)
    return MeanRanks(means, float(test.statistic), float(test.pvalue))
