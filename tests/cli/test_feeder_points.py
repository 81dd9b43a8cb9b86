"""A feeder's point, audited against a bare case file."""

import json
from pathlib import Path

import pytest

from tests.support.packaged_cases import matpower_file

CASE = matpower_file("case33bw")


def test_a_point_of_switches_makes_the_case_a_feeder(run):
    Path("point.json").write_text(json.dumps({"open_branches": [7, 9, 14, 32, 37], "dg": []}))
    outcome = run("audit --json", CASE, "point.json")
    assert outcome.status == 0
    assert outcome.json["objective"] == pytest.approx(139.551, abs=1e-3)


def test_a_plan_is_audited_with_its_own_units_unless_options_limit_them(run):
    solved = run("solve --json --dg-units 2 --dg-mw 0.2 1 --evaluations 300 --seed 1", CASE)
    Path("result.json").write_text(solved.out)
    outcome = run("audit --json", CASE, "result.json")
    assert (outcome.status, outcome.json["objective"]) == (0, solved.json["objective"])
    assert "taken as given" in outcome.json["notes"][-1]
    for limit in ("--dg-units 1", "--dg-mw 0 0.1", "--mode switches"):
        assert run(f"audit {limit}", CASE, "result.json").status == 1
