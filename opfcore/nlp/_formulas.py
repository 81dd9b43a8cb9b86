"""The nonlinear formulas of one branch or one bus, in per unit and radians.

A branch is a pi section, with series admittance g + jb and shunt admittance g_end + j b_end at
each end, behind an ideal transformer on its from side. The section sees the voltage
u = v_from / ratio there, at the angle d = a_from - a_to - shift over the to side:

    S_from = conj(y + y_end) u^2     -  conj(y) u v_to exp(+jd)
    S_to   = conj(y + y_end) v_to^2  -  conj(y) u v_to exp(-jd)
"""

from typing import Any, NamedTuple

import numpy as np

#: Keeps the magnitude of a flow differentiable at zero, as a share of the rating.
FLOW_ROUNDING = 1e-3


class _Pair(NamedTuple):
    """A complex expression."""

    real: Any
    imag: Any

    def plus(self, other: "_Pair") -> "_Pair":
        return _Pair(self.real + other.real, self.imag + other.imag)

    def times(self, other: "_Pair") -> "_Pair":
        return _Pair(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )


def _parts(
    *, v_from: Any, v_to: Any, a_from: Any, a_to: Any, ratio: Any, shift: Any, **y: Any
) -> tuple[_Pair, _Pair, _Pair, _Pair]:
    """The two terms of S_from, then the two of S_to."""
    near, angle = v_from / ratio, a_from - a_to - shift
    own_g, own_b = y["g"] + y["g_end"], y["b"] + y["b_end"]
    cosine, sine = near * v_to * np.cos(angle), near * v_to * np.sin(angle)
    across = _Pair(-y["g"], y["b"])
    return (
        _Pair(own_g * near**2, -own_b * near**2),
        across.times(_Pair(cosine, sine)),
        _Pair(own_g * v_to**2, -own_b * v_to**2),
        across.times(_Pair(cosine, -sine)),
    )


def branch_power(**branch: Any) -> list[Any]:
    """P and Q into the from end, then into the to end."""
    own_from, across_from, own_to, across_to = _parts(**branch)
    return [*own_from.plus(across_from), *own_to.plus(across_to)]


def branch_loading(*, rating: Any, **branch: Any) -> list[Any]:
    """At each end, a measure of overload that near the rating is its excess in p.u."""
    p_from, q_from, p_to, q_to = branch_power(**branch)
    ends = (p_from**2 + q_from**2, p_to**2 + q_to**2)
    return [(square / rating - rating) / 2 for square in ends]


def branch_excess(*, rating: Any, **branch: Any) -> list[Any]:
    """At each end, the excess over the rating in p.u., however large it is."""
    p_from, q_from, p_to, q_to = branch_power(**branch)
    ends = (p_from**2 + q_from**2, p_to**2 + q_to**2)
    rounding = (FLOW_ROUNDING * rating) ** 2
    return [np.sqrt(square + rounding) - np.sqrt(rating**2 + rounding) for square in ends]


def shunt_power(*, v: Any, g: Any, b: Any) -> list[Any]:
    """P and Q into a shunt admittance."""
    return [g * v**2, -b * v**2]


def no_load_branch(
    *, re_from: Any, im_from: Any, re_to: Any, im_to: Any, **branch: Any
) -> list[Any]:
    """V conj(I) at both ends, where I flows at the no-load voltages V conj(re + j im)."""
    own_from, across_from, own_to, across_to = _parts(**branch)
    at_from, at_to = _Pair(re_from, im_from), _Pair(re_to, im_to)
    return [
        *own_from.times(at_from).plus(across_from.times(at_to)),
        *own_to.times(at_to).plus(across_to.times(at_from)),
    ]


def no_load_shunt(*, re: Any, im: Any, **shunt: Any) -> list[Any]:
    """The same for a shunt admittance."""
    return [*_Pair(*shunt_power(**shunt)).times(_Pair(re, im))]


def l_index_excess(*, re: Any, im: Any, largest: Any) -> list[Any]:
    """At most 0 where abs(1 - (re + j im)) <= largest. Unlike the squared form, it is convex."""
    return [(((1 - re) ** 2 + im**2) / largest - largest) / 2]
