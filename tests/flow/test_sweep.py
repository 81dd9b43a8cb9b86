"""The radial load flow against PYPOWER, Newton's method, a plain sweep and a closed form."""

import numpy as np
import pytest

import opfcore
from opfcore._core.cpu import supported_instruction_sets
from tests.support.feeders import applied, plain_sweep, random_feeder, uniform_candidates
from tests.support.published import POINTS
from tests.support.pypower_reference import matpower_case, pypower_flow, voltages

FEEDER_POINTS = [point for point in POINTS if point["study"].startswith("feeder")]


@pytest.fixture(params=supported_instruction_sets())
def every_build(request, monkeypatch):
    monkeypatch.setenv("OPFCORE_SIMD", request.param)


def rich_problem(seed, **options):
    network = random_feeder(seed, substations=1 + seed % 3, devices=True)
    return opfcore.FeederProblem(
        network, dg_units=2, dg_mw=(0, 1.5), dg_power_factor=(-0.9, 0.8), **options
    )


def two_buses(load, r=0.3, x=0.4):
    return opfcore.Network(
        base_mva=1,
        buses=opfcore.Buses(number=[1, 2], kind=[3, 1], pd=[0, load]),
        generators=opfcore.Generators(bus=[1]),
        branches=opfcore.Branches(from_bus=[1], to_bus=[2], r=r, x=x),
    )


def test_there_are_fifteen_published_points_and_two_have_no_load_flow():
    assert [len(FEEDER_POINTS), sum(not point["recomputed"] for point in FEEDER_POINTS)] == [15, 2]


@pytest.mark.parametrize("point", FEEDER_POINTS, ids=lambda point: point["study"])
def test_published_point(point):
    problem, expected = opfcore.study(point["study"]).problem, point["recomputed"]
    candidate = problem.encode(point["controls"])
    scored, audit = problem.evaluate([candidate]).objective[0], problem.audit(point["controls"])
    if expected is None:
        assert scored == audit.objective == np.inf
        assert np.isnan(problem.voltages([candidate])).all()
        assert (audit.converged, audit.terms, audit.details["after"]) == (False, {}, None)
        assert "no load flow" in audit.notes[0]
    else:
        assert [scored, audit.objective] == pytest.approx([expected["loss_kw"]] * 2, abs=1e-4)
        assert audit.details["after"]["vm_min"] == pytest.approx(expected["vm_min"], abs=1e-6)


@pytest.mark.parametrize("system", ["feeder33", "feeder69", "feeder119"])
def test_newton_agrees_on_random_configurations_and_solves_no_others(system):
    problem = opfcore.study(f"{system}/joint").problem
    candidates = uniform_candidates(problem, 2000)
    swept = problem.voltages(candidates)
    lowest = abs(swept).min(axis=1)
    hardest, unsolved = np.argsort(lowest)[:10], np.flatnonzero(np.isnan(lowest))[:3]
    for row in [*np.flatnonzero(lowest > 0)[:30], *hardest, *unsolved]:
        network = applied(problem.network, problem.decode(candidates[row]))
        flow = opfcore.load_flow(network, tolerance=1e-10)
        assert flow.converged == (row not in unsolved)
        assert row in unsolved or abs(swept[row] - flow.voltage).max() < 1e-8


@pytest.mark.parametrize("seed", range(6))
def test_pypower_agrees_with_substations_transformers_charging_and_shunts(seed):
    problem = rich_problem(seed)
    candidates = uniform_candidates(problem, 3)
    results = zip(problem.voltages(candidates), problem.evaluate(candidates).objective, strict=True)
    for candidate, (swept, loss_kw) in zip(candidates, results, strict=True):
        solved = pypower_flow(applied(problem.network, problem.decode(candidate)))
        assert abs(swept - voltages(solved)).max() < 1e-8
        assert loss_kw == pytest.approx(1000 * solved["branch"][:, [13, 15]].sum(), abs=1e-4)


@pytest.mark.parametrize("name", ["case16ci", "case18", "case70da", "case136ma", "case533mt_hi"])
def test_pypower_agrees_on_matpower_feeders(name):
    problem = opfcore.FeederProblem(matpower_case(name))
    swept = problem.voltages([problem.nominal])[0]
    assert abs(swept - voltages(pypower_flow(problem.network))).max() < 1e-8


@pytest.mark.usefixtures("every_build")
@pytest.mark.parametrize(
    ("current", "impedance"), [(0, 0), (1, 0), (0, 1), (0.3, np.linspace(0, 0.7, 24))]
)
def test_plain_sweep_agrees_for_each_load_model(current, impedance):
    problem = rich_problem(4, constant_current=current, constant_impedance=impedance)
    candidates = uniform_candidates(problem, 40)
    for row, swept in list(enumerate(problem.voltages(candidates)))[::8]:
        plain = plain_sweep(problem.network, problem.decode(candidates[row]), current, impedance)
        assert abs(swept - plain).max() < 1e-8


@pytest.mark.parametrize("share", [0.1, 0.6, 0.9, 0.99, 0.998, 1.001, 1.1, 5, 1e200])
def test_two_buses_solve_up_to_the_nose_and_no_further(share):
    r, x = 0.3, 0.4
    load = share / (2 * (r + np.hypot(r, x)))
    vm = abs(opfcore.FeederProblem(two_buses(load)).voltages(np.empty((1, 0)))[0, 1])
    if share > 1:
        assert np.isnan(vm)
    else:
        half = 0.5 - r * load
        assert vm == pytest.approx(np.sqrt(half + np.sqrt(half**2 - 0.25 * load**2)), abs=1e-8)


@pytest.mark.usefixtures("every_build")
@pytest.mark.parametrize("options", [{}, {"current_limit_a": 150, "constant_current": 0.2}])
def test_a_score_depends_on_neither_the_batch_nor_the_threads(options):
    problem = opfcore.study("feeder119/joint").problem.replace(**options)
    candidates = uniform_candidates(problem, 300)
    candidates[::37, -1], candidates[5, 0] = np.nan, np.nan
    together = problem.evaluate(candidates, threads=1)
    assert 50 < np.isinf(together.objective).sum() < 250
    assert not np.isnan(together.by_constraint).any()
    backwards = problem.evaluate(candidates[::-1], threads=2)
    alone = [problem.evaluate([candidate]) for candidate in candidates[:60]]
    for field in ("objective", "violation"):
        expected = getattr(together, field)
        np.testing.assert_array_equal(getattr(backwards, field)[::-1], expected)
        np.testing.assert_array_equal([getattr(one, field)[0] for one in alone], expected[:60])


def test_an_empty_batch_has_empty_scores():
    problem = opfcore.study("feeder33/joint").problem
    assert problem.evaluate(np.empty((0, 11))).by_constraint.shape == (0, 4)


def test_a_tie_without_impedance_can_be_closed():
    network = opfcore.study("feeder33/switches").problem.network
    keep = network.branches.in_service
    ideal = network.branches.replace(r=network.branches.r * keep, x=network.branches.x * keep)
    problem = opfcore.FeederProblem(network.replace(branches=ideal))
    controls = {"open_branches": [7, 9, 14, 32, 37]}
    scored = problem.evaluate([problem.encode(controls)]).objective[0]
    assert scored == pytest.approx(problem.audit(controls).objective, abs=1e-3)
