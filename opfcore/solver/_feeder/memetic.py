"""The default solver for feeders: evolution in which every child first climbs by local moves."""

import numpy as np

from opfcore._typing import Floats
from opfcore.algorithms import Search
from opfcore.constraints._population import Population
from opfcore.solver._feeder.local import LocalSearch, best_of_each, no_worse, ranked

_MOST_MEMBERS = 24
#: A member's brood, of which one goes on to climb.
_BROOD = 16
#: The share of a brood that descends on the estimate of the loss before it is scored.
_SETTLING = 0.5
#: The generations without progress after which the members start afresh, and what progress is.
_PATIENCE = 12
_PROGRESS = 1e-5


def evolve(search: Search, local: LocalSearch, starts: Population, *, until: float) -> Population:
    """Search until a share of the budget is used, and return the best members seen."""
    size = min(_MOST_MEMBERS, max(2, search.remaining // (200 * local.variables)))
    kept = starts
    while search.remaining and search.progress < until:
        members = _Lineage(search, local, size, starts.x).evolve(starts, until)
        kept = kept.joined(members)
        kept = kept[ranked(kept)[: 2 * size]]
        starts = starts[-1]
    return kept


class _Lineage:
    """One population, from its founding until it stops improving."""

    def __init__(self, search: Search, local: LocalSearch, size: int, origins: Floats) -> None:
        self._search, self._local, self._size, self._origins = search, local, size, origins
        #: The open links and sites that have been climbed from.
        self._tried: set[int] = set()

    def evolve(self, starts: Population, until: float) -> Population:
        search, variables = self._search, self._local.variables
        founders = np.resize(self._origins, (self._size, self._origins.shape[1]))
        members = self._children(founders, founders, jumps=2 * variables).joined(starts)
        members = self._local.climb(search, members[ranked(members)[: self._size]], variables)
        record, idle = _best_key(members), 0
        while idle < _PATIENCE and search.remaining and search.progress < until:
            members = self._next_generation(members)
            violation, objective = best = _best_key(members)
            margin = (violation * (1 + _PROGRESS), objective + _PROGRESS * abs(objective))
            record, idle = (best, 0) if margin < record else (record, idle + 1)
        return members

    def _next_generation(self, members: Population) -> Population:
        """Each member faces its own child only, and none is copied, which keeps them diverse."""
        # A cross with the starting point undoes switch operations.
        mates = np.vstack([members.x, self._origins[-1]])
        children = self._children(members.x, mates, jumps=1)
        leaders = ranked(members)[: self._size // 4 + 1]
        climbers = children.joined(members[leaders])
        climbed = self._local.climb(self._search, climbers, self._local.variables)

        rows = np.arange(self._size)
        rows[leaders] = np.arange(self._size, len(climbed)) + self._size
        members, children = members.joined(climbed)[rows], climbed[: self._size]
        old, new = self._local.identities(members.x), self._local.identities(children.x)
        first = np.zeros(self._size, dtype=bool)
        first[np.unique(new, return_index=True)[1]] = True
        distinct = (new == old) | (first & ~np.isin(new, old))
        return members.replaced(no_worse(children, members) & distinct, children)

    def _children(self, parents: Floats, mates: Floats, *, jumps: int) -> Population:
        """The best of each parent's brood, putting first those that have not been tried."""
        search, local = self._search, self._local
        brood = search.evaluate(
            local.moves.offspring(
                search.rng, parents, _BROOD, mates, jumps=jumps, settling=_SETTLING
            )
        )
        identities = local.identities(brood.x)
        tried = np.array([identity in self._tried for identity in identities.tolist()], dtype=float)
        rows = best_of_each(len(parents), tried, brood.violation, brood.objective)
        self._tried.update(identities[rows].tolist())
        return brood[rows]


def _best_key(members: Population) -> tuple[float, float]:
    row = ranked(members)[0]
    return members.violation.item(row), members.objective.item(row)
