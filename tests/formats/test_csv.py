"""CSV tables, as people type them in from papers and as spreadsheets save them."""

import math
import re

import numpy as np
import pytest

import opfcore
from tests.support.packaged_cases import matpower_file, written_matrix

HEADER = "Branch,From,To,R (ohm),X (ohm),P (kW),Q (kVAr),Status"
LINE = "Base kV: 10\nBase MVA: 5\nFrom,To,R (ohm),X (ohm)\n1,2,2,4\n"


@pytest.fixture
def text(samples):
    return (samples / "feeder.csv").read_text()


@pytest.fixture
def feeder(samples):
    return opfcore.load_case(samples / "feeder.csv")


def test_a_branch_table_is_a_whole_feeder(feeder):
    base_ohm = 12.66**2 / feeder.base_mva
    assert feeder.buses.number.tolist() == [1, 2, 3, 4, 5, 6]
    assert feeder.buses.kind.tolist() == [3, 1, 1, 1, 1, 1]
    assert feeder.buses.pd == pytest.approx([0, 0.12, 1.2505, 0.09, 0.31, 0.2])
    assert feeder.buses.qd == pytest.approx([0, 0.06, 0.4, 0.045, 0.15, 0.0955])
    assert feeder.branches.r * base_ohm == pytest.approx([0.35, 0.82, 1.05, 0.6, 1.4, 2])
    assert feeder.branches.x * base_ohm == pytest.approx([0.18, 0.41, 0.74, 0.52, 1.1, 2])
    assert feeder.branches.in_service.tolist() == [True] * 5 + [False]
    assert (feeder.generators.bus.tolist(), feeder.generators.vg.tolist()) == ([1], [1])


def test_the_33_bus_feeder_typed_in_matches_matpowers(load):
    source = matpower_file("case33bw")
    bus, branch = (written_matrix(source.read_text(), name) for name in ("bus", "branch"))
    rows = [f"{f:g},{t:g},{r},{x},{status:g}" for f, t, r, x, status in branch[:, [0, 1, 2, 3, 10]]]
    loads = [f"{number:g},{p},{q}" for number, p, q in bus[1:, [0, 2, 3]]]
    lines = ["from,to,r_ohm,x_ohm,status", *rows, "", "Loads", "bus,p_kw,q_kvar", *loads]
    ours, theirs = load("\n".join(lines), "a.csv", base_kv=12.66), opfcore.load_case(source)
    for table, fields in (("buses", "number kind pd qd"), ("branches", "to_bus r x in_service")):
        for field in fields.split():
            columns = (getattr(getattr(network, table), field) for network in (ours, theirs))
            np.testing.assert_allclose(*columns, rtol=1e-14)


def test_a_folder_holds_a_table_a_file(samples):
    network = opfcore.load_case(samples / "three_bus")
    assert (network.name, network.base_mva) == ("three_bus", 100)
    assert network.buses == opfcore.Buses(
        number=[1, 2, 3],
        kind=[3, 2, 1],
        pd=[0, 20, 95.5],
        qd=[0, 10, 30],
        bs=[0, 0, 5],
        base_kv=132,
        vm_min=[0.95, 0.95, 0.94],
        vm_max=[1.05, 1.05, 1.06],
    )
    assert network.generators == opfcore.Generators(
        bus=[1, 2],
        pg=[0, 40],
        vg=[1.04, 1.02],
        p_min=[10, 5],
        p_max=[150, 80],
        q_min=[-50, -30],
        q_max=[80, 60],
    )
    assert network.branches == opfcore.Branches(
        from_bus=[1, 1, 2],
        to_bus=[2, 3, 3],
        r=[0.02, 0.08, 0.06],
        x=[0.06, 0.24, 0.18],
        b=[0.03, 0.025, 0.02],
        rate_a=[100, 60, 80],
    )
    assert [cost.coefficients for cost in network.costs] == [(0.01, 12, 50), (0.025, 10.5, 30)]


def test_tables_may_share_a_file(load, samples):
    tables = [file.read_text() for file in sorted((samples / "three_bus").iterdir())]
    assert load("\n".join(tables), "three_bus.csv") == opfcore.load_case(samples / "three_bus")


def test_one_file_of_several_points_to_the_folder(samples):
    with pytest.raises(opfcore.FileError, match="name the folder"):
        opfcore.load_case(samples / "three_bus" / "buses.csv")


def german(text):
    return text.replace(",", ";").replace(".", ",")


def headed(header):
    return lambda text: text.replace(HEADER, header)


TYPED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Excel's Unicode text": lambda text: (
        text.replace(",", "\t").replace("\n", "\r\n").replace("ohm", "\u2126").encode("utf-16")
    ),
    "code page": lambda text: text.replace("made-up", "Müller").encode("cp1252"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": german,
    "Excel's separator line": lambda text: "sep=;\n" + german(text),
    "quoted decimal commas": lambda text: re.sub(r",(\d+)\.(\d+)", r',"\1,\2"', text),
    "thousands commas": lambda text: text.replace("1250.5", '"1,250.5"'),
    "thousands points": lambda text: german(text).replace("1250,5", "1.250,5"),
    "thousands spaces": lambda text: german(text).replace("1250,5", "1\u202f250,5"),
    "full-width digits": lambda text: text.replace("0.35", "\uff10\uff0e\uff13\uff15"),
    "Markdown": headed(HEADER + "\n---,:--,--:"),
    "bars": lambda text: re.sub(r"(?m)^(.*,.*)$", r"| \1 |", text).replace(",", " | "),
    "spaces": lambda text: text.replace(",", " , "),
    "blank rows": lambda text: text.replace("\n", "\n,,,,,,,\n\n"),
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
    "upper case": str.upper,
    "lower case": str.lower,
    "snake case": headed("id,from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar,in_service"),
    "words": headed(
        "Br. No.,Sending end,Receiving end,Resistance [ohms],Reactance in ohms,Load (kW),"
        "Load (kVAr),State"
    ),
    "units alone": headed("No,From,To,R/ohm,X/ohm,kW,kVAr,Status"),
    "a row of units": headed("Branch,From,To,R,X,P,Q,Status\n-,-,-,(ohm),(ohm),kW,kVAr,-"),
    "units in lines": headed("Impedance unit: ohm\nPower unit: kW\nBranch,From,To,R,X,P,Q,Status"),
    "a header over the header": headed(f",,,Impedance,,Load at receiving end,,\n{HEADER}"),
    "a header on each page": lambda text: text.replace("\n4,", f"\n{HEADER}\n4,"),
    "a column left out": lambda text: text.replace("Branch,", "#Feeder section,"),
    "a header as a comment": lambda text: re.sub(r"(?m)^\d,", "", text.replace("Branch,", "# ")),
    "base in its own cell": lambda text: text.replace("Base kV: 12.66", "Base voltage,12.66,kV"),
    "base in the title": lambda text: text.replace("feeder\nBase kV:", "feeder (Vbase ="),
    "base in kVA": lambda text: "Base kVA = 10000\n" + text,
    "comments": lambda text: text.replace("\n4,", "\n# The lateral, as in Fig. 2, is new\n4,"),
    "totals and notes": lambda text: text + "Total,,,,,1970.5,750.5,\nSource: made up\n",
    "dashes for blanks": lambda text: text.replace(",,,0", ",-,\u2013,0"),
    "status in words": lambda text: text.replace(",1\n", ",closed\n").replace(",0\n", ",Open\n"),
    "only ties marked": lambda text: text.replace(",1\n", ",\n"),
    "ties under a caption": lambda text: text.replace("6,4,6,2,2,,,0", "Tie lines\n6,4,6,2,2"),
}


@pytest.mark.parametrize("form", TYPED_AS)
def test_how_a_table_was_typed_changes_nothing(load, text, feeder, form):
    typed = TYPED_AS[form](text)
    assert typed != text
    assert load(typed, "feeder.csv") == feeder


def test_options_state_what_the_file_does_not(load, text, feeder):
    bare = re.sub(r" \(\w+\)|Base kV.*", "", text)
    assert load(bare, "feeder.csv", base_kv=12.66, impedance_unit="ohm", power_unit="kW") == feeder


@pytest.mark.parametrize(
    ("header", "cell", "field", "expected"),
    [
        ("B (uS)", "100", "b", 100e-6 * 20),
        ("B (S)", "0.001", "b", 0.02),
        ("B/2 (pu)", "0.01", "b", 0.02),
        ("G (%)", "1", "g", 0.01),
        ("Imax (A)", "200", "rate_a", math.sqrt(3) * 10 * 0.2),
        ("Rating (kA)", "0.2", "rate_a", math.sqrt(3) * 10 * 0.2),
        ("Rating (kVA)", "500", "rate_a", 0.5),
        ("Rating (pu)", "2", "rate_a", 10),
        ("Shift (rad)", "0.5", "shift", math.degrees(0.5)),
        ("Tap", "0.975", "ratio", 0.975),
        ("Tie", "no", "in_service", True),
    ],
)
def test_branch_units(load, header, cell, field, expected):
    text = LINE.replace("X (ohm)", f"X (ohm),P (MW),{header}").replace(",4", f",4,1,{cell}")
    assert getattr(load(text, "a.csv").branches, field)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "cell", "field", "expected"),
    [
        ("P (MW)", "2", "pd", 2),
        ("P (pu)", "0.1", "pd", 0.5),
        ("Q (MVAr)", "-1.5e-1", "qd", -0.15),
        ("Qc (kVAr)", "600", "bs", 0.6),
        ("Vmin (kV)", "9.5", "vm_min", 0.95),
        ("Vmax (%)", "105", "vm_max", 1.05),
    ],
)
def test_bus_units(load, header, cell, field, expected):
    network = load(f"{LINE}Bus,{header}\n2,{cell}\n", "a.csv")
    assert getattr(network.buses, field)[1] == pytest.approx(expected)


def test_ohms_per_km_take_the_length(load):
    text = "Base kV: 10\nFrom,To,R (ohm/km),X (ohm/km),Length (m),P (kW)\n1,2,0.4,0.3,500,10\n"
    branches = load(text, "a.csv").branches
    assert (branches.r[0], branches.x[0]) == pytest.approx((0.02, 0.015))


def test_a_textbook_bus_table_holds_its_generators(load):
    buses = "Bus,Type,V,Generation (MW),Load (MW)\n1,slack,1.05,,\n2,PV,1.02,3,1\n"
    network = load(LINE + buses, "a.csv")
    units = network.generators
    assert (units.pg.tolist(), units.vg.tolist()) == ([0, 3], [1.05, 1.02])
    assert network.buses.pd.tolist() == [0, 1]


def test_a_generator_without_a_set_point_is_a_fixed_injection(load, text):
    network = load(text + "\nDG\nBus,P (kW),Q (kVAr)\n4,500,100\n", "a.csv")
    assert (network.generators.bus.tolist(), network.generators.pg.tolist()) == ([4, 1], [0.5, 0])
    assert network.buses.kind[3] == 1


def test_the_source_can_be_any_bus(load, text):
    assert load("Source bus: 3\n" + text, "a.csv").buses.kind.tolist() == [1, 1, 3, 1, 1, 1]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("R (ohm)", "R", 4, r"'R' states no unit.*Head it R \(ohm\), \(ohm/km\) or \(pu\)"),
        ("P (kW)", "P", 4, r"'P' states no unit.*Head it P \(kW\), \(MW\) or \(pu\)"),
        ("P (kW)", "P (kVA)", 4, "does not fit"),
        ("P (kW)", "Load (kVA)", 4, "does not fit"),
        ("R (ohm)", "R (mohm)", 4, "does not fit"),
        ("R (ohm)", "R (pu)", 4, "Base MVA: 100"),
        ("Base kV: 12.66", "", 4, "Base kV: 12.66"),
        ("Base kV: 12.66", "Base kV: 12.66\nBase kV: 11", 3, "stated twice"),
        ("Base kV: 12.66", "Base kV,12,66", 2, "not understood"),
        ("Status", "Staus", 4, "Did you mean 'status'"),
        ("Status", "Resistance (ohm)", 4, "mean the same"),
        (",Status", "", 5, "8 cells under 7 headers"),
        ("X (ohm)", "#X", 4, "no column 'x'"),
        ("0.82", "0,82", 6, "9 cells under 8 headers"),
        ("0.82,", "", 6, "7 cells under 8 headers"),
        ("0.82", "", 6, "blank"),
        ("0.82", "n/a", 6, "not a number"),
        ("0.82", "10\u00b2", 6, "not a number"),
        ("0.82", '"0.82', 6, "quotation marks"),
        ("0.82,0.41", "0,0", 6, "no impedance"),
        ("1250.5", '"1,250"', 6, "decimals or thousands"),
        ("400,1", "400,2", 6, "1 or 0"),
        ("400,1", "400,", 6, "1 or 0"),
        ("2,2,3,", "2,2,3.5,", 6, "whole number"),
        ("2,2,3,", "#2,2,3,", 6, "data or a comment"),
        ("2,2,3,", "Lateral\n2,2,3,", 6, "stands among the rows"),
        ("2,2,,,0", "2,2,5,5,0", 10, "load of bus 6 too"),
        ("1,1,2,", "1,2,1,", 4, "Source bus: 1"),
        (HEADER, "", None, "No header row"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named_with_its_line(load, text, old, new, line, cause):
    assert text.count(old) == 1
    with pytest.raises(opfcore.FileError, match=cause) as caught:
        load(text.replace(old, new), "a.csv")
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("From;To;R (ohm);X (ohm);P (kW)\n1;2;1;1;1.250\n", "decimals or thousands"),
        ("From;To;R (ohm);X (ohm);P (kW)\n1;2;0,5;1;1.250\n", "decimals or thousands"),
        ("No,From,To,R (ohm),X (ohm),P (kW)\n1,1,2,1,1,5\n2*,1,2,1,1,0\n", "open branch"),
        ("From,To,R (ohm),X (ohm),P (kW),Remark\n1,2,1,1,5,\n1,2,1,1,0,Tie\n", "open branch"),
        ("From,To,R (ohm),X (ohm),P (kW),Limit (MW)\n1,2,1,1,5,3\n", "does not fit"),
        ("From,To,R (ohm),X (ohm),P (kW)\n1,2,1,1,5\nBus,P (kW)\n2,5\n", "Both"),
        (LINE, "no loads"),
        (LINE + "Bus,Type,P (kW)\n1,1,0\n2,3,5\n3,3,5\n", "more slack buses"),
        (LINE + "Bus,Type,P (kW)\n1,3,0\n2,2,5\n", "PV bus without a generator"),
        (LINE + "Bus,Type,P (kW)\n1,3,0\n", "a bus that the network has"),
        (LINE + "Bus,V,P (kW)\n1,10,0\n2,10,5\n", r"\(kV\) in the header"),
        (LINE + "Bus,Base kV,P (kW)\n1,10,0\n2,0.4,5\n", "two base voltages"),
        (LINE + "Bus,P (kW)\n2,5\nBus,Pg (kW),c1\n1,0,20\n", "powers in MW"),
    ],
)
def test_tables_that_could_be_misread_are_refused(load, text, cause):
    with pytest.raises(opfcore.FileError, match=cause):
        load(text, "a.csv", base_kv=10)
