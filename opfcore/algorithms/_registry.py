"""The methods that have a name."""

from opfcore._support.errors import UnknownNameError
from opfcore.algorithms import _de_family, _swarm_family
from opfcore.algorithms._algorithm import Algorithm

_METHODS = (*_de_family.METHODS, *_swarm_family.METHODS)

ALGORITHMS: dict[str, Algorithm] = {algorithm.name: algorithm for algorithm, _ in _METHODS}
DESCRIPTIONS: dict[str, str] = {algorithm.name: text for algorithm, text in _METHODS}


def named(name: str) -> Algorithm:
    """The method that ``opfcore list algorithms`` shows under this name, with its settings.

    >>> from dataclasses import replace
    >>> replace(opfcore.algorithms.named("c2ode-fr"), population_size=30).name
    'c2ode-fr'
    """
    if not isinstance(name, str) or name not in ALGORITHMS:
        raise UnknownNameError("algorithm", name, ALGORITHMS)
    return ALGORITHMS[name]
