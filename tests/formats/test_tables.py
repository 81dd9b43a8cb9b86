"""Tables beyond plain CSV: workbooks, spaced text, textbook headers and MATLAB matrices."""

import re

import numpy as np
import pytest
from pypower.api import case30, ppoption, runpf
from scipy.io import savemat

import opfcore
from tests.support.workbooks import WRITERS

#: PYPOWER's loss in MW for the feeder below, at 11 kV.
LOSS = 0.029408
BRANCHES = [[1, 2, 0.363, 0.484], [2, 3, 0.605, 0.484], [3, 4, 0.726, 0.605]]
LOADS = [[2, 500, 200], [3, 800, 400], [4, 600, 300]]
LINES = [["From", "To", "R (ohm)", "X (ohm)"], *BRANCHES]
BUSES = [["Bus", "P (kW)", "Q (kVAr)"], *LOADS]
TWO_BUS = "Base MVA: 100\nbus,type,V,Pd (MW),Qd (MVAr)\n1,slack,1,0,0\n2,PQ,1,20,10\n"
TRIANGLE = "Base MVA: 100\nfrom,to,R (pu),X (pu)\n1,2,0.02,0.06\n1,3,0.03,0.09\n2,3,0.02,0.08\n"


def loss(network):
    return round(opfcore.load_flow(network).loss, 6)


def typed(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def beside(left, right, gap):
    width = len(left[-1])
    rows = max(len(left), len(right))
    left, right = (side + [[]] * (rows - len(side)) for side in (left, right))
    return [a + [None] * (width - len(a) + gap) + b for a, b in zip(left, right, strict=True)]


LAYOUTS = {
    "a sheet each": {"Lines": LINES, "Loads": BUSES, "Notes": [["Base voltage", 11, "kV"]]},
    "one below the other": {"a": [["Base kV: 11"], *BUSES, [], ["Table 2"], *LINES]},
    "side by side": {"a": [["Base kV: 11"], *beside(LINES, BUSES, 2)]},
    "side by side with no gap": {"a": [["Base kV: 11"], *beside(BUSES, LINES, 0)]},
    "at different heights": {"a": beside([["Base kV: 11"], [], *LINES], BUSES, 1)},
    "the base beside them": {"a": beside(LINES, [["Base kV", 11]], 1), "b": BUSES},
    "a merged header": {
        "a": [["Base kV: 11"], *LINES],
        "b": [["Bus", "Load", None], ["No.", "kW", "kVAr"], *LOADS],
    },
    "numbers typed as text": {
        "a": [["Base kV: 11"], *([str(c).replace(".", ",") for c in row] for row in LINES), *BUSES]
    },
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_how_a_workbook_is_laid_out_changes_nothing(load, layout, suffix):
    assert loss(load(WRITERS[suffix](LAYOUTS[layout]), f"a{suffix}")) == LOSS


def test_a_sheet_of_other_numbers_is_noted_and_one_of_units_is_refused(load):
    def book(name):
        return WRITERS[".xlsx"]({"a": LINES, "b": BUSES, name: [[1, 0.5, 0.2], [2, 0.7, 0.1]]})

    assert "a.xlsx:Profile" in load(book("Profile"), "a.xlsx", base_kv=11).unmodelled[0]
    with pytest.raises(opfcore.FileError, match="Generators need"):
        load(book("DG"), "a.xlsx", base_kv=11)


@pytest.mark.parametrize(
    "header",
    [
        "From To R (ohm) X (ohm) P (kW) Q (kVAr)",
        "% from to r_ohm x_ohm p_kw q_kvar",
        "Sending node Receiving node R ohm X ohm Pl kW Ql kVAr",
        "From bus   To bus   R [ohm]   X [ohm]   Load (kW)   Load (kVAr)",
        "From To R X P Q\nbus bus ohm ohm kW kVAr",
    ],
)
@pytest.mark.parametrize("separator", [" ", "   ", " \t", "\t\t"])
def test_spaces_separate_cells_too(load, header, separator):
    rows = typed([line + bus[1:] for line, bus in zip(BRANCHES, LOADS, strict=True)], separator)
    text = f"Table 3: a feeder of 4 buses\nBase kV = 11\n{header}\n{rows}Source: made up in 2026\n"
    assert loss(load(text, "a.dat")) == LOSS
    assert loss(load(text.replace("0.", "0,").encode("utf-16"), "a.txt")) == LOSS


def test_an_index_and_a_blank_column_do_not_shift_the_cells(load):
    rows = [["", *LINES[0], "B (uS)"], *([k, *row, ""] for k, row in enumerate(BRANCHES))]
    assert loss(load(typed([*rows, *BUSES], "\t"), "a.tsv", base_kv=11)) == LOSS


def test_loads_and_ties_may_have_files_of_their_own(tmp_path):
    files = {
        "buses": "bus_id,kv\n1,11\n2,11\n3,11\n4,11\n",
        "lines": typed(LINES),
        "loads": typed([*BUSES[:-1], [4, 100, 100], [4, 500, 200]]),
        "ties": typed([LINES[0], [2, 4, 1, 1]]),
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    for network in map(opfcore.load_case, (tmp_path, sorted(tmp_path.iterdir()))):
        assert (loss(network), network.branches.in_service.sum()) == (LOSS, 3)


@pytest.mark.parametrize(
    ("buses", "lines"),
    [
        ("Bus No,Bus code,Vsp,Delta,Pgen,Qgen,Pl,Ql", "Sending node,Receiving node,R,X,Y/2"),
        ("Bus,Type,|V|,\u03b4,PGi,QGi,PLi,QLi", "nl,to,Resistance,Reactance,B_half"),
    ],
)
def test_textbook_headers(load, buses, lines):
    text = f"{buses}\n1,slack,1.05,5,0,0,0,0\n2,PV,1.02,0,30,0,20,10\n{lines}\n1,2,0.1,j0.2,0.03j\n"
    network = load(text, "a.csv", base_mva=100, impedance_unit="pu", power_unit="MW")
    assert (network.buses.va[0], network.buses.qd[1], network.branches.b[0]) == (5, 10, 0.06)
    assert (network.generators.pg[1], network.generators.vg.tolist()) == (30, [1.05, 1.02])


def with_column(header, cells):
    rows = [line + bus[1:] for line, bus in zip(LINES, BUSES, strict=True)]
    return "Base kV: 11\n" + typed([*a, b] for a, b in zip(rows, [header, *cells], strict=True))


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Customers", [4, 9, 2]), ("Conductor", ["Dog", "Dog", "Rabbit"]), ("Unused", [0, "", 0])],
)
def test_a_column_of_no_use_is_passed_over_with_a_note(load, header, cells):
    with pytest.warns(opfcore.OpfcoreWarning, match=f"passed over: '{header}'"):
        assert loss(load(with_column(header, cells), "a.csv")) == LOSS


@pytest.mark.parametrize(
    "header", ["Qs", "Pv", "Tp", "Rs", "DG (kW)", "Circuits", "Carga", "Loads", "Rated", "Capacit"]
)
def test_a_column_that_may_matter_is_refused_with_no_other_quantity_suggested(load, header):
    with pytest.raises(opfcore.FileError, match="Unknown branch column") as caught:
        load(with_column(header, [0, 2, 300]), "a.csv")
    assert "Did you mean" not in str(caught.value)


def test_cap_is_a_capacitor_only_if_few_rows_have_one(load):
    with pytest.warns(opfcore.OpfcoreWarning, match="capacitor of fixed output"):
        assert loss(load(with_column("Cap", [0, 0, 300]), "a.csv")) == 0.025567
    with pytest.raises(opfcore.FileError, match="a capacitor or a capacity"):
        load(with_column("Cap", [400, 400, 300]), "a.csv")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("R (pu),X (pu),G (pu),B (pu)", "0.1,0.2,2,-4"),
        ("R (pu),X (pu),G (pu),B (pu)", "0.1,0.2,2.01,3.98"),
        ("R (pu),X (pu),Susceptance (pu)", "0.1,0.2,-5"),
        ("R (pu),X (pu),G (pu)", "0.1,0.2,2"),
        ("R (ohm),X (ohm),G (S),B (S)", "10,20,0.02,-0.04"),
        ("G (pu),B (pu)", "2,-4"),
    ],
)
def test_a_series_admittance_is_not_a_shunt(load, header, cells):
    with pytest.warns(opfcore.OpfcoreWarning, match="series admittance"):
        network = load(f"{TWO_BUS}from,to,{header}\n1,2,{cells}\n", "a.csv", base_kv=100)
    assert loss(network) == 0.545093


@pytest.mark.parametrize("cells", ["3,-7", "0.02,-0.04", "0,9"])
def test_one_that_does_not_fit_the_impedance_is_refused(load, cells):
    text = f"{TWO_BUS}from,to,R (pu),X (pu),G (pu),B (pu)\n1,2,0.1,0.2,{cells}\n"
    with pytest.raises(opfcore.FileError, match="looks like the series admittance"):
        load(text, "a.csv")


@pytest.mark.parametrize("codes", ["123", "132", "120", "012", "213", "312", "321"])
@pytest.mark.parametrize("slack_load", [0, 5])
def test_bus_codes_are_read_right_or_asked_for(load, codes, slack_load):
    slack, pv, pq = codes
    text = f"{TRIANGLE}bus,type,V,Pg (MW),Pd (MW),Qd (MVAr)\n1,{slack},1.04,0,{slack_load},0\n"
    text += f"2,{pv},1.02,60,0,0\n3,{pq},1.00,0,150,60\n"
    stated = f"slack={slack},pv={pv},pq={pq}"
    assert loss(load(text, "a.csv", bus_types=stated)) == 3.643470
    if codes == "321":
        assert loss(load(text, "a.csv")) == 3.643470
    else:
        with pytest.raises(opfcore.FileError, match=f"--bus-types {stated}"):
            load(text, "a.csv")


def test_negative_powers_are_not_taken_for_loads_unasked(load):
    text = (
        f"{TRIANGLE}bus,type,V,P (MW),Q (MVAr)\n1,slack,1.04,0,0\n2,PV,1.02,60,0\n3,PQ,1,-150,-60"
    )
    with pytest.raises(opfcore.FileError, match="--bus-columns bus,type,v,pnet,qnet"):
        load(text, "a.csv")
    assert loss(load(text, "a.csv", bus_columns="bus,type,v,pnet,qnet")) == 3.643470


def matrix(name, rows):
    return f"{name} = [\n{typed(rows, ' ')}];\n"


def saadat(case, order=(2, 3, 4, 5)):
    """The book's tables for a PYPOWER case, with its shunts as fixed injections."""
    units = {row[0]: row for row in case["gen"]}
    rows = []
    for number, kind, pd, qd, _, bs, *_ in case["bus"]:
        _, pg, _, _, _, vg = units.get(number, [0, 0, 0, 0, 0, 1])[:6]
        powers = dict(zip((2, 3, 4, 5), (pd, qd, pg, 0), strict=True))
        rows.append([number, [0, 2, 1][int(kind) - 1], vg, 0, *map(powers.get, order), 0, 0, bs])
    lines = [[*row[:4], row[4] / 2, row[8] or 1] for row in case["branch"]]
    return f"clear\nbasemva = 100;\n{matrix('busdata', rows)}{matrix('linedata', lines)}"


def test_saadats_tables_are_read_as_the_book_reads_them(load):
    case = case30()
    case["branch"][10, 8] = 0.978
    with pytest.warns(opfcore.OpfcoreWarning) as notes:
        network = load(saadat(case) + "lfybus\nlfnewton\nbusout\n", "a.m")
    assert "Saadat" in str(notes[-1].message)
    case["bus"][:, 3] -= case["bus"][:, 5]
    case["bus"][:, 5] = 0
    solved, _ = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    np.testing.assert_allclose(opfcore.load_flow(network).vm, solved["bus"][:, 7], atol=1e-8)


def test_the_same_names_with_other_columns_are_not_read_as_the_books(load):
    with pytest.raises(opfcore.FileError, match="--bus-columns bus,type,v,angle,pg,qg,pd,qd"):
        load(saadat(case30(), order=(4, 5, 2, 3)), "a.m")


BARE = {"base_kv": 11, "impedance_unit": "ohm", "power_unit": "kW", "bus_columns": "bus,p,q"}


def test_matrices_may_come_from_a_script_a_function_or_a_mat_file(load, tmp_path):
    script = matrix("a", BRANCHES) + matrix("b", LOADS)
    options = BARE | {"branch_columns": ["from", "to", "r", "x"]}
    savemat(tmp_path / "a.mat", {"a": BRANCHES, "b": LOADS})
    assert loss(opfcore.load_case(tmp_path / "a.mat", **options)) == LOSS
    for text in (script, f"function [a, b] = f()\n{script}c = [1 2 3];"):
        assert loss(load(text, "a.m", **options)) == LOSS


def test_an_option_does_not_overrule_a_header_in_silence(load):
    with pytest.warns(opfcore.OpfcoreWarning, match=r"'P \(kW\)' keeps its own unit"):
        assert loss(load(typed(LINES + BUSES), "a.csv", base_kv=11, power_unit="MW")) == LOSS


def test_columns_past_the_list_are_skipped_with_a_note(load):
    text = typed([7, *row, 400] for row in BRANCHES) + "\n" + typed(LOADS)
    with pytest.warns(opfcore.OpfcoreWarning, match="after the first 5"):
        assert loss(load(text, "a.txt", branch_columns="-,from,to,r,x", **BARE)) == LOSS


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("branch_columns", "from,to,rr,x", "'rr', which is no column"),
        ("branch_columns", "from,to,r,x,b,tap", "names 6 columns, but this table has 4"),
        ("bus_types", "slack=1,pv=1", "to two types"),
        ("bus_types", {"swing": 1}, "as in slack=1"),
        ("base_kv", -1, "base_kv must be"),
    ],
)
def test_a_bad_option_is_named(load, option, value, cause):
    options = BARE | {"branch_columns": "from,to,r,x", option: value}
    with pytest.raises(opfcore.InputError, match=re.escape(cause)):
        load(typed(BRANCHES) + "\n" + typed(LOADS), "a.txt", **options)
