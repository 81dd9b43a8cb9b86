"""The default solver for feeders: evolution in which every child first climbs by local moves."""

import numpy as np

from opfcore._support.typing import Floats
from opfcore.algorithms import Search
from opfcore.constraints import Population
from opfcore.solver._feeder.local import LocalSearch
from opfcore.solver._feeder.ranking import best_of_each, clearly_better, no_worse, penalised, ranked

_MOST_MEMBERS = 24
#: A member's brood, of which one goes on to climb.
_BROOD = 32
#: The share of a brood that descends on the estimate of the loss before it is scored.
_SETTLING = 0.7
#: The weight of broken limits while children are sorted out. See ``penalised``.
_BROOD_WEIGHT, _HOPE_WEIGHT = 10, 30
#: A population ends after so many generations without progress: more, the longer it has improved.
_LEAST_PATIENCE, _MOST_PATIENCE = 3, 15
#: The run ends once so many populations have reached the best plan, but not before this share of
#: the budget is used: a larger budget thus always buys a more thorough search.
_AGREEING, _LEAST_SHARE = 3, 0.1
#: The share of the budget after which no more children are made.
_LAST_BIRTH = 0.92


def evolve(search: Search, local: LocalSearch, starts: Population) -> None:
    """Run independent populations until several agree. The last of ``starts`` is the status quo."""
    size = min(_MOST_MEMBERS, max(2, search.remaining // (300 * local.variables)))
    ends: list[Population] = []
    while search.remaining and search.progress < _LAST_BIRTH:
        ends.append(local.finish(search, _Lineage(search, local, size, starts).evolve()))
        starts = starts[-1]
        agreeing = sum(not clearly_better(search.best, end) for end in ends)
        if agreeing >= _AGREEING and search.progress >= _LEAST_SHARE:
            break
    local.finish(search, search.best)


def descend(search: Search, local: LocalSearch, plan: Population) -> None:
    """Improve one plan for as long as that helps.

    Offspring can move a device to another lateral, which a local move cannot.
    """
    while search.remaining:
        brood = local.moves.offspring(
            search.rng, plan.x, _BROOD, plan.x, jumps=1, settling=_SETTLING
        )
        finished = local.finish(search, plan.joined(search.evaluate(brood)))
        if not clearly_better(finished, plan):
            return
        plan = finished


class _Lineage:
    """One population, from its founding until it stops improving."""

    def __init__(self, search: Search, local: LocalSearch, size: int, starts: Population) -> None:
        self._search, self._local, self._size, self._starts = search, local, size, starts
        #: The open links and sites that have been climbed from.
        self._tried: set[int] = set()

    def evolve(self) -> Population:
        search, local, starts = self._search, self._local, self._starts
        founders = starts.x[np.arange(self._size) % len(starts)]
        members = self._children(founders, founders, jumps=2 * local.variables).joined(starts)
        members = local.climb(search, members[ranked(members)[: self._size]], local.variables)
        record, age, improved_at = members[ranked(members)[0]], 0, 0
        while search.remaining and search.progress < _LAST_BIRTH:
            members, age = self._next_generation(members), age + 1
            if clearly_better(best := members[ranked(members)[0]], record):
                record, improved_at = best, age
            elif age - improved_at >= min(_LEAST_PATIENCE + improved_at, _MOST_PATIENCE):
                break
        return members

    def _next_generation(self, members: Population) -> Population:
        """Each member faces its own child only, and none is copied, which keeps them diverse."""
        # A cross with the status quo undoes switch operations.
        mates = np.vstack([members.x, self._starts.x[-1]])
        children = self._local.scramble(self._search, self._children(members.x, mates, jumps=1))
        members, children = self._second_climb(members, children)
        old, new = self._local.identities(members.x), self._local.identities(children.x)
        first = np.zeros(self._size, dtype=bool)
        first[np.unique(new, return_index=True)[1]] = True
        distinct = (new == old) | (first & ~np.isin(new, old))
        return members.replaced(no_worse(children, members) & distinct, children)

    def _children(self, parents: Floats, mates: Floats, *, jumps: int) -> Population:
        """The best of each parent's brood, putting first those that have not been tried."""
        search, moves = self._search, self._local.moves
        brood = search.evaluate(
            moves.offspring(search.rng, parents, _BROOD, mates, jumps=jumps, settling=_SETTLING)
        )
        identities = self._local.identities(brood.x)
        tried = np.array([identity in self._tried for identity in identities.tolist()], dtype=float)
        rows = best_of_each(len(parents), tried, penalised(search, brood, _BROOD_WEIGHT))
        self._tried.update(identities[rows].tolist())
        return brood[rows]

    def _second_climb(
        self, members: Population, children: Population
    ) -> tuple[Population, Population]:
        """For the best members, and for the children that come nearest to their parents."""
        search, size = self._search, self._size
        both = members.joined(children)
        merit = np.nan_to_num(penalised(search, both, _HOPE_WEIGHT), posinf=1e300)
        hopeful = np.argsort(merit[size:] - merit[:size], kind="stable")[: size // 3 + 1]
        picked = np.concatenate([ranked(members)[: size // 4 + 1], size + hopeful])
        climbed = self._local.climb(search, both[picked], self._local.variables)
        rows = np.arange(2 * size)
        rows[picked] = 2 * size + np.arange(len(picked))
        both = both.joined(climbed)[rows]
        return both[:size], both[size:]
