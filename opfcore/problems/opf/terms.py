"""Data for the terms of an objective that a case file cannot hold.

Listing these defines a term, and a weight in the problem's ``objective`` makes it count. The terms
``cost``, ``loss``, ``voltage_deviation`` and ``l_index`` need no data. Generators are numbered
from 1 in file order.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Literal, TypeAlias

from numpy.typing import ArrayLike

from opfcore._support.checks import finite_number, float_matrix, positive_number, whole_number
from opfcore._support.errors import InputError, UnknownNameError

if TYPE_CHECKING:
    from opfcore.flow import FlowBatch

__all__ = ["Custom", "Emission", "Fuels", "Solar", "ValvePoint", "Wind"]


@dataclass(frozen=True)
class ValvePoint:
    """Adds ``abs(d * sin(e * (p_min - P)))`` $/h to the term ``valve_point``, with P in MW.

    >>> opfcore.terms.ValvePoint(1, d=18, e=0.037)
    ValvePoint(generator=1, d=18, e=0.037)
    """

    generator: int
    d: float
    e: float

    def __post_init__(self) -> None:
        _check(self, finite_number, "d", "e")


@dataclass(frozen=True)
class Fuels:
    """Replaces a generator's cost curve in the term ``multi_fuel_cost``.

    Each piece is ``(p_min, p_max, a, b, c)`` and costs ``a + b P + c P**2`` $/h, with P in MW.
    The pieces must adjoin. A boundary belongs to the lower piece, and the outer two extend
    without end.

    >>> pieces = [(50, 140, 55, 0.7, 0.005), (140, 200, 82.5, 1.05, 0.0075)]
    >>> len(opfcore.terms.Fuels(1, pieces).pieces)
    2
    """

    generator: int
    pieces: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        label = f"The fuel table of generator {whole_number('generator', self.generator)}"
        table = float_matrix(label, self.pieces, 5, "value of (p_min, p_max, a, b, c)")
        pieces = tuple(tuple(finite_number(label, value) for value in row) for row in table)
        empty = not pieces or any(piece[0] >= piece[1] for piece in pieces)
        if empty or any(left[1] != right[0] for left, right in pairwise(pieces)):
            raise InputError(f"{label} must rise in MW, each piece starting where the last ends.")
        object.__setattr__(self, "pieces", pieces)


@dataclass(frozen=True)
class Emission:
    """Adds ``alpha + beta P + gamma P**2 + omega exp(mu P)`` t/h to ``emission``, P in p.u.

    A carbon tax is a weight on this term, in $/t.

    >>> opfcore.terms.Emission(1, 0.04091, -0.05554, 0.0649, 0.0002, 2.857).mu
    2.857
    """

    generator: int
    alpha: float
    beta: float
    gamma: float
    omega: float = 0.0
    mu: float = 0.0

    def __post_init__(self) -> None:
        _check(self, finite_number, "alpha", "beta", "gamma", "omega", "mu")


@dataclass(frozen=True)
class Wind:
    """Adds a wind farm's expected cost to the term ``renewable_cost``.

    Scheduled at s MW, with random output W, it costs ``direct * s + reserve * E[max(s - W, 0)] +
    penalty * E[max(W - s, 0)]``, the three prices in $/MWh. The wind speed is Weibull with this
    ``shape`` and ``scale`` (m/s). Output rises from 0 at ``cut_in`` to ``rated_mw`` at
    ``rated_speed``, with the speed or with its cube, and stops above ``cut_out``.

    >>> opfcore.terms.Wind(3, rated_mw=75, scale=9, direct=1.6, reserve=3, penalty=1.5).curve
    'linear'
    """

    generator: int
    _: KW_ONLY
    rated_mw: float
    scale: float
    direct: float
    reserve: float
    penalty: float
    shape: float = 2.0
    cut_in: float = 3.0
    rated_speed: float = 16.0
    cut_out: float = 25.0
    curve: Literal["linear", "cubic"] = "linear"

    def __post_init__(self) -> None:
        _check(self, positive_number, "rated_mw", "scale", "shape")
        _check(self, finite_number, "direct", "reserve", "penalty")
        _check(self, finite_number, "cut_in", "rated_speed", "cut_out")
        if not 0 <= self.cut_in < self.rated_speed <= self.cut_out:
            raise InputError(
                f"The wind speeds of generator {self.generator} must satisfy "
                "0 <= cut_in < rated_speed <= cut_out."
            )
        if self.curve not in ("linear", "cubic"):
            raise UnknownNameError("wind curve", self.curve, ["linear", "cubic"])


@dataclass(frozen=True)
class Solar:
    """Adds a solar plant's expected cost to the term ``renewable_cost``, priced as :class:`Wind`.

    The logarithm of the irradiance G (W/m²) is normal with mean ``mu`` and deviation ``sigma``.
    Output is ``rated_mw * G**2 / (g_std * r_c)`` up to ``G = r_c`` and ``rated_mw * G / g_std``
    above, and never more than ``cap_mw`` if that is given.

    >>> prices = dict(direct=1.6, reserve=3, penalty=1.5)
    >>> opfcore.terms.Solar(6, rated_mw=50, mu=6, sigma=0.6, cap_mw=50, **prices).g_std
    800.0
    """

    generator: int
    _: KW_ONLY
    rated_mw: float
    mu: float
    sigma: float
    direct: float
    reserve: float
    penalty: float
    g_std: float = 800.0
    r_c: float = 120.0
    cap_mw: float | None = None

    def __post_init__(self) -> None:
        _check(self, positive_number, "rated_mw", "sigma", "g_std", "r_c")
        _check(self, finite_number, "mu", "direct", "reserve", "penalty")
        if self.cap_mw is not None:
            _check(self, positive_number, "cap_mw")


@dataclass(frozen=True)
class Custom:
    """Your own term: a NumPy function from an :class:`opfcore.FlowBatch` to one value per row.

    >>> spread = opfcore.terms.Custom("spread", lambda flows: flows.vm.std(axis=1))
    """

    name: str
    function: Callable[["FlowBatch"], ArrayLike]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not callable(self.function):
            raise InputError("A custom term takes a name and a function, in that order.")


GeneratorTerm: TypeAlias = ValvePoint | Fuels | Emission | Wind | Solar
Term: TypeAlias = GeneratorTerm | Custom


def _check(term: GeneratorTerm, check: Callable[[str, object], float], *fields: str) -> None:
    generator = whole_number("generator", term.generator)
    for name in fields:
        check(f"{name} in the {type(term).__name__} of generator {generator}", getattr(term, name))
