"""What is minimised to reach one point of a trade-off front."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from opfcore._support.typing import Floats
from opfcore.problems import Audit

#: The weight of the sum beside the maximum. It rules out points that waste a term for nothing.
TIE_BREAK = 1e-4


@dataclass(frozen=True)
class Goal:
    """Minimise the greatest of ``(term - aim) / span``: Pascoletti and Serafini's scalarisation.

    Unlike a weighted sum, it reaches the concave parts of a front and spaces its points evenly.
    """

    aims: Mapping[str, float]
    spans: Mapping[str, float]

    def value(self, terms: Mapping[str, float] | Mapping[str, Floats]) -> Floats:
        misses = np.array(
            [(terms[name] - aim) / self.spans[name] for name, aim in self.aims.items()]
        )
        value: Floats = misses.max(axis=0) + TIE_BREAK * misses.sum(axis=0)
        return value

    def value_of(self, audit: Audit) -> float:
        return float(self.value(audit.terms)) if self.aims.keys() <= audit.terms.keys() else np.inf
