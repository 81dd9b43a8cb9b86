"""Kessel and Glavitsch's L-index of voltage stability."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opfcore.flow import Measure, l_index_at
from opfcore.network import find_topology
from opfcore.parts import Phasor, SmoothForm, State, Term, branch_terms, shunt_power


class LIndex(Term):
    """The largest abs(1 - u / V) over the buses without a generator.

    The no-load voltages u solve Y_LL u + Y_LG V_G = 0, where G are the buses with generators.
    """

    name = "l_index"
    _rank, _kinds, _defined, _is_rugged = 7, ("opf",), "always", True

    def value(self, state: State) -> ArrayLike:
        """Only an audit asks, and its network already holds the devices."""
        return [l_index_at(state.network, voltage) for voltage in state.voltage]

    def _compiled(self) -> Measure:
        return Measure.L_INDEX

    def _add_smooth(self, model: SmoothForm, row: int, weight: float) -> None:
        """The unknowns re + j im are conj(u / V)."""
        program, loads = model.program, model.load_buses
        topology, free = model.network._derived(find_topology), np.where(loads, np.inf, 0)
        re = program.variables.add(len(loads), 1 - free, 1 + free)
        im = program.variables.add(len(loads), -free, free)
        model.start_at(re, 1.0)
        real, imaginary = (program.rows.add_where(loads, np.zeros(1)) for _ in range(2))
        near, far = topology.from_row, topology.to_row
        model.add_branches(
            _no_load_branch,
            loads[near] | loads[far],
            [real[near], imaginary[near], real[far], imaginary[far]],
            {"re_from": re[near], "im_from": im[near], "re_to": re[far], "im_to": im[far]},
        )
        model.add_shunts(_no_load_shunt, [real, imaginary], re=re, im=im)
        counted = loads & ~model.network.buses.auxiliary
        largest = model.minimised(1, row, weight, lower=1e-9, start=0.5).repeat(counted.sum())
        unknowns = {"re": re[counted], "im": im[counted], "largest": largest}
        program.add_formula(_excess, [program.rows.add(len(largest), upper=0)], unknowns, {})


def _no_load_branch(
    *, re_from: Any, im_from: Any, re_to: Any, im_to: Any, **branch: Any
) -> list[Any]:
    """V conj(I) at both ends, where I flows at the no-load voltages V conj(re + j im)."""
    own_from, across_from, own_to, across_to = branch_terms(**branch)
    at_from, at_to = Phasor(re_from, im_from), Phasor(re_to, im_to)
    return [
        *own_from.times(at_from).plus(across_from.times(at_to)),
        *own_to.times(at_to).plus(across_to.times(at_from)),
    ]


def _no_load_shunt(*, re: Any, im: Any, **shunt: Any) -> list[Any]:
    return [*Phasor(*shunt_power(**shunt)).times(Phasor(re, im))]


def _excess(*, re: Any, im: Any, largest: Any) -> list[Any]:
    """At most 0 where abs(1 - (re + j im)) <= largest. Unlike the squared form, it is convex."""
    return [(((1 - re) ** 2 + im**2) / largest - largest) / 2]
