"""Data that would change an answer are modelled, noted or refused."""

import contextlib

import pytest

import opfcore
from opfcore.cli import main
from tests.support.packaged_cases import PGLIB, matpower_file


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("t_auction_case", "dispatchable loads given as generators 7, 8, 9"),
        ("t_case9_opfv2", "capability curves of generators 2, 3"),
        ("case_RTS_GMLC", "DC lines are fixed injections (1)"),
        ("t_case9_dcline", "costs of DC lines"),
        ("t_case30_userfcns", "reserve requirements"),
        ("t_case30_userfcns", "interface flow limits"),
        ("t_case_int", "extra linear constraints"),
        ("t_case_int", "extra costs"),
        ("t_case9_gizmo", "not read: gizmo"),
    ],
)
def test_what_is_left_out_is_noted(name, note):
    assert note in " ".join(opfcore.load_case(matpower_file(name)).unmodelled)


@pytest.mark.parametrize("name", ["case9", "case118", "case_ACTIVSg200", "case533mt_hi"])
def test_labels_results_and_ramps_need_no_note(name):
    assert opfcore.load_case(matpower_file(name)).unmodelled == ()


@pytest.mark.parametrize(
    ("path", "element"),
    [
        (matpower_file("t_case3p_b"), "three-phase network"),
        (PGLIB / "hvdc" / "case5_3_he.m", "DC grid"),
    ],
    ids=["three-phase", "DC grid"],
)
def test_what_a_load_flow_would_need_is_refused(path, element):
    with pytest.raises(opfcore.FileError, match=element) as caught:
        opfcore.load_case(path)
    assert path.read_text().splitlines()[caught.value.line - 1].startswith("mpc.")


def test_a_problem_warns_and_its_audit_repeats_the_note():
    with pytest.warns(opfcore.OpfcoreWarning, match="capability curves"):
        problem = opfcore.OptimalPowerFlow(opfcore.load_case(matpower_file("t_case9_opfv2")))
    audit = opfcore.audit(problem, (problem.lower + problem.upper) / 2)
    assert "capability curves" in " ".join(audit.notes)


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_the_flow_command_prints_the_note(capsys, options):
    with contextlib.suppress(SystemExit):
        main(["flow", str(matpower_file("case_RTS_GMLC")), *options])
    assert "DC lines are fixed injections" in capsys.readouterr().out


def test_saving_warns_of_what_the_copy_lacks(tmp_path, four_bus):
    with pytest.warns(opfcore.OpfcoreWarning, match="capability curves"):
        opfcore.save_case(opfcore.load_case(matpower_file("t_case9_opfv2")), tmp_path / "a.m")
    with pytest.warns(opfcore.OpfcoreWarning, match="shunt conductance"):
        opfcore.to_pypower(four_bus.replace(branches=four_bus.branches.replace(g=0.01)))
