"""The nonlinear formulas of one branch or one bus, in per unit and radians.

A branch is a pi section, with series admittance g + jb and shunt admittance g_end + j b_end at
each end, behind an ideal transformer on its from side. The section sees the voltage
u = v_from / ratio there, at the angle d = a_from - a_to - shift over the to side:

    S_from = conj(y + y_end) u^2     -  conj(y) u v_to exp(+jd)
    S_to   = conj(y + y_end) v_to^2  -  conj(y) u v_to exp(-jd)
"""

from typing import Any, NamedTuple

import numpy as np


class Phasor(NamedTuple):
    """A complex expression."""

    real: Any
    imag: Any

    def plus(self, other: "Phasor") -> "Phasor":
        return Phasor(self.real + other.real, self.imag + other.imag)

    def times(self, other: "Phasor") -> "Phasor":
        return Phasor(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )


def branch_terms(
    *, v_from: Any, v_to: Any, a_from: Any, a_to: Any, ratio: Any, shift: Any, **y: Any
) -> tuple[Phasor, Phasor, Phasor, Phasor]:
    """The two terms of S_from, then the two of S_to."""
    near, angle = v_from / ratio, a_from - a_to - shift
    own_g, own_b = y["g"] + y["g_end"], y["b"] + y["b_end"]
    cosine, sine = near * v_to * np.cos(angle), near * v_to * np.sin(angle)
    across = Phasor(-y["g"], y["b"])
    return (
        Phasor(own_g * near**2, -own_b * near**2),
        across.times(Phasor(cosine, sine)),
        Phasor(own_g * v_to**2, -own_b * v_to**2),
        across.times(Phasor(cosine, -sine)),
    )


def branch_power(**branch: Any) -> list[Any]:
    """P and Q into the from end, then into the to end."""
    own_from, across_from, own_to, across_to = branch_terms(**branch)
    return [*own_from.plus(across_from), *own_to.plus(across_to)]


def shunt_power(*, v: Any, g: Any, b: Any, factor: Any) -> list[Any]:
    """``factor`` times P and Q into a shunt admittance."""
    return [factor * g * v**2, -factor * b * v**2]
