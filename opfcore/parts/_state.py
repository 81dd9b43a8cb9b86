"""What a term or a limit may read."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from opfcore._support.typing import Bools, Floats
from opfcore.flow import FlowBatch
from opfcore.parts._devices import Placed
from opfcore.parts._listing import Listing


class State(FlowBatch):
    """The solved load flows of some candidates, with the settings of their controls.

    You never make one. A problem passes it to your :class:`~opfcore.terms.Term` or
    :class:`~opfcore.limits.Limit`.

    >>> taps = opfcore.terms.Custom("taps", lambda state: abs(state.controls["tap"] - 1).sum(1))
    >>> problem = opfcore.study("ieee30/cost").problem.replace(terms=[taps])
    >>> round(problem.audit(problem.decode(problem.lower) | {"vg": [1.0] * 6}).terms["taps"], 6)
    0.4
    """

    def __init__(
        self,
        flows: FlowBatch,
        listing: Listing,
        placed: Callable[[], Sequence[Placed]],
        load_buses: Bools,
    ) -> None:
        vars(self).update(vars(flows))
        self._listing, self._find_placed = listing, placed
        # Per bus, whether its voltage counts in a term.
        self._load_buses = load_buses

    @cached_property
    def controls(self) -> Mapping[str, Floats]:
        """The devices' entries in a result's ``controls``, each with a first axis of candidates.

        So ``controls["tap"]`` is candidates x taps. Where an entry is a list such as
        ``[bus, MW]``, there is a third axis for it.
        """
        return self._listing.arrays(self._placed, len(self))

    @cached_property
    def _placed(self) -> Sequence[Placed]:
        return self._find_placed()

    def _sizes(self, key: str) -> list[Floats]:
        """The first variable of each device with this key."""
        return [each.values[0] for each in self._placed if each.device.control.key == key]
