"""Where to aim the next points of a front."""

import heapq
from collections import deque
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from opfcore._support.typing import Floats, Ints
from opfcore.solver._front.points import scaled, spans_of

#: An aim that lies this many spans beyond a term's least value leaves that term out of the goal.
IGNORED = 2
# The hypervolume is taken up to this share of each term's span.
_REFERENCE = 1.1
# A gain in hypervolume below this is rounding.
_LEAST_GAIN = 1e-12


def along_the_line(ends: Floats, count: int) -> Iterator[Floats]:
    """Evenly spaced aims between two ends, which with those make ``count``.

    Each halves the longest gap so far, so a run that is stopped still covers the whole front.
    """
    gaps = deque([(0, count - 1)])
    while gaps:
        first, last = gaps.popleft()
        if (middle := (first + last) // 2) > first:
            yield ends[1] + middle / (count - 1) * (ends[0] - ends[1])
            gaps.extend([(first, middle), (middle, last)])


def between_pairs(ends: Floats) -> Floats:
    """For each two terms, the middle of their own front. These lie on the rim of the whole."""
    aims = []
    for pair in map(list, combinations(range(len(ends)), 2)):
        aim = ends.min(axis=0) + IGNORED * spans_of(ends)
        aim[pair] = ends[pair].mean(axis=0)[pair]
        aims.append(aim)
    return np.array(aims)


class Gaps:
    """The places midway between neighbouring points that would add the most hypervolume.

    A lattice between the ends does not do for three or more terms. The front reaches beyond the
    lattice, and where two terms hardly conflict, many aims lead to the same point.
    """

    def __init__(self) -> None:
        self._tried: set[bytes] = set()

    def widest(self, values: Floats, count: int) -> list[Floats]:
        """Up to ``count`` aims that have not been given before, for a front with these values."""
        points = scaled(values)
        one, other = _neighbouring_pairs(points).T
        aims, middles = (values[one] + values[other]) / 2, (points[one] + points[other]) / 2
        queue = [
            (-_gain(middles[row], points), row)
            for row, aim in enumerate(aims)
            if aim.tobytes() not in self._tried
        ]
        heapq.heapify(queue)
        chosen: list[Floats] = []
        while queue and len(chosen) < count and -queue[0][0] > _LEAST_GAIN:
            # A gain can only fall as points are added, so only the leading one needs an update.
            _, row = heapq.heappop(queue)
            entry = (-_gain(middles[row], points), row)
            if queue and entry > queue[0]:
                heapq.heappush(queue, entry)
            else:
                chosen.append(aims[row])
                self._tried.add(aims[row].tobytes())
                points = np.vstack([points, middles[row]])
        return chosen


def _neighbouring_pairs(points: Floats) -> Ints:
    """Each point with its nearest few, and with the nearest that is better in each term."""
    pairs = set()
    for row, point in enumerate(points):
        order = np.argsort(((points - point) ** 2).sum(axis=1), kind="stable")
        better = order[(points[order] < point).argmax(axis=0)]
        for other in {*order[: 2 * points.shape[1]].tolist(), *better.tolist()} - {row}:
            pairs.add((min(row, other), max(row, other)))
    return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)


def _gain(point: Floats, points: Floats) -> float:
    """The hypervolume that ``point`` dominates and ``points`` do not."""
    import moocore

    covered = moocore.hypervolume(np.maximum(points, point), ref=np.full(len(point), _REFERENCE))
    return float(np.prod(_REFERENCE - point) - covered)
