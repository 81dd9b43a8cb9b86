"""The trade-off between several terms."""

from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from opfcore._support.frames import to_frame
from opfcore._support.html import Columns, card
from opfcore._support.typing import Floats
from opfcore.solver._front.points import scaled, values_of
from opfcore.solver._result import Result

if TYPE_CHECKING:
    from pandas import DataFrame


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
    _: KW_ONLY
    #: The name of the algorithm.
    algorithm: str = "auto"
    #: The seed that repeats the run.
    seed: int | None = None
    #: How many candidates were scored, for all the points together.
    evaluations: int = 0
    #: The duration of the run, in seconds by the wall clock.
    seconds: float = 0.0
    #: Why the run ended, as in :attr:`Result.stopped`.
    stopped: str = "finished"

    def __post_init__(self) -> None:
        values = values_of(self.results, self.terms)
        compromise = self.results[scaled(values).sum(axis=1).argmin()]
        vars(self).update(values=values, compromise=compromise)

    @property
    def feasible(self) -> bool:
        """Whether a feasible point was found. If so, all the points are feasible."""
        return self.compromise.feasible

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
