"""``opfcore.audit``: the forms that a point takes, and claims."""

import json
import math
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import opfcore
from tests.support.mutation import ODD_VALUES, damaged_documents, damaged_texts

RESULT = Path(__file__).parent.parent / "samples" / "result-v1.json"
STUDIES = {name: opfcore.study(name) for name in ("ieee30/cost", "feeder33/joint")}


@pytest.fixture
def problem():
    return STUDIES["ieee30/cost"].problem


@pytest.fixture
def point():
    return opfcore.study("ieee30/cost").points["ali-opf"]


def test_every_form_of_a_point_gives_the_same_audit(problem, tmp_path):
    result = opfcore.solve(problem, "de", evaluations=300, seed=1)
    opfcore.save_result(result, tmp_path / "result.json")
    (tmp_path / "bare.json").write_text(json.dumps(result.controls))
    forms = [
        result,
        {"controls": result.controls, "objective": 1.0},
        problem.encode(result.controls),
        tmp_path / "result.json",
        str(tmp_path / "bare.json"),
    ]
    expected = opfcore.audit(problem, result.controls)
    assert (expected.objective, expected.violations) == (result.objective, result.violations)
    for form in forms:
        assert opfcore.audit(problem, form) == expected


def test_a_saved_verdict_is_not_believed(problem, tmp_path):
    document = json.loads(RESULT.read_text())
    document["controls"]["tap"][0] = 1.2
    (tmp_path / "result.json").write_text(json.dumps(document))
    audit = opfcore.audit(problem, tmp_path / "result.json")
    assert document["feasible"]
    assert ("control", 1.2, 1.1) in [(v.kind, v.value, v.limit) for v in audit.violations]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_points_as_windows_saves_them(problem, point, tmp_path, encoding):
    text = json.dumps({"by": "Zoë", "controls": point}, indent=2, ensure_ascii=False)
    (tmp_path / "point.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert opfcore.audit(problem, tmp_path / "point.json") == opfcore.audit(problem, point)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"pg": [1, 2],\n "vg": [1,]}', "line 2: This is not valid JSON"),
        ('{"pg": [NaN]}', "JSON has no NaN"),
        ('{"pg": [1], "pg": [2]}', "'pg' is given twice"),
        ("[1, 2]", "A point is an object of controls"),
        ('{"controls": null}', "A point is an object of controls"),
        ("", "It is empty"),
        ('{"pg": [1, 2,]}', "Remove the comma"),
        ("{'pg': [1]}", "double quotes"),
        ('{"pg": [1] // MW\n}', "no comments"),
        ('{"tap": [.95]}', "digit on each side"),
        ('{"tap": [1.]}', "digit on each side"),
        ('{"shunt": [\u22122]}', "minus sign"),
        ('{"pg": [0, "48.7"]}', "Entry 2 of pg is '48.7'"),
        ('{"pg": [0, 48.7, true]}', "Entry 3 of pg is True"),
        pytest.param("[" * 100_000, "JSON", id="nesting"),
    ],
)
def test_a_faulty_point_file_is_named(problem, tmp_path, text, message):
    (tmp_path / "point.json").write_text(text, "utf-8")
    with pytest.raises(opfcore.FileError, match=f"point.json.*{message}"):
        opfcore.audit(problem, tmp_path / "point.json")


@pytest.mark.parametrize(
    ("claimed", "attained", "impossible"),
    [(800.5, True, False), (800.411, False, False), (790, False, True)],
)
def test_a_claim_is_impossible_only_below_the_bound(problem, point, claimed, attained, impossible):
    audit = opfcore.audit(problem, point, claimed=claimed)
    claim = audit.details["claim"]
    assert (claim["attained"], claim["impossible"]) == (attained, impossible)
    assert ("impossible" in " ".join(audit.notes)) == impossible


def test_an_infeasible_point_attains_no_claim(problem, point):
    point["vg"][0] = 1.2
    assert not opfcore.audit(problem, point, claimed=1e6).details["claim"]["attained"]


def test_without_a_bound_the_audit_says_why(problem, point, monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    audit = opfcore.audit(problem, point, claimed=700)
    assert audit.details["claim"]["lower_bound"] is None
    assert not audit.details["claim"]["impossible"]
    assert "pip install" in audit.notes[-1]


@st.composite
def damaged_points(draw):
    study = STUDIES[draw(st.sampled_from(sorted(STUDIES)))]
    point = next(iter(study.points.values()))
    documents = damaged_documents(point, [*ODD_VALUES, None, math.inf])
    encoded = documents.map(lambda document: json.dumps(document).encode())
    return study.problem, draw(encoded | damaged_texts(json.dumps(point)))


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(damaged_points())
def test_a_damaged_point_gives_an_audit_or_one_of_our_errors(tmp_path_factory, case):
    problem, content = case
    path = tmp_path_factory.getbasetemp() / "damaged-point.json"
    path.write_bytes(content)
    try:
        audit = opfcore.audit(problem, path)
    except opfcore.FileError:
        return
    assert not math.isnan(audit.objective)
    assert math.isfinite(audit.objective) or not audit.feasible
