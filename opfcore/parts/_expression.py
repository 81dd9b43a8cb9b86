"""Follow a control's arithmetic, to learn how its effects depend on its variables.

The result is always a constant plus a weighted sum of *atoms*. An atom is one of the variables, or
a NumPy function of other such sums. Kernels and the smooth model take the weighted sum as it is,
and each atom that is not a variable is computed once, however many sites and effects use it.
"""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


class Sum(NamedTuple):
    constant: float
    factors: tuple[tuple["Atom", float], ...] = ()


class Call(NamedTuple):
    function: np.ufunc
    arguments: tuple[Sum, ...]


#: The index of a variable, or a function of the variables.
Atom: TypeAlias = int | Call


def atom_value(atom: Atom, variables: Sequence[Any]) -> Any:
    """The variables may be numbers, arrays or the symbols of the smooth model."""
    if isinstance(atom, int):
        return variables[atom]
    return atom.function(*(_sum_value(argument, variables) for argument in atom.arguments))


def _sum_value(total: Sum, variables: Sequence[Any]) -> Any:
    value = total.constant
    for atom, factor in total.factors:
        term = atom_value(atom, variables)
        term = term if factor == 1 else factor * term
        value = term if isinstance(value, float) and value == 0 else value + term
    return value


class Expression(NDArrayOperatorsMixin):
    """Stands in for a number while a control states its effects."""

    __slots__ = ("total",)

    def __init__(self, total: Sum) -> None:
        self.total = total

    @classmethod
    def of(cls, atom: Atom, factor: float = 1.0) -> "Expression":
        return cls(Sum(0.0, ((atom, factor),)))

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **_: Any) -> Any:
        sums = [as_sum(value) for value in inputs]
        if function in (np.add, np.subtract):
            return _added(sums[0], _scaled(sums[1], 1.0 if function is np.add else -1.0))
        if function in (np.negative, np.positive):
            return Expression(_scaled(sums[0], 1.0 if function is np.positive else -1.0))
        if function is np.multiply and not (sums[0].factors and sums[1].factors):
            number, other = sorted(sums, key=lambda total: len(total.factors))
            return Expression(_scaled(other, number.constant))
        if function is np.divide and not sums[1].factors:
            return Expression(_scaled(sums[0], 1 / sums[1].constant))
        if function is np.divide and not sums[0].factors:
            return Expression.of(Call(function, (Sum(1.0), sums[1])), sums[0].constant)
        return Expression.of(Call(function, tuple(sums)))

    def __array_function__(
        self, function: Callable[..., Any], _: object, arguments: Sequence[Any], __: object
    ) -> Any:
        if function is np.where:
            return arguments[0] * arguments[1] + (1 - arguments[0]) * arguments[2]
        if function is np.clip:
            return np.fmin(np.fmax(arguments[0], arguments[1]), arguments[2])
        return NotImplemented

    def __bool__(self) -> NoReturn:
        raise TypeError("a variable cannot decide an if statement, min() or max()")

    def __float__(self) -> NoReturn:
        raise TypeError("a variable cannot be turned into a Python float")


def as_sum(value: object) -> Sum:
    if isinstance(value, Expression):
        return value.total
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise TypeError(f"{value!r:.40} is not a finite real number")
    return Sum(float(value))


def _scaled(total: Sum, scale: float) -> Sum:
    factors = tuple((atom, factor * scale) for atom, factor in total.factors if scale)
    return Sum(total.constant * scale, factors)


def _added(first: Sum, second: Sum) -> Expression:
    factors = dict(first.factors)
    for atom, factor in second.factors:
        factors[atom] = factors.get(atom, 0.0) + factor
    return Expression(Sum(first.constant + second.constant, tuple(factors.items())))
