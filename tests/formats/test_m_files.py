"""MATPOWER's .m files, as they are written and as people save them."""

import codecs
import re
import warnings

import numpy as np
import pytest

import opfcore
from tests.support.packaged_cases import matpower_file


def test_each_column_goes_to_its_field(four_bus):
    def row(table, index):
        columns = table.columns().items()
        return {name: column[index] for name, column in columns if name not in table._optional}

    assert row(four_bus.buses, 2) == {
        "number": 7,
        "kind": 1,
        "pd": 90,
        "qd": 30,
        "gs": 1.5,
        "bs": 12,
        "area": 2,
        "vm": 1,
        "va": -4,
        "base_kv": 115,
        "zone": 3,
        "vm_max": 1.06,
        "vm_min": 0.94,
    }
    assert row(four_bus.generators, 1) == {
        "bus": 20,
        "pg": 60,
        "qg": 2,
        "q_max": 50,
        "q_min": -40,
        "vg": 1.02,
        "base_mva": 80,
        "in_service": True,
        "p_max": 90,
        "p_min": 5,
    }
    assert row(four_bus.branches, 0) == {
        "from_bus": 10,
        "to_bus": 20,
        "r": 0.01,
        "x": 0.06,
        "b": 0.04,
        "g": 0,
        "rate_a": 150,
        "rate_b": 160,
        "rate_c": 170,
        "ratio": 0,
        "shift": 0,
        "in_service": True,
        "angle_min": -30,
        "angle_max": 25,
    }
    assert (four_bus.branches.ratio[2], four_bus.branches.shift[2]) == (1.02, 3)
    assert four_bus.generators.q_min[0] == -np.inf
    assert not four_bus.generators.in_service[2] and not four_bus.branches.in_service[4]
    assert four_bus.costs == (
        opfcore.PolynomialCost([0.02, 14, 100]),
        opfcore.PiecewiseCost([(5, 80), (50, 800), (90, 1700)]),
        opfcore.PolynomialCost([30, 0]),
    )
    assert (four_bus.name, four_bus.base_mva, four_bus.unmodelled) == ("four_bus", 100, ())


def widened(text, **extra):
    """The case with more columns on the rows of the named matrices."""
    for name, columns in extra.items():
        table = re.search(rf"mpc\.{name} = \[.*?\]", text, re.DOTALL)[0]
        text = text.replace(table, table.replace(";", f"{columns};"))
    return text


SAVED_AS = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding, errors="replace")
        for encoding in [
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
            "gbk",
            "cp932",
        ]
    },
    "big-endian mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "CR LF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "CR CR LF": lambda text: text.replace("\t0\t", " ...\n0\t").replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "DOS end of file": lambda text: text + "\x1a",
    "commas": lambda text: re.sub(r"(?<=\w)\t", ",", text),
    "commas and spaces": lambda text: re.sub(r"(?<=\w)\t", " , ", text),
    "commas among tabs": lambda text: text.replace("\t0\t", ",0,"),
    "spaces": lambda text: text.replace("\t", "   "),
    "pasted from a paper": lambda text: text.replace("\t-", "\t\u2212").replace("\t", "\u00a0"),
    "no semicolons": lambda text: text.replace(";", ""),
    "one line a table": lambda text: text.replace(";\n\t", "; "),
    "continuations": lambda text: text.replace("\t0\t", "\t0 ... it's cut; here]\n\t"),
    "comments on rows": lambda text: text.replace(";\n", "; % 1 2 3]; it's\n"),
    "Octave comments": lambda text: text.replace("\n%", "\n#"),
    "a table in a block comment": lambda text: text + "%{\nmpc.baseMVA = 1;\n%}\n",
    "a row commented out": lambda text: text.replace("\t7\t1\t", "%\t8\t1\t0;\n\t7\t1\t"),
    "another variable": lambda text: text.replace("mpc", "grid"),
    "a script": lambda text: text.partition("\n")[2],
    "a script with another variable": lambda text: text.partition("\n")[2].replace("mpc", "s"),
    "a closed function": lambda text: text.replace("mpc = four_bus", "[mpc] = f()") + "end\n",
    "no version": lambda text: text.replace("mpc.version = '2';", ""),
    "version as a number": lambda text: text.replace("'2'", "2"),
    "expressions": lambda text: text.replace("20.5", "41/2").replace("230", "2*(100 + 15)"),
    "results left in": lambda text: widened(
        text + "mpc.f = 1234.5;\nmpc.success = 1;\n",
        bus=" 31 2 0 0",
        gen=" 0" * 11 + " 1 2 3 4",
        branch=" 5" * 8,
    ),
    "results without a version": lambda text: widened(
        text.replace("mpc.version = '2';", ""), branch=" 5" * 8
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_how_a_file_was_saved_changes_nothing(load, four_bus, four_bus_text, form):
    saved = SAVED_AS[form](four_bus_text)
    assert saved != four_bus_text
    assert load(saved) == four_bus


@pytest.mark.parametrize("outputs", ["areas, gencost", "gencost"])
def test_version_1_keeps_its_results_out_of_the_limits(load, four_bus, four_bus_text, outputs):
    text = re.sub(r"\t-3\d+\t\d+;", ";", four_bus_text).replace("mpc.version = '2';", "areas = [];")
    text = widened(text, gen=" 1 2 3 4", branch=" 11 12 13 14").replace("mpc.", "")
    network = load(text.replace("mpc =", f"[baseMVA, bus, gen, branch, {outputs}] ="))
    unlimited = four_bus.branches.replace(angle_min=-360, angle_max=360)
    assert network == four_bus.replace(branches=unlimited)


def test_matpowers_own_version_1_case_matches_its_version_2():
    old, new = (opfcore.load_case(matpower_file(name)) for name in ("t_case9_pf", "t_case9_pfv2"))
    assert old.replace(name=new.name) == new


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("\t90\t30\t", "\t90\t", 10, "12 values, where others have 13"),
        ("\t90\t30\t", "\t9O\t30\t", 10, "'O'"),
        ("\t90\t30\t", "\tNaN\t30\t", 10, "Bus 7 has pd = nan"),
        ("\t40\t1\t45", "\t7\t1\t45", 11, "An earlier bus has it too"),
        ("\t40\t1\t45", "\t40\t5\t45", 11, "kind = 5"),
        ("\t20\t60\t", "\t21\t60\t", 17, "Generator 2 at bus 21"),
        ("\t-40\t1.02\t", "\t-40\t1,02\t", 17, "decimal commas"),
        ("\t20\t40\t0.003", "\t20\t41\t0.003", 25, "no such bus"),
        ("0.003\t0.1\t", "0\t0\t", 25, "no impedance"),
        ("baseMVA = 100", "baseMVA = 0", 4, "positive"),
        ("'2'", "'3'", 3, "version '3'"),
        ("0.95;\n];", "0.95;\n", 7, "never closed"),
        ("mpc.branch", "mpc.lines", None, "has no branch"),
        ("function mpc", "function grid", None, "returns grid"),
    ],
)
def test_a_fault_is_named_with_its_line(load, four_bus_text, old, new, line, cause):
    assert four_bus_text.count(old) == 1
    with pytest.raises(opfcore.FileError, match=cause) as caught:
        load(four_bus_text.replace(old, new).replace("\n", "\r\n"))
    assert (caught.value.line, caught.value.path[-10:]) == (line, "four_bus.m")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\t50\t800", "\t95\t800", "generator 2 in gencost .* rising MW"),
        ("\t2\t0\t0\t2\t", "\t2\t0\t0\t7\t", "generator 3 .* counts 7 coefficients"),
        ("\t2\t0\t0\t2\t", "%", "2 rows for 3 generators"),
        ("mpc.gencost = ", "mpc.gencost = prices * ", "prices is not a known"),
    ],
)
def test_a_fault_in_the_costs_blocks_only_work_that_needs_them(
    load, four_bus, four_bus_text, old, new, cause
):
    with warnings.catch_warnings(action="ignore"):
        network = load(four_bus_text.replace(old, new))
        assert network.replace(costs=four_bus.costs, unmodelled=()) == four_bus
        assert re.search(cause, network.unmodelled[0])
        with pytest.raises(opfcore.InputError, match="cost"):
            opfcore.OptimalPowerFlow(network)


def test_a_cost_point_given_twice_is_one_point(load, four_bus_text):
    network = load(four_bus_text.replace("\t50\t800", "\t5\t80"))
    assert network.costs[1] == opfcore.PiecewiseCost([(5, 80), (90, 1700)])


def test_a_label_or_limit_that_is_no_number_blocks_nothing(load, four_bus, four_bus_text):
    edits = "mpc.gen(:, 7) = NaN; mpc.bus(1, [7 11]) = NaN; mpc.branch(2, 6) = NaN;"
    network = load(four_bus_text + edits)
    assert opfcore.load_flow(network).loss == opfcore.load_flow(four_bus).loss
    (note,) = network.unmodelled
    assert "rate_a is not a valid limit in row 2" in note


def test_the_first_pv_bus_stands_in_for_a_missing_slack(load, four_bus, four_bus_text):
    with pytest.warns(opfcore.OpfcoreWarning, match="bus 10, is taken as the slack"):
        assert load(four_bus_text + "mpc.bus(1, 2) = 2;") == four_bus


def test_a_file_cut_inside_a_table_is_refused(load, four_bus_text):
    for table in re.finditer(r"\[.*?\]", four_bus_text, re.DOTALL):
        for end in range(table.start() + 1, table.end(), 7):
            with pytest.raises(opfcore.FileError):
                load(four_bus_text[:end])


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("a.xlsx", "as CSV"), ("a.json", "from_pandapower"), ("a.py", "never run"), ("a.raw", "psse")],
)
def test_another_format_is_told_its_way_in(load, name, remedy):
    with pytest.raises(opfcore.FileError, match=remedy):
        load("", name)


def test_units_cannot_be_imposed_on_a_matpower_case(samples):
    with pytest.raises(opfcore.InputError, match="base_kv can be given for CSV tables only"):
        opfcore.load_case(samples / "four_bus.m", base_kv=11)
