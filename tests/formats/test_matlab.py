"""The evaluator follows MATLAB's rules, and refuses the rest of the language by line."""

import math
import re

import numpy as np
import pytest

import opfcore
from opfcore.formats._matlab.interpreter import Interpreter
from opfcore.formats._matlab.statements import parse
from opfcore.formats._matpower.columns import DCLINE, INDEX_FUNCTIONS
from tests.support.packaged_cases import matpower_file


def evaluate(script):
    interpreter = Interpreter(len(script), outputs={}, structs={})
    interpreter.run(parse(script).body)
    return interpreter.variables["x"]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("50/3", 50 / 3),
        ("135/sqrt(3)", 135 / math.sqrt(3)),
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("8 / 4 / 2", 1),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2^3^2", 64),
        ("1d3 + 1E-1 + .5 + 2.", 1002.6),
        ("sin(acos(0.8))", 0.6),
        ("round([0.5 1.5 2.5 -0.5])", [1, 2, 3, -1]),
        ("1/0", math.inf),
        ("~0 + 1", 2),
        ("1 < 2 & 2 < 1 | 1", 1),
        ("0 && undefined", 0),
        ("1 || undefined", 1),
        ("[1 -2]", [1, -2]),
        ("[1 - 2]", -1),
        ("[1-2]", -1),
        ("[1- 2]", -1),
        ("[1 , -2 +3]", [1, -2, 3]),
        ("[(1 -2) 3]", [-1, 3]),
        ("[pi (2)]", [math.pi, 2]),
        ("[1 2 ... a comment\n 3]", [1, 2, 3]),
        ("[1 2 % a comment ]\n 3 4]", [[1, 2], [3, 4]]),
        ("[1 2;; 1/2 4,\n\n 5 6;]", [[1, 2], [0.5, 4], [5, 6]]),
        ("[1 2\n%{\n3 4\n%}\n5 6]", [[1, 2], [5, 6]]),
        ("[-Inf inf \u22121]", [-math.inf, math.inf, -1]),
        ("[[1; 2] [3; 4]; 5 6]", [[1, 3], [2, 4], [5, 6]]),
        ("[1 2]'", [[1], [2]]),
        ("[1 2] * [3; 4]", 11),
        ("[1 2].*[3 4]", [3, 8]),
        ("2./[1 4]", [2, 0.5]),
        ("1:2+1", [1, 2, 3]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("5:-2:0", [5, 3, 1]),
        ("sum([1 2; 3 4])", [4, 6]),
        ("max([1 5 2])", 5),
        ("min([1 5], 2)", [1, 2]),
        ("find([0; 1; 1])", [[2], [3]]),
        ("size(zeros(2, 3))", [2, 3]),
        ("numel(ones(3)) + length([1 2]) + isempty([])", 12),
    ],
)
def test_expression(expression, expected):
    value = evaluate(f"x = {expression};").astype(float)
    np.testing.assert_allclose(value, np.array(expected, float, ndmin=2), rtol=1e-15, strict=True)


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("x = x(2, :)", [[4, 5, 6]]),
        ("x = x(end, end - 1)", [[5]]),
        ("x = x(3)", [[2]]),
        ("x = x(x > 2)", [[4], [5], [3], [6]]),
        ("x(:, [1 3]) = x(:, [3 1]) / 2", [[1.5, 2, 0.5], [3, 5, 2]]),
        ("x(:, 2) = [7 8]", [[1, 7, 3], [4, 8, 6]]),
        ("x(x(:, 1) == 4, 2:3) = 0", [[1, 2, 3], [4, 0, 0]]),
        ("x(end + 1, :) = 9", [[1, 2, 3], [4, 5, 6], [9, 9, 9]]),
        ("x(1, 5) = 9", [[1, 2, 3, 0, 9], [4, 5, 6, 0, 0]]),
        ("x(1, :) = []", [[4, 5, 6]]),
        ("x(:, 2) = []", [[1, 3], [4, 6]]),
        ("x(find(x(:, 1) > 9), 1) = 0", [[1, 2, 3], [4, 5, 6]]),
        ("y = x; y(1, 1) = 0", [[1, 2, 3], [4, 5, 6]]),
        ("s.a = x; t = s; t.a(1, 1) = 0; x = s.a", [[1, 2, 3], [4, 5, 6]]),
        ("if 0, x = 1; elseif [1 1], x = 2; else, x = 3; end", [[2]]),
        ("if [1 0]\n x = 1\nelse\n if [], x = 2; else x = 3; end\nend", [[3]]),
        ("x = 1; if true, return; end; x = 2", [[1]]),
        ("x = 1\n\n% a note\n%{\nx = 2\n %{\n %}\nx = 3\n%}\n%{ not a block", [[1]]),
    ],
)
def test_statement(statements, expected):
    assert evaluate(f"x = [1 2 3; 4 5 6];\n{statements}").tolist() == expected


def test_texts_keep_their_order_and_marks():
    script = "x = {\n'a%b';\n'it''s'; \"c\"\n'd' % note\n'e', 'f'};"
    assert evaluate(script) == ["a%b", "it's", "c", "d", "e", "f"]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("for k = 1:3, x = k; end", "'for' is not understood"),
        ("while 1, end", "'while' is not understood"),
        ("mpc = scale_load(2, mpc);", "scale_load is not a known"),
        ("mpc = loadcase('case9');", "loadcase is not a known"),
        ("disp('hello')", "'disp' is not understood"),
        ("load other.mat", "'load' is not understood"),
        ("mpc.bus(:, PD) = 0;", "define_constants"),
        ("mpc.bus(:, 3) = [1 2];", "cannot fill"),
        ("mpc.bus(:, 3) *= 2;", "not understood"),
        ("x = mpc.bus(9, 1);", "outside a 4-by-13"),
        ("x = mpc.bus(0, 1);", "whole numbers from 1"),
        ("x = mpc.buss;", "has not been set"),
        ("x = mpc.bus / mpc.bus;", r"Write \./"),
        ("x = sqrt(-1);", "not a real number"),
        ("x = 1 + 2i;", "Expected the end of the statement"),
        ("x = 'a' + 1;", "not text"),
        ("x = @sin;", "'@' is not understood"),
        ("x = [1 2", "never closed"),
        ("x = [1,,2];", "Expected a value"),
        ("x = 'open", "not closed"),
        ("%{", "block comment"),
        ("if 1", "not closed with end"),
        ("if NaN, end", "neither true nor false"),
        ("[a, b] = size(mpc.bus);", "Expected"),
        ("function y = helper", "'function' is not understood"),
    ],
)
def test_the_rest_of_matlab_is_refused_by_line(load, four_bus_text, statement, cause):
    with pytest.raises(opfcore.FileError, match=cause) as caught:
        load(f"{four_bus_text}{statement}\n")
    assert caught.value.line == four_bus_text.count("\n") + 1


def test_named_columns_have_matpowers_numbers_in_its_order():
    """Against the functions in the matpower package, which assign each name its number."""
    for function, ours in INDEX_FUNCTIONS.items():
        text = matpower_file(function).read_text()
        numbers = dict(re.findall(r"^(\w+)\s*=\s*(\d+);", text, re.MULTILINE))
        outputs = re.findall(r"\w+", text[text.index("[") : text.index("]")])
        assert list(ours.items()) == [(name, int(numbers[name])) for name in outputs]
    fields = re.findall(r"'(\w+)',\s*(\d+)", matpower_file("idx_dcline").read_text())
    assert {name: int(number) for name, number in fields} == DCLINE
