"""The trade-off between two or three terms."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from opfcore._support.checks import whole_number
from opfcore._support.errors import InputError
from opfcore._support.frames import to_frame
from opfcore._support.html import Columns, card
from opfcore._support.typing import Floats
from opfcore.algorithms import Search
from opfcore.nlp import Goal
from opfcore.problems import Problem
from opfcore.solver._aimed import Aimed, NetworkProblem, with_term_alone
from opfcore.solver._auto import default_budget, run_auto
from opfcore.solver._result import Result
from opfcore.solver._solve import AUTO, solve

if TYPE_CHECKING:
    from pandas import DataFrame

# Two points are the same if no term differs by more than this share of its span.
_SAME_POINT = 1e-5
# An end of the front gives way to a point that is as good in its term and better by this share of
# the span in another.
_WORTH_MOVING = 1e-2


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Points at which no term can fall unless another rises, in order of the first term.

    If nothing feasible was found, it holds just the least violating point.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> front = opfcore.trade_off(problem, ["cost", "loss"], points=3, seed=1)
    >>> front.values[0].round(2).tolist(), front.compromise is front.results[1]
    ([800.41, 9.0], True)
    """

    #: The names of the terms.
    terms: tuple[str, ...]
    #: The audited result of each point. Its ``objective`` is the problem's own weighted sum.
    results: tuple[Result, ...]
    #: Points x terms, each in its own unit.
    values: Floats = field(init=False)
    #: The best compromise: with each term scaled from 0 at its best on the front to 1 at its
    #: worst, the point with the least sum. This is the fuzzy-membership rule.
    compromise: Result = field(init=False)

    def __post_init__(self) -> None:
        values = _values(self.results, self.terms)
        scaled = (values - values.min(axis=0)) / _spans(values)
        vars(self).update(values=values, compromise=self.results[scaled.sum(axis=1).argmin()])

    def __len__(self) -> int:
        return len(self.results)

    def to_pandas(self) -> "DataFrame":
        """One row per point, with its terms and whether it is the best compromise.

        >>> problem = opfcore.study("ieee30/cost").problem
        >>> list(opfcore.trade_off(problem, ["cost", "loss"], points=2, seed=1).to_pandas())
        ['cost', 'loss', 'compromise']
        """
        return to_frame({"front": self._columns()}, "front")

    def _columns(self) -> Columns:
        return {
            "point": list(range(len(self))),
            **dict(zip(self.terms, self.values.T, strict=True)),
            "compromise": [result is self.compromise for result in self.results],
        }

    def _repr_html_(self) -> str:
        facts = {"terms": ", ".join(self.terms), "feasible": self.compromise.feasible}
        return card(f"Front of {self.compromise.problem_name}", facts, {"front": self._columns()})

    def __repr__(self) -> str:
        size = f"{len(self)} points" if self.compromise.feasible else "no feasible point"
        return f"<Front of {self.compromise.problem_name}: {' against '.join(self.terms)}, {size}>"


def trade_off(
    problem: Problem,
    terms: Sequence[str],
    *,
    points: int = 21,
    seed: int | None = None,
    threads: int | None = None,
) -> Front:
    """Trace the front between two or three terms of a network problem, whatever their weights.

    The default solver minimises each term alone, and then aims at evenly spaced places between
    those ends. Duplicate and dominated points are dropped, so there may be fewer than ``points``.
    With three terms, the count is first rounded up to fill a triangle (3, 6, 10, 15, 21, ...).

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> front = opfcore.trade_off(problem, ["cost", "emission"], points=3, seed=1)
    >>> round(front.compromise.terms["cost"])
    835
    """
    if not isinstance(problem, NetworkProblem):
        raise InputError(
            "trade_off takes an OptimalPowerFlow or a FeederProblem, such as study.problem, "
            f"not a {type(problem).__name__}."
        )
    names = _checked_terms(terms)
    places = _even_places(len(names), whole_number("points", points, 2))
    tracer = _Tracer(problem, names, seed, threads)
    ends = tracer.minimise_each()
    if not any(end.feasible for end in ends):
        return Front(names, (min(ends, key=lambda end: end.history.violation[-1]),))
    ends = [tracer.tidy(ends, index) for index in range(len(names))]
    corners = _values(ends, names)
    found = list(ends)
    if not _coincide(corners):
        for place in places[places.max(axis=1) < 1]:
            found.append(tracer.aim(place @ corners, _spans(corners), found))
    return Front(names, _undominated(found, names))


class _Tracer:
    """Solves a problem for one term or one goal after another, and states each as the problem's."""

    def __init__(
        self, problem: NetworkProblem, names: tuple[str, ...], seed: int | None, threads: int | None
    ) -> None:
        self._problem, self._names, self._seed, self._threads = problem, names, seed, threads
        self._by_term = {name: with_term_alone(problem, name) for name in names}

    def minimise_each(self) -> list[Result]:
        ends = []
        for alone in self._by_term.values():
            result = solve(alone, seed=self._seed, threads=self._threads)
            self._seed = result.seed
            ends.append(self._restated(_unless_interrupted(result)))
        return ends

    def tidy(self, ends: list[Result], index: int) -> Result:
        """The least of one term may be reached in many ways, some needlessly bad for the others."""
        usable = [end for end in ends if end.feasible]
        values = _values(usable, self._names)
        end, own, spans = (
            usable[values[:, index].argmin()],
            np.arange(len(ends)) == index,
            _spans(values),
        )
        if _coincide(values):
            return end
        other = self.aim(values.min(axis=0) + 2 * spans * ~own, spans, [end])
        gain = (_values([end], self._names) - _values([other], self._names))[0] / spans
        better = gain[index] > -_SAME_POINT and gain.max() > _WORTH_MOVING
        return other if other.feasible and better else end

    def aim(self, aims: Floats, spans: Floats, known: list[Result]) -> Result:
        problem = self._problem
        goal = Goal(*(dict(zip(self._names, part.tolist(), strict=True)) for part in (aims, spans)))
        search = Search(
            Aimed(self._by_term, goal),
            evaluations=default_budget(problem, None, timed=False, goal=goal),
            seed=self._seed,
            threads=self._threads,
            start=[result for result in known if result.feasible],
        )
        answer = run_auto(search, problem, agreeing=1, goal=goal)
        return _unless_interrupted(answer.as_result(problem, search, AUTO))

    def _restated(self, result: Result) -> Result:
        weights = dict(self._problem.objective)
        parts = (
            weight * result.terms.get(name, math.inf) for name, weight in weights.items() if weight
        )
        return replace(
            result, objective=sum(parts, 0.0), weights=weights, prices=None, multipliers=None
        )


def _unless_interrupted(result: Result) -> Result:
    if result.stopped == "interrupted":
        raise KeyboardInterrupt
    return result


def _checked_terms(terms: object) -> tuple[str, ...]:
    names = tuple(terms) if isinstance(terms, Iterable) and not isinstance(terms, str) else ()
    if (
        not all(isinstance(name, str) for name in names)
        or not 2 <= len(set(names)) == len(names) <= 3
    ):
        raise InputError(
            f'terms must be two or three different names, such as ["cost", "loss"], not {terms!r}.'
        )
    return names


def _even_places(dimensions: int, count: int) -> Floats:
    """At least ``count`` rows of shares that add up to 1, on an even lattice."""
    divisions = 1
    while math.comb(divisions + dimensions - 1, dimensions - 1) < count:
        divisions += 1
    heads = product(range(divisions + 1), repeat=dimensions - 1)
    lattice = [(*head, divisions - sum(head)) for head in heads if sum(head) <= divisions]
    return np.array(lattice, dtype=np.float64) / divisions


def _values(results: Sequence[Result], names: tuple[str, ...]) -> Floats:
    return np.array([[result.terms.get(name, math.nan) for name in names] for result in results])


def _resolution(values: Floats) -> Floats:
    """For each term, the least difference that is more than a solver's error."""
    resolution: Floats = 1e-6 * np.abs(values).max(axis=0) + 1e-9
    return resolution


def _coincide(values: Floats) -> bool:
    return bool((np.ptp(values, axis=0) <= _resolution(values)).all())


def _spans(values: Floats) -> Floats:
    spans: Floats = np.maximum(np.ptp(values, axis=0), _resolution(values))
    return spans


def _undominated(results: list[Result], names: tuple[str, ...]) -> tuple[Result, ...]:
    """Of points that are the same, the first stays."""
    feasible = [result for result in results if result.feasible]
    values = _values(feasible, names)
    slack = np.maximum(_SAME_POINT * _spans(values), _resolution(values) / 10)
    kept: list[int] = []
    for row, point in enumerate(values):
        if not (values[kept] <= point + slack).all(axis=1).any():
            kept = [other for other in kept if not (point <= values[other]).all()] + [row]
    return tuple(feasible[row] for row in sorted(kept, key=lambda row: values[row].tolist()))
