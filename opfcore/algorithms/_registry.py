"""The methods that have a name."""

from opfcore._support.errors import UnknownNameError
from opfcore.algorithms import _baselines, _de_family, _swarm_family
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._bridges import Mealpy, Pymoo

_METHODS = (*_de_family.METHODS, *_swarm_family.METHODS, *_baselines.METHODS)
_BRIDGES = {"mealpy": Mealpy, "pymoo": Pymoo}

ALGORITHMS: dict[str, Algorithm] = {algorithm.name: algorithm for algorithm, _ in _METHODS}
DESCRIPTIONS: dict[str, str] = {algorithm.name: text for algorithm, text in _METHODS}


def named(name: str) -> Algorithm:
    """The method that ``opfcore list algorithms`` shows under this name, with its settings.

    A name such as ``"mealpy:OriginalSHADE"`` or ``"pymoo:NSGA3"`` gives that library's optimiser.

    >>> from dataclasses import replace
    >>> replace(opfcore.algorithms.named("c2ode-fr"), population_size=30).name
    'c2ode-fr'
    """
    if isinstance(name, str) and ":" in name:
        library, _, optimiser = name.partition(":")
        if library not in _BRIDGES:
            raise UnknownNameError("library", library, _BRIDGES)
        return _BRIDGES[library](optimiser)
    if not isinstance(name, str) or name not in ALGORITHMS:
        raise UnknownNameError("algorithm", name, ALGORITHMS)
    return ALGORITHMS[name]
