"""Results save to JSON and load back whole."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import opfcore
from tests.support.mutation import ODD_VALUES, damaged_documents, damaged_texts
from tests.support.strict_json import strict_json

SAMPLE = Path(__file__).parent.parent / "samples" / "result-v1.json"


def refined():
    return opfcore.solve(
        opfcore.study("ieee30/cost").problem, "de", evaluations=100, seed=1, refine=True
    )


def infeasible_under_outages():
    problem = opfcore.study("ieee30/cost").problem.replace(limits=[opfcore.limits.Outages([1])])
    return opfcore.solve(problem, "de", evaluations=100, seed=1)


def without_a_load_flow():
    problem = opfcore.study("ieee30/cost").problem
    buses = problem.network.buses
    network = problem.network.replace(buses=buses.replace(pd=20 * buses.pd))
    return opfcore.solve(problem.replace(network=network), "de", evaluations=100, seed=1)


def feeder():
    return opfcore.solve(opfcore.study("feeder33/joint").problem, "de", evaluations=500, seed=1)


def function():
    return opfcore.solve(opfcore.benchmark_function("sphere", 3), "de", evaluations=200, seed=2**70)


@pytest.fixture(
    scope="module",
    params=[refined, infeasible_under_outages, without_a_load_flow, feeder, function],
)
def result(request):
    return request.param()


def assert_identical(left, right):
    assert left == right
    assert left.seconds == right.seconds
    np.testing.assert_equal(left.prices, right.prices)
    np.testing.assert_equal(vars(left.history), vars(right.history))
    assert left.history.evaluations.dtype == right.history.evaluations.dtype


def test_a_result_loads_back_whole(result, tmp_path):
    opfcore.save_result(result, tmp_path / "result.json")
    document = strict_json((tmp_path / "result.json").read_text())
    assert (document["version"], document["feasible"]) == (2, result.feasible)
    assert_identical(opfcore.load_result(tmp_path / "result.json"), result)


def test_a_result_pickles(result):
    assert_identical(pickle.loads(pickle.dumps(result)), result)


def test_every_table_converts_and_shows(result):
    for name in result._tables():
        assert result.to_pandas(name).index.name
    assert result.problem_name in result._repr_html_()
    assert ("feasible;" in repr(result)) == result.feasible


def test_the_version_1_sample_loads_and_passes_an_audit():
    result = opfcore.load_result(SAMPLE)
    assert (result.problem_name, result.algorithm, result.feasible) == ("ieee30/cost", "auto", True)
    assert result.objective == pytest.approx(800.4111, abs=1e-4)
    assert (len(result.prices), len(result.multipliers)) == (30, len(result.binding))
    audit = opfcore.audit(opfcore.study("ieee30/cost").problem, SAMPLE)
    assert audit.feasible
    assert audit.terms == pytest.approx(result.terms, rel=1e-7)
    assert audit.network.buses.vm == pytest.approx(result.network.buses.vm, abs=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 3}, "version 3.*Upgrade"),
        ({"format": None}, "not a saved result"),
        ({"feasible": False}, "contradicts"),
        ({"seed": "1"}, "'seed' cannot hold '1'"),
        ({"prices": [1.0]}, "1 entries in place of 30"),
    ],
)
def test_a_faulty_result_is_refused(tmp_path, changes, message):
    (tmp_path / "r.json").write_text(json.dumps({**json.loads(SAMPLE.read_text()), **changes}))
    with pytest.raises(opfcore.FileError, match=message):
        opfcore.load_result(tmp_path / "r.json")


def mutants():
    text = SAMPLE.read_text()
    documents = damaged_documents(json.loads(text), [*ODD_VALUES, None, math.nan])
    return documents.map(lambda document: json.dumps(document).encode()) | damaged_texts(text)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(mutants())
def test_a_damaged_file_gives_a_result_or_one_of_our_errors(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "damaged-result.json"
    path.write_bytes(content)
    try:
        result = opfcore.load_result(path)
        html = result._repr_html_()
    except opfcore.InputError:
        return
    assert html.startswith("<div")
