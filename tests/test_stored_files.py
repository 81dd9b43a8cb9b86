"""Problem files, results and experiment folders of every version open whole."""

import json
import shutil
from pathlib import Path

import pytest

import opfcore
from tests.support import stored_files as stored

SAMPLES = Path(__file__).parent / "samples"
RELEASED = SAMPLES / "release-0.1"
EXPECTED = json.loads((RELEASED / "contents.json").read_text(encoding="utf-8"))


def assert_holds(found, expected, place="", rel=1e-12):
    """``found`` may have more keys than ``expected``, but nothing else may differ."""
    if isinstance(expected, dict):
        assert set(expected) <= set(found), place
        for key in expected:
            assert_holds(found[key], expected[key], f"{place}/{key}", rel)
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{place}/{index}", rel)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=rel, abs=rel), place
    else:
        assert found == expected, place


@pytest.mark.parametrize("name", stored.RESULTS)
def test_a_result_opens_whole_and_can_be_saved_again(name, tmp_path):
    assert_holds(stored.result_contents(RELEASED / name), EXPECTED[name])
    opfcore.save_result(opfcore.load_result(RELEASED / name), tmp_path / name)
    assert_holds(stored.result_contents(tmp_path / name), EXPECTED[name])


@pytest.mark.parametrize("name", stored.PROBLEMS)
def test_a_problem_file_states_the_problem_that_it_did(name, tmp_path):
    for case in ("ieee30.m", "feeder33.m"):
        shutil.copy(Path(opfcore.__file__).parent / "studies" / "data" / case, tmp_path)
    path = Path(shutil.copy(SAMPLES / name, tmp_path))
    assert_holds(stored.problem_contents(path), EXPECTED[name], rel=1e-6)


def test_an_experiment_folder_opens_whole_and_gives_a_report(tmp_path):
    folder = RELEASED / "experiment"
    assert_holds(stored.experiment_contents(folder), EXPECTED["experiment"])
    assert "ZeroDivisionError" in opfcore.write_report(folder, tmp_path).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["opf", "dispatch"])
def test_files_of_version_2_open_whole(name, tmp_path):
    path = SAMPLES / "version-2" / f"{name}.json"
    result, written = opfcore.load_result(path), json.loads(path.read_text(encoding="utf-8"))
    audit = opfcore.audit(opfcore.load_problem(path.with_suffix(".toml")), result)
    assert audit.feasible
    assert audit.terms == pytest.approx(written["terms"], rel=1e-7)
    opfcore.save_result(result, tmp_path / "again.json")
    del written["opfcore"], written["version"]
    assert_holds(json.loads((tmp_path / "again.json").read_text(encoding="utf-8")), written)
