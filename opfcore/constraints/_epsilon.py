"""The epsilon constraint method, with its two schedules."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from opfcore._support.checks import finite_number, positive_number
from opfcore._support.errors import InputError, UnknownNameError
from opfcore.constraints._population import Population
from opfcore.constraints._rule import ConstraintRule, Judge, Keys, Run

# The quantile and the end of each schedule.
_SCHEDULES = {"wang": (1.0, 0.5), "takahama": (0.2, 0.2)}
_LOG_OF_WANGS_LAST_LEVEL = -6.0
_TAKAHAMAS_EXPONENT = 5.0


@dataclass(frozen=True, kw_only=True)
class Epsilon(ConstraintRule):
    """The feasibility rule, with violations up to a shrinking level counted as none.

    With *t* the share of the budget used, the level is 0 from ``until`` on, and before that

    - ``"wang"``, as in C2oDE: ``first * (1 - t) ** cp``, with *cp* such that it ends at exp(-6);
    - ``"takahama"``: ``first * (1 - t / until) ** exponent``.

    >>> rule = opfcore.constraints.Epsilon(schedule="takahama", until=0.4)
    """

    #: How the level falls.
    schedule: Literal["wang", "takahama"] = "wang"
    #: The first level is this quantile of the first population's violations. By default it is 1,
    #: the largest, for Wang's schedule and 0.2 for Takahama's.
    quantile: float | None = None
    #: The share of the budget after which the level is 0. By default 0.5 (Wang) or 0.2 (Takahama).
    until: float | None = None
    #: The exponent of Takahama's schedule, by default 5.
    exponent: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.schedule not in tuple(_SCHEDULES):
            raise UnknownNameError("epsilon schedule", self.schedule, _SCHEDULES)
        if self.quantile is not None:
            finite_number("quantile", self.quantile, 0, 1)
        if self.until is not None and not 0 < finite_number("until", self.until) < 1:
            raise InputError(f"until must lie between 0 and 1, not {self.until:g}.")
        if self.exponent is not None:
            positive_number("exponent", self.exponent)
            if self.schedule == "wang":
                raise InputError("Wang's schedule sets its own exponent. Use schedule='takahama'.")

    def start(self, search: Run, population: Population) -> Judge:
        return _EpsilonJudge(self, search, population)


class _EpsilonJudge(Judge):
    def __init__(self, rule: Epsilon, search: Run, population: Population) -> None:
        super().__init__(rule, search, population)
        quantile, until = _SCHEDULES[rule.schedule]
        quantile = quantile if rule.quantile is None else rule.quantile
        self._until = rule.until or until

        violation, _ = super().keys(population)[0]
        known = np.sort(violation[np.isfinite(violation)])
        place = max(1, math.ceil(round(quantile * len(known), 9)))
        self._first = float(known[place - 1]) if len(known) else 0.0

        if rule.schedule == "takahama":
            self._span, self._exponent = self._until, rule.exponent or _TAKAHAMAS_EXPONENT
        elif self._first > math.exp(_LOG_OF_WANGS_LAST_LEVEL):
            fall = _LOG_OF_WANGS_LAST_LEVEL - math.log(self._first)
            self._span, self._exponent = 1.0, fall / math.log1p(-self._until)
        else:
            self._first, self._span, self._exponent = 0.0, 1.0, 1.0

    def keys(self, *pool: Population) -> list[Keys]:
        progress, level = self.search.progress, 0.0
        if progress < self._until:
            level = self._first * (1 - progress / self._span) ** self._exponent
        self._measure.level = level
        return self._measure.keys(pool)
