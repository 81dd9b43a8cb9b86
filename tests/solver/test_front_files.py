"""Fronts in files, and the indicators."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import opfcore
from opfcore import indicators
from tests.support.mutation import damaged_documents
from tests.support.strict_json import strict_json

SAMPLE = Path(__file__).parents[1] / "samples" / "front-v1.json"


@pytest.fixture(scope="module")
def front(ieee30):
    return opfcore.trade_off(
        ieee30, ["cost", "loss"], algorithm="nsga2", points=3, evaluations=3000, seed=1
    )


@pytest.fixture(scope="module")
def hopeless():
    problem = opfcore.FunctionProblem({"=a": lambda x: math.nan, "b": sum}, [0], [1])
    return opfcore.trade_off(problem, ["=a", "b"], evaluations=5)


@pytest.mark.parametrize("which", ["front", "hopeless"])
def test_a_front_loads_back_whole(which, request, tmp_path):
    front = request.getfixturevalue(which)
    opfcore.save_front(front, tmp_path / "front.json")
    assert strict_json((tmp_path / "front.json").read_text())["version"] == 1
    loaded = opfcore.load_front(tmp_path / "front.json")
    np.testing.assert_equal(vars(loaded), vars(front))


def test_the_table_has_every_digit_of_the_terms_and_the_controls(front, hopeless, tmp_path):
    opfcore.save_front(front, tmp_path / "front.csv")
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert [[float(row["cost"]), float(row["loss"])] for row in rows] == front.values.tolist()
    assert [float(row["tap 4"]) for row in rows] == [
        one.controls["tap"][3] for one in front.results
    ]
    assert [row["compromise"] for row in rows].count("True") == 1
    opfcore.save_front(hopeless, tmp_path / "front.csv")
    assert (
        (tmp_path / "front.csv")
        .read_text()
        .startswith("point,feasible,compromise,'=a,b,x 1\n0,False")
    )


def test_the_version_1_sample_loads():
    front = opfcore.load_front(SAMPLE)
    assert (front.terms, front.algorithm, len(front)) == (("x", "y"), "nsga2", 2)
    np.testing.assert_allclose(front.values, [[0, 1], [1, 0]], atol=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "Upgrade"),
        ({"format": "opfcore-result"}, "not a saved front"),
        ({"terms": ["x", "z"]}, "lacks a term"),
        ({"points": []}, "needs a point"),
        ({"seed": "1"}, "'seed'"),
    ],
)
def test_a_faulty_front_is_refused(tmp_path, changes, message):
    (tmp_path / "f.json").write_text(json.dumps({**json.loads(SAMPLE.read_text()), **changes}))
    with pytest.raises(opfcore.FileError, match=message):
        opfcore.load_front(tmp_path / "f.json")


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(damaged_documents(json.loads(SAMPLE.read_text()), [None, -1, 1e308, "", [], {}, [[]], True]))
def test_a_damaged_file_gives_a_front_or_one_of_our_errors(tmp_path_factory, document):
    path = tmp_path_factory.getbasetemp() / "damaged-front.json"
    path.write_text(json.dumps(document))
    try:
        html = opfcore.load_front(path)._repr_html_()
    except opfcore.InputError:
        return
    assert html.startswith("<div")


def test_indicators_of_a_staircase_worked_by_hand():
    stairs, box = [[10, 400], [11, 200], [14, 100]], {"low": [10, 100], "high": [14, 500]}
    assert indicators.hypervolume(stairs, **box) == pytest.approx(0.25 * 0.35 + 0.75 * 0.85 + 0.11)
    assert indicators.igd_plus(stairs, [[10, 100], [14, 500]], **box) == pytest.approx(
        0.25 / 2**0.5
    )
    assert indicators.spacing(stairs, **box) == pytest.approx(np.std([0.75, 0.75, 1], ddof=1))


def test_a_front_without_a_feasible_point_scores_worst(hopeless):
    assert indicators.hypervolume(hopeless, low=[0, 0], high=[1, 1]) == 0
    assert indicators.igd_plus(hopeless, [[0, 1], [1, 0]]) == math.inf
    assert math.isnan(indicators.spacing(hopeless))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: indicators.hypervolume([[1, 2]], low=[0], high=[3]), "one per term"),
        (lambda: indicators.hypervolume([[1, 2]], low=[0, 3], high=[3, 3]), "low below high"),
        (lambda: indicators.spacing([[1, math.nan], [2, 1]]), "finite"),
        (lambda: indicators.igd_plus([[1, 2]], [[1, 2, 3]]), "same terms"),
    ],
)
def test_bad_arguments_of_indicators_are_named(call, message):
    with pytest.raises(opfcore.InputError, match=message):
        call()
