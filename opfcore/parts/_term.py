"""What a term of an objective declares."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from opfcore._support.checks import float_array, whole_number
from opfcore._support.errors import InputError
from opfcore._support.typing import Floats
from opfcore.flow import Curve, CurveTable, Measure
from opfcore.flow.radial import RadialMeasure
from opfcore.network import Network, find_topology
from opfcore.parts._curves import OutputCurve
from opfcore.parts._devices import Devices
from opfcore.parts._smooth import SmoothForm
from opfcore.parts._state import State


class Term(ABC):
    """A quantity that an objective can weigh.

    To write your own, give a subclass a ``name``, a ``unit`` and the method :meth:`value`. List an
    instance in a problem's ``terms``, and give its name a weight in the ``objective``.

    >>> class Lowest(opfcore.terms.Term):
    ...     name, unit = "sag", "p.u."
    ...     def value(self, state):
    ...         return 1 - state.vm.min(axis=1)
    >>> opfcore.study("ieee30/cost").problem.replace(objective="sag", terms=[Lowest()]).objective
    {'sag': 1.0}
    """

    #: The name by which an objective weighs it.
    name: str
    #: The unit that tables and plots show.
    unit: str = ""

    # Terms are listed in this order, and then as the user gives them.
    _rank: ClassVar[float] = math.inf
    # The kinds of problem in which it means something.
    _kinds: ClassVar[tuple[str, ...]] = ("opf", "feeder")
    # A term without data is "always" defined, or only once "named" in the objective.
    _defined: ClassVar[str] = ""
    # Whether its weight turns the objective into money, so that multipliers are prices.
    _is_cost: ClassVar[bool] = False
    # An objective that weighs the term of this name and not this one is probably a slip.
    _belongs_with: ClassVar[str] = ""
    # Whether more of it is better, so that its weight is negative.
    _is_maximised: ClassVar[bool] = False
    # Whether it often gives a problem several local optima.
    _is_rugged: ClassVar[bool] = False
    # If not, it reads only the devices' settings, and a search need not keep the voltages.
    _reads_flow: ClassVar[bool] = True
    # How a feeder's kernel scores it, if ``_compiled`` does not say.
    _on_feeders: ClassVar[RadialMeasure | None] = None

    @abstractmethod
    def value(self, state: State) -> ArrayLike:
        """One value for each candidate in ``state``, calculated with NumPy."""

    def _values(self, state: State) -> Floats:
        values = float_array(f"The result of the term {self.name!r}", self.value(state))
        if values.shape != (len(state),):
            raise InputError(
                f"The term {self.name!r} returned shape {values.shape}, but must return one value "
                f"per row of the batch: ({len(state)},)."
            )
        return values

    def _joined(self, group: Sequence["Term"], network: Network, devices: Devices) -> "Term":
        """The one term that ``group`` makes in a problem. This is its first member."""
        refuse_repeats(f"The term {term.name!r}" for term in group)
        return self

    def _lack(self, network: Network) -> str | None:
        """Why a network does not define a term without data."""
        return None

    def _compiled(self) -> Measure | Sequence[Curve] | None:
        """How a kernel scores it. Without that, a search calls ``value``."""
        return None

    def _add_smooth(self, model: SmoothForm, row: int, weight: float) -> None:
        model.add_traced(self.value, row, weight)

    def _breakdown(self, group: Sequence["Term"], state: State) -> dict[str, dict[str, float]]:
        """For tables: by item, the parts of the term that ``group`` makes, at one candidate."""
        return {}

    def _loss_factor(self) -> float | None:
        """Its value for each MW of loss, if it is the loss. The relaxation has that form."""
        return None

    def _output_curves(self) -> Sequence[OutputCurve] | None:
        """The curves of which it is the sum, if it is one."""
        return None


class GeneratorTerm(Term):
    """Data of one generator. All such data of one ``name`` add up to a term."""

    _kinds = ("opf",)

    #: The generator's number, counted from 1 in file order.
    generator: int

    @abstractmethod
    def _curves(self, network: Network) -> Iterable[OutputCurve]: ...

    def value(self, state: State) -> ArrayLike:
        """This generator's share of the term."""
        return CurveSum(self, self._curves(state.network), state.network).value(state)

    def _joined(self, group: Sequence[Term], network: Network, devices: Devices) -> Term:
        return CurveSum(self, curves_of(group, network), network)

    def _check(self, check: Callable[[str, object], Any], *fields: str) -> None:
        label = (
            f"the {type(self).__name__} of generator {whole_number('generator', self.generator)}"
        )
        for name in fields:
            check(f"{name} in {label}", getattr(self, name))


class CurveSum(Term):
    """A term that is a sum of curves over the live generators."""

    def __init__(self, like: Term, curves: Iterable[OutputCurve], network: Network) -> None:
        for trait in ("name", "unit", "_is_cost", "_is_rugged"):
            vars(self)[trait] = getattr(like, trait)
        self._all, self._network = curves, network

    def value(self, state: State) -> ArrayLike:
        return [self._table.total_at(outputs) for outputs in state.pg]

    def _compiled(self) -> Sequence[Curve]:
        return self._pieces

    def _add_smooth(self, model: SmoothForm, row: int, weight: float) -> None:
        model.add_curves(self._live, row, weight)

    def _output_curves(self) -> Sequence[OutputCurve]:
        return self._live

    @cached_property
    def _live(self) -> list[OutputCurve]:
        live = self._network._derived(find_topology).live_generator.tolist()
        return [curve for curve in self._all if live[curve.row]]

    @cached_property
    def _table(self) -> CurveTable:
        return CurveTable(self._network, self._pieces)

    @cached_property
    def _pieces(self) -> list[Curve]:
        return [piece for curve in self._live for piece in curve.compiled()]


def curves_of(group: Sequence[Term], network: Network) -> list[OutputCurve]:
    """The curves of some generators' data, once that has been checked against the network."""
    data = [term for term in group if isinstance(term, GeneratorTerm)]
    refuse_repeats(f"The term {group[0].name!r}" for _ in range(1 + len(group) - len(data)))
    refuse_repeats(f"{type(term).__name__} of generator {term.generator}" for term in data)
    for term in data:
        network._generator_row(term.generator)
    return [curve for term in data for curve in term._curves(network)]


def refuse_repeats(labels: Iterator[str]) -> None:
    seen = set()
    for label in labels:
        if label in seen:
            raise InputError(f"{label} is there twice. Remove or rename one.")
        seen.add(label)
