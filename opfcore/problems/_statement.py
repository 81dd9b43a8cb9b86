"""Check the parts and the objective that a user gives to a problem."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from types import ModuleType
from typing import Any

from opfcore import terms as all_terms
from opfcore._support.checks import finite_number
from opfcore._support.errors import InputError, OpfcoreWarning, UnknownNameError
from opfcore.network import Network
from opfcore.parts import Devices, Term, built_in

#: How messages name each kind of problem.
KIND_NAMES = {"opf": "an optimal power flow", "feeder": "a feeder problem"}

_TERMS: list[type[Term]] = [
    kind for kind in built_in(all_terms, Term) if isinstance(getattr(kind, "name", None), str)
]
#: The unit of each built-in term.
TERM_UNITS = {kind.name: kind.unit for kind in _TERMS}
# Their weights are made negative.
_MAXIMISED = {kind.name for kind in _TERMS if kind._is_maximised}


def checked_parts(package: ModuleType, base: type, items: object, kind: str) -> tuple[Any, ...]:
    """The argument that is named like ``package`` and lists parts from it."""
    argument = package.__name__.removeprefix("opfcore.")
    example = f"{package.__name__}.{built_in(package, base)[-1].__name__}"
    if not isinstance(items, Iterable) or isinstance(items, str | Mapping):
        raise InputError(f"{argument} must be a list of objects such as {example}, not {items!r}.")
    listing = tuple(items)
    for item in listing:
        if not isinstance(item, base):
            raise InputError(
                f"{argument} holds {item!r}, but takes only objects from {package.__name__} and "
                f"your own subclasses of {package.__name__}.{base.__name__}."
            )
        if kind not in getattr(item, "_kinds", [kind]):
            raise InputError(f"{item!r} has no meaning in {KIND_NAMES[kind]}. Leave it out.")
        if hasattr(base, "_kinds") and not isinstance(getattr(item, "name", None), str):
            raise InputError(
                f'Give {type(item).__name__} a name, as in name = "my_{argument[:-1]}".'
            )
    return listing


def checked_weights(objective: object, example: str) -> dict[str, float]:
    weights = {objective: 1.0} if isinstance(objective, str) else objective
    if not isinstance(weights, Mapping) or not weights:
        raise InputError(
            f'objective must give weights by term, such as {{"{example}": 1}}, not {objective!r}.'
        )
    checked = {}
    for name, weight in weights.items():
        number = finite_number(
            f"The weight of {name}", weight, -math.inf if name in _MAXIMISED else 0
        )
        checked[name] = 0.0 - abs(number) if name in _MAXIMISED else number
    return checked


def defined_terms(
    network: Network, devices: Devices, given: Sequence[Term], wanted: Iterable[str], kind: str
) -> dict[str, Term]:
    """Every term of a problem by name: those without data, and those that ``given`` defines."""
    wanted, own = list(wanted), {term.name for term in given}
    plain = {each.name: each() for each in _TERMS if each._defined and kind in each._kinds}
    groups: dict[str, list[Term]] = {}
    for name, term in plain.items():
        asked = term._defined == "always" or (name in wanted and name not in own)
        # A user's term may take a name that the first release did not have.
        if asked and not term._lack(network) and (name not in own or term._rank < float("inf")):
            groups[name] = [term]
    for term in given:
        groups.setdefault(term.name, []).append(term)
    ordered = sorted(groups.values(), key=lambda group: group[0]._rank)
    terms = {group[0].name: group[0]._joined(group, network, devices) for group in ordered}
    offered = [*terms, *(n for n, t in plain.items() if n not in terms and not t._lack(network))]
    for name in wanted:
        if name not in terms:
            raise _undefined(name, network, plain.get(name), offered, kind)
    return terms


def _undefined(
    name: str, network: Network, plain: Term | None, offered: list[str], kind: str
) -> InputError:
    offer = f"This problem has the terms {', '.join(offered)}."
    if plain is not None:
        return InputError(f"{network.name} {plain._lack(network)} {offer}")
    if data := [each.__name__ for each in _TERMS if each.name == name and kind in each._kinds]:
        return InputError(f"The term {name!r} needs {' or '.join(data)} data in the terms. {offer}")
    return UnknownNameError("term" if kind == "opf" else f"{kind} term", name, offered)


def warn_of_omissions(
    network: Network, terms: Mapping[str, Term], weights: dict[str, float]
) -> None:
    left_out = [
        f"The objective has {term._belongs_with!r} but not {name!r}, which the network also "
        "defines. Add that term to count it, or give it a weight of 0."
        for name, term in terms.items()
        if weights.get(term._belongs_with) and name not in weights
    ]
    for omission in (*network._left_out_of_one_period(), *left_out):
        warnings.warn(f"{network.name}: {omission}", OpfcoreWarning, stacklevel=4)
