"""The operators of real-coded genetic algorithms and of NSGA-II, in plain Python."""

import math

import numpy as np


def sbx_twin(draws, first, second, rate=0.9, index=20):
    ones, others = first.copy(), second.copy()
    for one, other in zip(ones, others, strict=True):
        if draws.uniform() >= rate:
            continue
        for j, (p, q) in enumerate(zip(one.copy(), other.copy(), strict=True)):
            word = draws._bits()
            if word % 2 == 0 and p != q:
                u = (word >> 11) / 2**53
                beta = (2 * u if u <= 0.5 else 1 / (2 * (1 - u))) ** (1 / (index + 1))
                pair = ((1 + beta) * p + (1 - beta) * q) / 2, ((1 - beta) * p + (1 + beta) * q) / 2
                one[j], other[j] = pair[::-1] if word & 2 else pair
    return np.vstack([ones, others])


def mutation_twin(draws, x, span, index=20):
    x, place = x.copy(), -1
    while (place := place + 1 + int(math.log(1 - draws.uniform(), 1 - 1 / len(span)))) < x.size:
        u, power = draws.uniform(), 1 / (index + 1)
        delta = (2 * u) ** power - 1 if u < 0.5 else 1 - (2 * (1 - u)) ** power
        x.flat[place] += delta * span[place % len(span)]
    return x


def children_twin(run, x, order):
    draws, pairs = run.draws(), math.ceil(len(x) / 2)
    parents = x[[order[min(draws.below(len(x)), draws.below(len(x)))] for _ in range(2 * pairs)]]
    children = sbx_twin(run.draws(), parents[:pairs], parents[pairs:])[: len(x)]
    return mutation_twin(run.draws(), children, run.upper - run.lower)


def ranks_twin(values, violation=None):
    """Peel off fronts under Deb's constrained dominance."""
    violation = np.zeros(len(values)) if violation is None else violation

    def beats(i, k):
        if violation[i] or violation[k]:
            return violation[i] < violation[k]
        return (values[i] <= values[k]).all() and (values[i] < values[k]).any()

    ranks, left = np.zeros(len(values), dtype=int), set(range(len(values)))
    while left := {k for k in left if any(beats(i, k) for i in left)}:
        ranks[list(left)] += 1
    return ranks


def crowding_twin(values, ranks):
    distances = np.zeros(len(values))
    for rank in set(ranks):
        for column in values.T:
            rows = sorted(np.flatnonzero(ranks == rank), key=lambda row: column[row])
            if span := np.ptp(column[rows]):
                distances[rows[1:-1]] += (column[rows[2:]] - column[rows[:-2]]) / span
            distances[[rows[0], rows[-1]]] = np.inf
    return distances
