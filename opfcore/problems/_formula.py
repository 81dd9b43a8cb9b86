"""An objective in words."""

from collections.abc import Mapping


def formula(weights: Mapping[str, float]) -> str:
    terms = (term if weight == 1 else f"{weight:g} {term}" for term, weight in weights.items())
    return " + ".join(terms)
