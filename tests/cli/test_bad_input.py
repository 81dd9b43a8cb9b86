"""Bad input gives one line on standard error, nothing on standard output, and status 2."""

import contextlib
import json
import re
import sys
from pathlib import Path

import pytest

import opfcore
from opfcore.studies._study import DATA


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bad-input")
    with contextlib.chdir(folder):
        write_files()
    return folder


def write_files():
    case = (DATA / "ieee30.m").read_text()
    point = opfcore.study("ieee30/cost").points["ali-opf"]
    network = opfcore.load_case(DATA / "ieee30.m")
    Path("good.m").write_text(case)
    Path("statement.m").write_text(case.replace("mpc.version", "mpc = scale(mpc);\nmpc.version"))
    Path("truncated.m").write_text(case[:1000])
    Path("empty.m").write_text("")
    Path("binary.m").write_bytes(bytes(range(256)))
    crossed = network.replace(generators=network.generators.replace(p_min=300))
    opfcore.save_case(crossed, "crossed.m")
    opfcore.save_case(network.with_outage(34), "island.m")
    opfcore.save_case(network.replace(costs=None), "costless.m")
    Path("misspelt.toml").write_text('version = 1\ncase = "good.m"\n[control]\n')
    Path("short.json").write_text(json.dumps({**point, "vg": point["vg"][1:]}))
    Path("nested.json").write_text(json.dumps({**point, "tap": [point["tap"]]}))
    Path("misspelt.json").write_text(json.dumps({**point, "taps": point["tap"]}))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve absent.m", "absent.m: No such file"),
        ("solve absent.toml", "absent.toml: No such file"),
        ("flow absent.m", "absent.m: No such file"),
        ("audit ieee30/cost absent.json", "absent.json: No such file"),
        ("solve statement.m", "statement.m, line 3"),
        ("flow truncated.m", "truncated.m, line"),
        ("flow empty.m", "empty.m"),
        ("flow binary.m", "not a text file"),
        ("flow island.m", "island of bus 26"),
        ("solve costless.m", "cost"),
        ("solve crossed.m", "(?i)generator 1.*300"),
        ("solve misspelt.toml", "line 3: .*Did you mean 'controls'"),
        ("solve good", "Did you mean 'good.m'"),
        ("slove ieee30/cost", "Did you mean 'solve'"),
        ("solve", "Missing argument 'TARGET'"),
        ("solve ieee30/cots", "Did you mean 'ieee30/cost'"),
        ("solve ieee30/cost --algoritm de", "--algorithm"),
        ("solve ieee30/cost --algorithm lshad", "Did you mean 'lshade'"),
        ("solve ieee30/cost --objective los=1", "Did you mean 'loss'"),
        ("solve ieee30/cost --objective loss=much", "cost=1,loss=0.5"),
        ("solve ieee30/cost --objective loss=0,5", "cost=1,loss=0.5"),
        ("solve ieee30/cost --objective loss=nan", "cost=1,loss=0.5"),
        ("solve ieee30/cost --objective loss=1,loss=2", "twice"),
        ("solve good.m --objective emission=1", "(?i)emission"),
        ("solve ieee30/cost --evaluations 0", "--evaluations"),
        ("solve ieee30/cost --evaluations 2.5", "not a whole number"),
        ("solve ieee30/cost --seed -1", "--seed"),
        ("solve ieee30/cost --threads 0", "--threads"),
        ("solve ieee30/cost --time-limit nan", "time.limit"),
        ("solve ieee30/cost --mode joint", "--mode does not apply"),
        ("solve ieee30/cost --save absent/r.json", "'absent' does not exist"),
        ("solve ieee30/cost --plots good.m/figures", "cannot be made"),
        ("solve feeder33/joint --mode jiont", "Did you mean 'joint'"),
        ("solve feeder33/joint --dg-mw 2 1", "smaller number first"),
        ("solve feeder33/joint --switch-pv-to-pq", "does not apply"),
        ("audit ieee30/cost short.json", "short.json: .*vg"),
        ("audit ieee30/cost nested.json", "nested.json: .*tap"),
        ("audit ieee30/cost misspelt.json", "Did you mean 'tap'"),
        ("audit feeder33/joint short.json", "short.json"),
        ("solve ieee30/cost --save good.m", "end the name in .json"),
        ("solve ieee30/cost --save-case solved.txt", "End the name in .m"),
        ("audit short.json good.m", "before the point"),
        ("audit good.m", "POINT.json"),
        ("audit ieee30/vd", "No published point"),
        ("audit ieee30/cost --paper yi-jade", "has points from: ali-opf"),
        ("audit ieee30/cost --claimed inf", "finite"),
        ("bound ieee30/l-index", "l_index"),
        ("front ieee30/cost --terms cost", "two"),
        ("list studies ieee31", "No study matches"),
        ("list studys", "Did you mean 'studies'"),
    ],
)
def test_bad_input(run, folder, monkeypatch, command, message):
    monkeypatch.chdir(folder)
    outcome = run(command, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("opfcore: error: ")
    assert outcome.err.count("\n") == 1
    assert re.search(message, outcome.err), outcome.err


def test_a_missing_extra_is_named_before_the_run(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    outcome = run("solve ieee30/cost --gap --algorithm de --evaluations 1e12")
    assert outcome.status == 2
    assert "pip install" in outcome.err


def test_the_recorded_bound_serves_without_clarabel(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    assert run("audit gupta118/cost --json").json["details"]["claim"]["impossible"]


def test_a_warning_is_one_line_and_leaves_the_json_alone(run):
    network = opfcore.load_case(DATA / "ieee30.m")
    in_service = [False] + [True] * 5
    generators = network.generators.replace(in_service=in_service)
    opfcore.save_case(network.replace(generators=generators), "handover.m")
    outcome = run("flow handover.m --json")
    assert outcome.json["converged"]
    assert re.fullmatch(r"opfcore: warning: .*takes its place\.\n", outcome.err)


def test_a_fault_of_ours_is_not_reported_as_infeasible(run, monkeypatch):
    monkeypatch.setattr("opfcore.solver.solve", lambda *_, **__: 1 / 0)
    outcome = run("solve ieee30/cost --json")
    assert (outcome.status, outcome.out) == (70, "")
    assert "ZeroDivisionError" in outcome.err
