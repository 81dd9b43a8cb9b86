"""Problem files: what they hold, how they are refused, and that saving loses nothing."""

import datetime
import math
import shutil
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import opfcore
from opfcore import controls, limits, terms
from opfcore.problems.files._schema import SECTIONS, arguments, problem_class
from opfcore.problems.files._write import describe
from opfcore.studies._study import DATA
from tests.support.mutation import ODD_VALUES, damaged_documents, damaged_texts

SAMPLES = {
    kind: (Path(__file__).parents[2] / "samples" / f"problem-v1-{kind}.toml").read_text("utf-8")
    for kind in ("opf", "feeder")
}
HEAD = 'version = 1\ncase = "ieee30.m"\n'


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("problems")
    for case in ("ieee30.m", "feeder33.m"):
        shutil.copy(DATA / case, folder)

    def load(content):
        path = folder / "problem.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return opfcore.load_problem(path)

    return load


def assert_same(left, right):
    assert describe(left) == describe(right)
    assert left.network.replace(name="") == right.network.replace(name="")
    rows = np.random.default_rng(0).uniform(left.lower, left.upper, (4, len(left.lower)))
    assert np.array_equal(left.evaluate(rows).objective, right.evaluate(rows).objective)
    assert np.array_equal(left.evaluate(rows).violation, right.evaluate(rows).violation)


def test_the_version_1_sample_is_this_problem(load):
    prices = {"direct": 1.6, "reserve": 3, "penalty": 1.5}
    expected = opfcore.OptimalPowerFlow(
        opfcore.load_case(DATA / "ieee30.m").with_outage(40).with_dg(30, 2, 0.5),
        {"cost": 1, "valve_point": 1, "renewable_cost": 1, "emission": 20},
        controls=[
            controls.Tap(11, step=0.0125),
            controls.Tap(12),
            controls.Shunt(10, 0, 5, step=1),
            controls.Shunt(24, -2, 5, model="injection"),
            controls.PhaseShift(15, -5, 5),
            controls.DG(19, 0, 3, power_factor=0.95),
        ],
        terms=[
            terms.ValvePoint(1, 18, 0.037),
            terms.Fuels(2, [(20, 55, 40, 0.3, 0.01), (55, 80, 80, 0.6, 0.02)]),
            terms.Emission(1, 0.04, -0.05, 0.06, 2e-4, 2.8),
            terms.Wind(3, rated_mw=50, scale=9, shape=2.2, rated_speed=15, curve="cubic", **prices),
            terms.Solar(6, rated_mw=40, mu=6, sigma=0.6, cap_mw=40, **prices),
        ],
        limits=[
            limits.ProhibitedZone(2, 45, 55),
            limits.Outages([3, 6], rating="rate_a", overload=1.3, voltage_margin=0.02),
        ],
        name="sample",
    )
    assert_same(load(SAMPLES["opf"]), expected)


def test_the_version_1_feeder_sample_sets_every_option(load):
    problem, document = load(SAMPLES["feeder"]), tomllib.loads(SAMPLES["feeder"])
    assert arguments(problem_class("feeder")).keys() - SECTIONS.keys() <= document.keys()
    assert describe(problem) == {**document, "version": 2, "case": ""}


def test_every_class_but_a_function_has_a_key():
    for_python = {"Custom", "Control", "Effect", "Site", "Variable", "Term", "State", "Limit"}
    for section, module in {"controls": controls, "terms": terms, "limits": limits}.items():
        listed = {kind.__name__ for kind in SECTIONS[section].values()}
        assert listed == set(module.__all__) - for_python


@pytest.mark.parametrize("kind", SAMPLES)
def test_saving_and_loading_changes_nothing(load, tmp_path, kind):
    problem = load(SAMPLES[kind])
    assert opfcore.save_problem(problem, tmp_path / "copy.toml") == tmp_path / "copy.m"
    assert_same(opfcore.load_problem(tmp_path / "copy.toml"), problem)


def test_all_outages_and_numpy_numbers_survive(load, tmp_path):
    problem = load(HEAD).replace(
        limits=[limits.Outages()], controls=[controls.Tap(np.int64(11), np.float32(0.875))]
    )
    opfcore.save_problem(problem, tmp_path / "secure.toml")
    assert opfcore.load_problem(tmp_path / "secure.toml").outages == problem.outages


def test_a_case_file_is_never_replaced(load, tmp_path):
    original = Path(shutil.copy(DATA / "ieee30.m", tmp_path))
    problem = load(HEAD)
    assert opfcore.save_problem(problem, tmp_path / "ieee30.toml") == original
    changed = problem.replace(network=problem.network.with_outage(6))
    assert opfcore.save_problem(changed, tmp_path / "ieee30.toml").name == "ieee30_2.m"
    assert original.read_bytes() == (DATA / "ieee30.m").read_bytes()
    assert_same(opfcore.load_problem(tmp_path / "ieee30.toml"), changed)


def test_a_function_is_not_dropped_in_silence(load, tmp_path):
    problem = load(HEAD).replace(limits=[limits.Custom("export", lambda flows: flows.pg[:, 0])])
    with pytest.raises(opfcore.InputError, match="'export' is a Python function"):
        opfcore.save_problem(problem, tmp_path / "custom.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_as_windows_saves_them(load, encoding, line_end):
    text = f'{HEAD}name = "Réseau"\nobjective = {{ loss = 2 }}\n'.replace("\n", line_end)
    problem = load(text.encode(encoding))
    assert (problem.name, dict(problem.objective)) == ("Réseau", {"loss": 2})


def test_a_code_page_is_mentioned_only_where_it_matters(load):
    assert load(f"{HEAD}# R\u00e9seau".encode("cp1252")).name == "problem"
    with pytest.warns(opfcore.OpfcoreWarning, match="its name was read in Windows"):
        assert load(f'{HEAD}name = "R\u00e9seau"'.encode("cp1252")).name == "R\u00e9seau"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"```toml\n{HEAD}```", "line 1: .*backticks"),
        (HEAD + "name =\u00a0'north'", "line 3: .*no-break space"),
        (HEAD + "name = \u201cnorth\u201d", "line 3: .*straight quotes"),
        (
            HEAD + "[objectve]\ncost = 1",
            r"line 3: Unknown key 'objectve'. Did you mean 'objective'",
        ),
        (HEAD + "[objective]\nlos = 1", r"line 4: .*'los'. Did you mean 'loss'"),
        (HEAD + "[controls]\ntaps = []", r"line 4: .*Did you mean 'tap'"),
        (HEAD + "[controls]\ntap = [{ branch = 11, uper = 1 }]", r"line 4: .*Did you mean 'upper'"),
        (HEAD + "[controls]\nshunt = [{ bus = 10, lower = 0 }]", "controls.shunt: .* lacks upper"),
        (HEAD + "[[controls.shunt]]\nbus = 31\nlower = 0\nupper = 5", "nearest is bus 30"),
        (HEAD + "[[controls.tap]]\nbranch = 0", "no branch 0. They are numbered from 1"),
        (HEAD + "[[controls.tap]]\nbranch = 11\nlower = 1.2", "Entry 1 of .*crossed"),
        (HEAD + "[controls]\ntap = [11, 12]", "must be a table with keys from: branch"),
        (HEAD + "[network]\ndg = [{ bus = 99, mw = 1 }]", "no bus 99"),
        (HEAD + "tap = []", r"It belongs under \[controls\]"),
        (HEAD + 'mode = "joint"', 'kind = "feeder"'),
        (HEAD + 'kind = "feder"', "Did you mean 'feeder'"),
        (HEAD + 'switch_pv_to_pq = "no"', "true or false"),
        (HEAD + "switch_pv_to_pq = True", "line 3: .*lower case"),
        (HEAD + "[controls]\nswitch_pv_to_pq = true", r"line 4: .*above the first \[section\]"),
        (HEAD + "[objective]\nloss = 0,5", "line 4: .*decimal point"),
        ('version = 1\n[objective]\ncost = 1\ncase = "ieee30.m"', r"above the first \[section\]"),
        ('version = 1\ncase = "C:\\Users\\case.m"', "line 2: .*forward slashes"),
        ('version = 1\ncase = "data\\new.m"', "forward slashes"),
        ('version = 1\ncase = "absent.m"', "absent.m: No such file"),
        ("version = 1", "Name the network"),
        ('case = "ieee30.m"', "version = 2"),
        ("version = 3\nnovelty = true", "version 3.*Upgrade"),
        pytest.param(HEAD + "name = " + "[" * 5000, "not valid TOML", id="nesting"),
    ],
)
def test_a_fault_is_named(load, text, message):
    with pytest.raises(opfcore.FileError, match=message):
        load(text)


def mutants(text):
    odd_values = [*ODD_VALUES, math.nan, math.inf, datetime.date(2020, 1, 1)]
    return damaged_documents(tomllib.loads(text), odd_values).map(tomli_w.dumps) | damaged_texts(
        text
    )


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.one_of([mutants(text) for text in SAMPLES.values()]))
def test_a_damaged_file_gives_a_problem_or_one_of_our_errors(load, content):
    with warnings.catch_warnings(action="ignore", category=opfcore.OpfcoreWarning):
        try:
            problem = load(content)
        except opfcore.FileError:
            return
    scores = problem.evaluate([problem.lower, problem.upper])
    assert not np.isnan([scores.objective, scores.violation]).any()
