"""A run as an algorithm sees it: the box, random numbers, and evaluation within the budget."""

from collections import deque
from collections.abc import Sequence
from types import TracebackType
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from opfcore._core import selection, variation
from opfcore._support.checks import MOST_ENTRIES, whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.algorithms._history import History
from opfcore.algorithms._record import Callback, Record, StopReason
from opfcore.algorithms._start import Start, starting_points
from opfcore.constraints import Population
from opfcore.problems import RUN_MEMORY, Problem, term_matrix, with_terms

# Shares of the box round the nominal point, tried in turn while no draw can be evaluated.
_REACHES = (1 / 4, 1 / 16, 1 / 64, 1 / 256, 1 / 1024)
# After Ctrl-C, a front is chosen from so many of the latest batches.
_LATEST_BATCHES = 30


class Method(Protocol):
    """What a search needs of an :class:`Algorithm`."""

    def run(self, search: "Search") -> Population: ...


def checked_seed(seed: int | None) -> int:
    """The user's seed, or else a new one."""
    if seed is None:
        return int(np.random.default_rng().integers(2**32))
    return whole_number("seed", seed, 0)


class Search:
    """One run on one problem: all that an algorithm sees, and all that is kept of its work.

    :func:`opfcore.solve` makes one for you and checks its answer. Use it directly to chain
    algorithms. Ctrl-C inside :meth:`run` or a ``with`` block stops the search and keeps its best.

    :param evaluations: the budget, which is never exceeded. With a ``time_limit`` it may be
        ``None``, and schedules then follow the clock.
    :param seed: the seed of :attr:`rng`. With ``None`` one is drawn, and kept as :attr:`seed`.
    :param threads: the most threads that an evaluation may use; by default all cores.
    :param time_limit: seconds after which no further batch starts.
    :param target: stop once a feasible candidate has an objective this low.
    :param callback: called with a :class:`Snapshot` after each batch. A true result stops the run.
    :param start: one or more vectors, controls objects or results to put in the first population.
    :param terms: in a search for a front, the terms that make ``Population.objectives``.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> search = opfcore.algorithms.Search(problem, evaluations=3000, seed=1)
    >>> rough = search.run(opfcore.algorithms.named("c2ode-ecm"), evaluations=1000)
    >>> final = search.run(opfcore.algorithms.named("c2ode-fr"), start=rough)
    >>> search.evaluations, search.stop_reason
    (3000, 'budget')
    """

    def __init__(
        self,
        problem: Problem,
        *,
        evaluations: int | None,
        seed: int | None = None,
        threads: int | None = None,
        time_limit: float | None = None,
        target: float | None = None,
        callback: Callback | None = None,
        start: Start | None = None,
        terms: Sequence[str] = (),
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be an opfcore.Problem, not {type(problem).__name__}.")
        if isinstance(terms, str):
            raise InputError(f'terms must be a list, such as ["cost", "loss"], not {terms!r}.')
        if evaluations is None and time_limit is None:
            raise InputError("A search needs a number of evaluations or a time_limit.")

        #: The problem being solved.
        self.problem = problem
        #: The names of the objectives in a search for a front. Otherwise it is empty.
        self.terms = tuple(terms)
        #: The problem's lower bounds.
        self.lower: Floats = np.array(problem.lower, dtype=np.float64)
        #: The problem's upper bounds.
        self.upper: Floats = np.array(problem.upper, dtype=np.float64)
        #: The seed that repeats the run.
        self.seed = checked_seed(seed)
        #: The source of every random number of the run.
        self.rng = np.random.default_rng(self.seed)
        #: The most threads that an evaluation may use, or ``None`` for all cores.
        self.threads = None if threads is None else whole_number("threads", threads, 1)
        #: The generations begun so far.
        self.generation = 0

        self._start: Floats | Population = starting_points(problem, start)
        self._scorer = with_terms(problem, self.terms)
        self._latest: deque[Population] = deque(maxlen=_LATEST_BATCHES)
        self._memory: dict[object, object] = {}
        # The default solvers enter here the work that they do without evaluate().
        self.record = Record(evaluations, time_limit=time_limit, target=target, callback=callback)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        return isinstance(error, KeyboardInterrupt) and self.record.interrupt()

    @property
    def budget(self) -> int | None:
        """The evaluations allowed, or ``None``."""
        return self.record.budget

    @budget.setter
    def budget(self, evaluations: int | None) -> None:
        self.record.budget = evaluations

    @property
    def evaluations(self) -> int:
        """The evaluations used so far."""
        return self.record.evaluations

    @evaluations.setter
    def evaluations(self, used: int) -> None:
        self.record.evaluations = used

    @property
    def stop_reason(self) -> StopReason | None:
        """Why the search has ended, or ``None`` while it has not."""
        return self.record.stop_reason

    @stop_reason.setter
    def stop_reason(self, reason: StopReason | None) -> None:
        self.record.stop_reason = reason

    @property
    def best(self) -> Population:
        """The best feasible candidate seen, or else the least violating, as a population of one."""
        return self.record.best

    @property
    def history(self) -> History:
        """How the best candidate has improved."""
        return self.record.history

    @property
    def seconds(self) -> float:
        """The time since the search was made, in seconds."""
        return self.record.seconds

    @property
    def remaining(self) -> int:
        """The evaluations that the running algorithm has left: 0 once the search has stopped."""
        return self.record.remaining

    @property
    def progress(self) -> float:
        """The share of its budget that the running algorithm has used, from 0 to 1."""
        return self.record.progress

    @property
    def starts(self) -> Floats:
        """The starting points that no first population has used yet, one per row."""
        return self._start.x if isinstance(self._start, Population) else self._start

    def next_generation(self) -> bool:
        """Whether the algorithm may go on. If so, it counts one more :attr:`generation`."""
        going = self.record.may_evaluate()
        self.generation += going
        return going

    def run(
        self,
        algorithm: Method,
        *,
        evaluations: int | None = None,
        start: Start | Population | None = None,
    ) -> Population:
        """Run an algorithm, and return its last population, or :attr:`best` after Ctrl-C.

        It gets at most ``evaluations`` of what remains, and its schedules span just those.
        ``start`` goes into its first population. The members of a :class:`Population` keep their
        scores and cost nothing. After Ctrl-C in a search for a front, the latest batches come too.
        """
        if isinstance(algorithm, type) or not hasattr(algorithm, "run"):
            raise InputError(
                "algorithm must be an object such as opfcore.algorithms.C2oDE(), "
                f"not {algorithm!r}."
            )
        if isinstance(start, Population):
            self._start = start
        elif start is not None:
            self._start = starting_points(self.problem, start)
        with self.record.share(evaluations), self:
            return algorithm.run(self)
        return self.best.joined(*self._latest) if self._latest else self.best

    def evaluate(self, candidates: ArrayLike) -> Population:
        """Score each row of ``candidates``, clipped to the bounds, and keep the best.

        Rows beyond what :attr:`remaining` allows are not evaluated, and score ``inf``.

        >>> problem = opfcore.study("ieee30/cost").problem
        >>> search = opfcore.algorithms.Search(problem, evaluations=100, seed=1)
        >>> len(search.evaluate([search.lower, search.upper])), search.remaining
        (2, 98)
        """
        x = variation.clip(candidates, self.lower, self.upper)
        allowed = self.record.remaining
        if 0 < len(x) <= allowed:
            return self._scored(x)
        if allowed and len(x):
            return self._scored(x[:allowed]).joined(self._unscored(x[allowed:]))
        return self._unscored(x)

    def first_population(self, size: int) -> Population:
        """``size`` evaluated members: the starting points, if not yet used, then uniform draws.

        Of more starting points than fit, the best are kept. While no member can be evaluated and
        the problem has a ``nominal`` point, all are drawn again four times nearer to it, up to
        five times. Those draws count against the budget.

        >>> problem = opfcore.study("ieee30/cost").problem
        >>> search = opfcore.algorithms.Search(problem, evaluations=100, seed=1)
        >>> search.first_population(10).x.shape, search.progress
        ((10, 24), 0.1)
        """
        if whole_number("size", size, 1) * max(1, len(self.lower)) > MOST_ENTRIES:
            raise InputError(
                f"A population of {size:,} with {len(self.lower):,} variables is too large to "
                "hold. Give the method a smaller population_size."
            )
        start, self._start = self._start, np.empty((0, len(self.lower)))
        fresh = self.uniform(max(0, size - len(start)))
        if isinstance(start, Population):
            population = start.joined(self.evaluate(fresh))
        else:
            population = self.evaluate(np.vstack([start, fresh]))
        if len(population) > size:
            population = population[selection.order((population.violation, population.objective))]
            population = population[:size]
        for reach in _REACHES:
            if np.isfinite(population.violation).any() or not self.remaining:
                break
            if (nominal := self.problem.nominal) is not None:
                centre = np.clip(nominal, self.lower, self.upper)
                population = self.evaluate(centre + reach * (self.uniform(size) - centre))
        return population

    def uniform(self, size: int) -> Floats:
        """``size`` candidates drawn uniformly from the box. They are not evaluated.

        >>> problem = opfcore.study("ieee30/cost").problem
        >>> opfcore.algorithms.Search(problem, evaluations=100).uniform(3).shape
        (3, 24)
        """
        share = self.rng.random((size, len(self.lower)))
        return (1 - share) * self.lower + share * self.upper

    def _unscored(self, x: Floats) -> Population:
        by_constraint = np.full((len(x), len(self.problem.constraint_names)), np.inf)
        by_term = np.full((len(x), len(self.terms)), np.inf) if self.terms else None
        objective, violation = np.full((2, len(x)), np.inf)
        return Population(x, objective, violation, by_constraint, by_term)

    def _scored(self, x: Floats) -> Population:
        outside = RUN_MEMORY.set(self._memory)
        try:
            scores = self._scorer.evaluate(x, threads=self.threads)
        finally:
            RUN_MEMORY.reset(outside)
        by_term = term_matrix(scores, self.terms) if self.terms else None
        population = Population(
            x, scores.objective, scores.violation, scores.by_constraint, by_term
        )
        if self.terms:
            self._latest.append(population)
        self.record.add(population, len(x), scores.terms)
        return population
