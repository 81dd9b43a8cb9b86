"""The evaluator follows MATLAB's rules, and passes over only what cannot change the network."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import opfcore
from opfcore.formats._matlab.evaluator import Library
from opfcore.formats._matlab.folder import Folder
from opfcore.formats._matlab.interpreter import Interpreter
from opfcore.formats._matpower.columns import DCLINE, INDEX_FUNCTIONS
from tests.support.packaged_cases import matpower_file


def evaluate(script):
    folder = Folder(Path("absent"))
    interpreter = Interpreter(folder.parsed(Path("a.m"), script), folder, Library({}, {}))
    interpreter.call()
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
        ("mod([5 -1 3], [3 3 0])", [2, 2, 3]),
        ("repmat([1 2], 2, 2)", [[1, 2, 1, 2], [1, 2, 1, 2]]),
        ("full(sparse([1 1 2], [1 1 3], [4 5 6], 2, 4))", [[9, 0, 0, 0], [0, 0, 6, 0]]),
        ("sparse(1, [1 3], 7)", [7, 0, 7]),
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
        ("for k = 1:2, x(k, 1) = k * 10; end", [[10, 2, 3], [20, 5, 6]]),
        ("y = 0; for c = x, y = y + c; end; x = y", [[6], [15]]),
        ("for (k = 1:3)\n if k == 2, continue; end\n x(:, k) = 0;\nend", [[0, 2, 0], [0, 5, 0]]),
        ("for k = 1:9, for j = 1:9, if j > k, break; end; x = [k j]; end; end", [[9, 9]]),
        ("x = []; for k = 1:2, x(k, :) = [k 0]; end", [[1, 0], [2, 0]]),
        ("x = []; x(3) = 5", [[0, 0, 5]]),
        ("switch 2\ncase 1, x = 1;\ncase {2, 3}, x = 2;\notherwise, x = 3;\nend", [[2]]),
        ("switch 'b', case 'a', x = 1; otherwise, x = 3; end", [[3]]),
        ("[m, n] = size(x); x = [m n]", [[2, 3]]),
        ("s = struct('a', 7); clear x; x = s.a", [[7]]),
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
        ("while 1, mpc.baseMVA = 1; end", "while block is not evaluated"),
        ("try, mpc.baseMVA = 1; catch, end", "try block is not evaluated"),
        ("mpc = scale_load(2, mpc);", "scale_load is not a known"),
        ("[mpc, ok] = runpf(mpc);", "runpf is not a function that is known"),
        ("mpc = loadcase('case9');", "finds no case 'case9'"),
        ("load other.mat", "load is not evaluated"),
        ("load('other.mat');", "could change the network"),
        ("eval('mpc.baseMVA = 1');", "could change the network"),
        ("x = evalc('mpc.baseMVA = 1');", "evalc is not a known"),
        ("if rand > 0.5, clear all; end", "rand is not a known"),
        ("if rand > 0.5, raise_loads; end", "rand is not a known"),
        ("raise_loads", "could be a script"),
        ("global mpc; raise(2);", "could change the network"),
        ("raise(); function raise(), mpc.baseMVA = 1; end", "could change the network"),
        ("if rand > 0.5, return; end; mpc.baseMVA = 1;", "rand is not a known"),
        ("for k = 1:4, if rand > 0.5, break; end; mpc.bus(k, 3) = 0; end", "rand is not a known"),
        ("k = 2; k = rand; mpc.bus(:, 3) = k * mpc.bus(:, 3);", "rand is not a known"),
        ("k = 2; k++; mpc.baseMVA = k;", "Expected a value"),
        ("k = 1; if k{1}, mpc.baseMVA = 1; end", "Expected the end of the line"),
        ("mpc.('bus') = 1;", "the name of a field"),
        ("mpc.dcline = more_lines();", "more_lines is not a known"),
        ("error('unfinished');", "stops here"),
        ("mpc.bus(:, PD) = 0;", "define_constants"),
        ("mpc.bus(:, 3) = [1 2];", "cannot fill"),
        ("mpc.bus(:, 3) *= 2;", "Expected a value"),
        ("mpc.baseMVA = mpc.bus(9, 1);", "outside a 4-by-13"),
        ("mpc.baseMVA = mpc.bus(0, 1);", "whole numbers from 1"),
        ("mpc.baseMVA = mpc.buss;", "has not been set"),
        ("mpc.bus = mpc.bus / mpc.bus;", r"Write \./"),
        ("mpc.baseMVA = sqrt(-1);", "not a real number"),
        ("mpc.baseMVA = 1 + 2i;", "Expected the end of the statement"),
        ("mpc.baseMVA = 'a' + 1;", "not text"),
        ("mpc.baseMVA = @sin;", "'@' is not understood"),
        ("mpc.baseMVA = [1,,2];", "Expected a value"),
        ("if NaN, mpc.baseMVA = 1; end", "neither true nor false"),
        ("x = [1 2", "never closed"),
        ("x = 'open", "not closed"),
        ("50 1 2 0 0 0 1 1 0 115 1 1.1 0.9;", "Expected the end of the statement"),
        ("%{", "block comment"),
        ("if 1", "not closed with end"),
    ],
)
def test_what_could_change_the_network_is_refused_by_line(load, four_bus_text, statement, cause):
    with pytest.raises(opfcore.FileError, match=cause) as caught:
        load(f"{four_bus_text}{statement}\n")
    assert caught.value.line == four_bus_text.count("\n") + 1


@pytest.mark.parametrize(
    "statement",
    [
        "clc; close all; format long",
        "figure; plot(mpc.bus(:, 3), 'r--'); hold on; grid minor, title('It''s; here')",
        "fprintf('%d buses\\n', size(mpc.bus, 1));",
        "results = runpf(mpc, mpoption('verbose', 0)); disp(results.bus)",
        "z = mpc.branch(:, 3) + 1j * mpc.branch(:, 4); f = @(x) x.^2; y = z \\ 1;",
        "for k = 1:4, mpc.bus_name{k} = sprintf('Bus %d', k); end",
        "k = 0; while k < 3, k = k + 1; if rand, break; end; end",
        "for a = 1:5000, for b = 1:5000, end; end",
        "save results.mat mpc",
        "x = helper(1);\nfunction y = helper(mpc)\nmpc.baseMVA = 1; y = 2;",
    ],
)
def test_what_cannot_is_passed_over_with_a_note(load, four_bus, four_bus_text, statement):
    line = four_bus_text.count("\n") + 1
    with pytest.warns(opfcore.OpfcoreWarning, match=rf"passed over \(line {line}\)"):
        assert load(f"{four_bus_text}{statement}\n") == four_bus


def test_nothing_in_a_file_is_run(load, four_bus_text, tmp_path):
    mark = (tmp_path / "ran").as_posix()
    with pytest.warns(opfcore.OpfcoreWarning, match="passed over"):
        load(f"{four_bus_text}system('touch {mark}');\n!touch {mark}\nf = fopen('{mark}', 'w');")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "start",
    ["mpc = loadcase('four_bus');", "mpc = loadcase(four_bus);", "mpc = four_bus;", "tables;"],
)
def test_a_case_may_build_on_one_in_its_folder(load, four_bus, four_bus_text, tmp_path, start):
    load(four_bus_text)
    (tmp_path / "tables.m").write_text(four_bus_text.partition("\n")[2])
    network = load(f"function mpc = peak\n{start}\nmpc.bus(:, 3) = 2 * mpc.bus(:, 3);", "peak.m")
    assert network == four_bus.replace(
        buses=four_bus.buses.replace(pd=2 * four_bus.buses.pd), name="peak"
    )


def test_loadcase_reads_a_mat_file_and_never_leaves_the_folder(load, four_bus, tmp_path):
    opfcore.save_case(four_bus, tmp_path / "base.mat")
    assert load("mpc = loadcase('base');", "a.m") == four_bus
    (tmp_path / "inner").mkdir()
    for name in ("../base.mat", (tmp_path / "base.mat").as_posix()):
        with pytest.raises(opfcore.FileError, match="only place where opfcore looks"):
            load(f"mpc = loadcase('{name}');", "inner/a.m")


def test_a_fault_in_a_loaded_case_names_that_file(load, four_bus_text, tmp_path):
    (tmp_path / "base.m").write_text(four_bus_text.replace("\t90\t30\t", "\t90\t"))
    with pytest.raises(opfcore.FileError, match=r"base\.m, line 10: This row has 12"):
        load("mpc = loadcase('base');", "a.m")


@pytest.mark.parametrize(
    "script",
    [
        "function mpc = a\nmpc = loadcase('a');",
        "a; a; mpc.bus(1, 1) = 1;",
        "for j = 1:9000, for k = 1:9000, mpc.bus(1, 1) = k; end; end",
        "for k = 1:1e15, mpc.bus(1, 1) = k; end",
    ],
)
def test_loops_and_chains_of_files_are_limited(load, script):
    with pytest.raises(opfcore.FileError, match="limit"):
        load(script, "a.m")


def test_named_columns_have_matpowers_numbers_in_its_order():
    """Against the functions in the matpower package, which assign each name its number."""
    for function, ours in INDEX_FUNCTIONS.items():
        text = matpower_file(function).read_text()
        numbers = dict(re.findall(r"^(\w+)\s*=\s*(\d+);", text, re.MULTILINE))
        outputs = re.findall(r"\w+", text[text.index("[") : text.index("]")])
        assert list(ours.items()) == [(name, int(numbers[name])) for name in outputs]
    fields = re.findall(r"'(\w+)',\s*(\d+)", matpower_file("idx_dcline").read_text())
    assert {name: int(number) for name, number in fields} == DCLINE
