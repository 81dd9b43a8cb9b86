"""Traced formulas in the kernel: values against NumPy, and derivatives against CasADi."""

import math

import numpy as np
import pytest
from scipy.special import erf, gamma

import opfcore
from opfcore._support.symbols import TracingError, symbol_array
from opfcore.nlp import _tape, untraceable_parts
from opfcore.nlp._interior import InteriorPoint
from opfcore.nlp._program import NOWHERE, OBJECTIVE, Program
from opfcore.nlp._trace import trace
from tests.support.interior_twin import dense_functions, kernel_functions

UNARY = """sin cos tan tanh sinh cosh exp expm1 log log1p log2 log10 sqrt square reciprocal abs sign
    arctan arcsin arccos radians degrees negative"""
BINARY = "power hypot arctan2 fmin fmax minimum maximum divide less greater_equal not_equal"


def every_function(*, a, b, c):
    return [
        *(getattr(np, name)(a * b) * c for name in UNARY.split()),
        *(getattr(np, name)(a, b) * a for name in BINARY.split()),
        erf(a - b),
        (-a) ** 3 - b**-2 + 2**a + a**1.5 / c,
        np.clip(a, 0.3, b + 0.3) ** 2,
        np.where(a < b, a * b, np.sqrt(a)),
        a - a + (-a) * (-b) - (b - a) * (a - b),
        a,
        7.0,
    ]


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("elements", [1, 70])
def test_every_function_and_its_derivatives(elements):
    rng, program = np.random.default_rng(1), Program()
    a, b, c = (
        program.variables.add(elements),
        program.variables.add(elements),
        rng.normal(size=elements),
    )
    x = rng.uniform(0.1, 0.9, 2 * elements)
    expected = np.broadcast_arrays(*every_function(a=x[a], b=x[b], c=c))
    rows = [program.rows.add(elements) for _ in expected]
    program.add_formula(every_function, rows, {"a": a, "b": b}, {"c": c})
    program.add_formula(lambda *, a: [a**2, a**3], [OBJECTIVE, NOWHERE], {"a": a}, {})
    y = rng.normal(size=len(program.rows))
    found = kernel_functions(InteriorPoint(program))(x, y)
    np.testing.assert_allclose(found[0], [x[a] @ x[a], *np.ravel(expected)], rtol=1e-12, atol=1e-14)
    for ours, casadis in zip(found, dense_functions(program)(x, y), strict=True):
        np.testing.assert_allclose(ours, casadis, rtol=1e-10, atol=1e-10)


def of_arrays(v):
    return [
        *(np.mean(v), np.max(v), v.min(), np.var(v), np.linalg.norm(v), v @ np.arange(len(v))),
        np.where(v > 0.5, v, 0).sum() + np.abs(np.diff(v)).sum() + np.polyval([1, 2, 3], v[0]),
        np.concatenate([np.clip(v, 0.2, 0.8), [0.9]])[None].max(axis=1)[0],
    ]


def one_element(function, size, outputs):
    program = Program()
    variables = {f"v{index}": program.variables.add(1) for index in range(size)}
    rows = program.rows.add(outputs).tolist()
    program.add_formula(lambda **v: function(symbol_array([*v.values()])), rows, variables, {})
    return InteriorPoint(program)


def test_arrays_of_symbols_behave_as_arrays_of_numbers():
    x = np.random.default_rng(2).random(6)
    np.testing.assert_allclose(one_element(of_arrays, 6, 8).rows(x)[1:], of_arrays(x))


def test_a_sparse_formula_in_many_variables_stays_sparse():
    solver = one_element(lambda v: [np.sum(np.diff(v) ** 2)], 2000, 1)
    assert len(solver.layout.column) == 1999 + 2000
    assert solver.rows(np.arange(2000.0))[1] == 1999


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda *, a: [a if a > 0 else 0], "cannot branch"),
        (lambda *, a: [a if a == 0 else 0], "cannot branch"),
        (lambda *, a: [max(a, 1)], "cannot branch"),
        (lambda *, a: [math.sin(a)], "not a float"),
        (lambda *, a: [gamma(a)], "gamma has no derivative"),
        (lambda *, a: [1j * a], "only real numbers"),
    ],
)
def test_what_cannot_be_recorded_is_refused(formula, message):
    with pytest.raises(TracingError, match=message):
        trace(formula, ("a",), ())


def test_a_term_with_too_many_second_derivatives_is_left_to_differences(monkeypatch):
    monkeypatch.setattr(_tape, "_MOST_SLOPES", 1000)
    spread = opfcore.terms.Custom("spread", lambda flows: flows.vm.std(axis=1))
    problem = opfcore.study("ieee30/cost").problem.replace(objective="spread", terms=[spread])
    assert "too many second derivatives" in untraceable_parts(problem, ["spread"])["spread"]
