"""Expected costs of wind and sun, against numerical integration of their definitions."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import opfcore
from opfcore.cli import main
from opfcore.terms import Solar, Wind

PRICES = {"direct": 1.6, "reserve": 3.0, "penalty": 1.5}


def settlement(unit, scheduled, output):
    shortfall = scheduled - output
    return unit.reserve * max(shortfall, 0) + unit.penalty * max(-shortfall, 0)


def integral(function, kinks):
    pieces = pairwise(sorted(set(kinks)))
    return sum(quad(function, a, b, epsabs=1e-12, epsrel=1e-12, limit=200)[0] for a, b in pieces)


def wind_cost(unit, scheduled):
    power = {"linear": 1, "cubic": 3}[unit.curve]
    low, high = unit.cut_in**power, unit.rated_speed**power

    def weighted(exceedance):
        # A Weibull speed is a function of a standard exponential variable.
        speed = unit.scale * exceedance ** (1 / unit.shape)
        share = min(max((speed**power - low) / (high - low), 0), 1) * (speed <= unit.cut_out)
        return settlement(unit, scheduled, unit.rated_mw * share) * math.exp(-exceedance)

    balance = (low + (high - low) * scheduled / unit.rated_mw) ** (1 / power)
    speeds = unit.cut_in, balance, unit.rated_speed, unit.cut_out
    kinks = [min((speed / unit.scale) ** unit.shape, 60) for speed in speeds]
    return unit.direct * scheduled + integral(weighted, [0, *kinks, 60])


def solar_cost(unit, scheduled):
    def weighted(z):
        irradiance = math.exp(unit.mu + unit.sigma * z)
        output = unit.rated_mw * irradiance / unit.g_std * min(irradiance / unit.r_c, 1)
        output = min(output, unit.cap_mw or math.inf)
        return settlement(unit, scheduled, output) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    levels = [mw * unit.g_std / unit.rated_mw for mw in (scheduled, unit.cap_mw) if mw]
    irradiances = [unit.r_c, *levels, *(math.sqrt(level * unit.r_c) for level in levels)]
    kinks = [(math.log(irradiance) - unit.mu) / unit.sigma for irradiance in irradiances]
    return unit.direct * scheduled + integral(weighted, [-14, 0, *kinks, 14])


def wind(**data):
    return Wind(3, **{"rated_mw": 75, "scale": 9, **PRICES, **data}), wind_cost


def solar(**data):
    return Solar(3, **{"rated_mw": 75, "mu": 6, "sigma": 0.6, **PRICES, **data}), solar_cost


UNITS = [
    *(wind(shape=k, curve=curve) for k in (0.4, 1, 2, 2.7, 12) for curve in ("linear", "cubic")),
    wind(scale=2),
    wind(scale=30, curve="cubic"),
    wind(cut_in=0, rated_speed=12, cut_out=12, shape=0.8),
    wind(rated_mw=40),
    solar(),
    solar(cap_mw=75),
    solar(cap_mw=5),
    solar(mu=4, sigma=1.5, g_std=1000, r_c=150),
    solar(sigma=0.05, cap_mw=38),
]


@pytest.mark.parametrize(("unit", "reference"), UNITS)
def test_the_expectation_is_exact(unit, reference):
    network = opfcore.study("ieee30-wind-solar/cost").problem.network
    problem = opfcore.OptimalPowerFlow(network, {"renewable_cost": 1}, terms=[unit])
    schedules = [0, 1e-3, 3, 11.25, 40, 74.9, 75]
    points = [{"pg": [0, 30, mw, 10, 30, 30], "vg": [1.05] * 6} for mw in schedules]
    expected = [reference(unit, mw) for mw in schedules]
    batch = problem.evaluate([problem.encode(point) for point in points]).objective
    np.testing.assert_allclose(batch, expected, rtol=1e-8)
    assert problem.audit(points[3]).terms["renewable_cost"] == pytest.approx(expected[3], rel=1e-8)


def test_a_renewable_slack_is_priced_at_its_solved_output():
    unit = Wind(1, rated_mw=200, scale=9, **PRICES)
    study = opfcore.study("ieee30-wind-solar/cost")
    problem = opfcore.OptimalPowerFlow(study.problem.network, {"renewable_cost": 1}, terms=[unit])
    audit = problem.audit(study.points["sallam-mode"])
    expected = wind_cost(unit, audit.network.generators.pg[0])
    assert audit.objective == pytest.approx(expected, rel=1e-8)


def sampled_cost(unit, scheduled):
    """As the script of Biswas et al. does it: over the centres of a histogram of the output."""
    sun = np.random.default_rng(unit.seed).lognormal(unit.mu, unit.sigma, unit.samples)
    output = 75 * np.where(sun < 120, sun**2 / (800 * 120), sun / 800)
    counts, edges = np.histogram(np.minimum(output, unit.cap_mw or np.inf), unit.bins)
    costs = [settlement(unit, scheduled, centre) for centre in (edges[1:] + edges[:-1]) / 2]
    return unit.direct * scheduled + np.average(costs, weights=counts)


def with_unit(unit):
    network = opfcore.study("ieee30-wind-solar/cost").problem.network
    return opfcore.OptimalPowerFlow(network, {"cost": 0, "renewable_cost": 1}, terms=[unit])


def scheduled(mw):
    return {"pg": [0, 30, mw, 10, 30, 30], "vg": [1.05] * 6}


@pytest.mark.parametrize("data", [{}, {"seed": 5, "bins": 200}, {"cap_mw": 50, "bins": 1}])
def test_the_sampled_solar_cost_is_that_of_its_histogram(data):
    unit, _ = solar(samples=8000, **data)
    problem, schedules = with_unit(unit), [0, 3, 40, 75]
    expected = [sampled_cost(unit, mw) for mw in schedules]
    batch = problem.evaluate([problem.encode(scheduled(mw)) for mw in schedules]).objective
    np.testing.assert_allclose(batch, expected, rtol=1e-10)
    assert problem.audit(scheduled(40)).objective == pytest.approx(expected[2], rel=1e-10)


def test_a_fine_sample_comes_near_to_the_exact_cost():
    unit, _ = solar(samples=400_000, bins=1000)
    assert with_unit(unit).audit(scheduled(40)).objective == pytest.approx(
        solar_cost(unit, 40), rel=3e-3
    )


def test_a_sampled_problem_is_refined_and_saved(tmp_path):
    exact = opfcore.study("ieee30-wind-solar/cost").problem
    *others, plant = exact.terms
    problem = exact.replace(terms=[*others, replace(plant, samples=8000, seed=3)])
    opfcore.save_problem(problem, tmp_path / "sampled.toml")
    assert opfcore.load_problem(tmp_path / "sampled.toml").terms == problem.terms
    refined = opfcore.solve(problem, evaluations=2, seed=1)
    searched = opfcore.solve(problem, "mode", evaluations=15_000, seed=1)
    assert refined.feasible
    assert refined.objective == pytest.approx(searched.objective, abs=1e-3)


@pytest.mark.parametrize(
    "data",
    [{"samples": 1}, {"samples": 2.5}, {"samples": 10**9}, {"bins": 0}, {"seed": -1}],
    ids=str,
)
def test_a_bad_sample_is_refused(data):
    with pytest.raises(opfcore.InputError, match=next(iter(data))):
        solar(**data)


def test_the_breakdown_has_the_papers_wind_cost_and_each_part(capsys):
    study = opfcore.study("ieee30-wind-solar/cost")
    audit = study.problem.audit(study.points["sallam-mode"])
    table = audit.to_pandas("renewable_cost")
    # Table 18 of Sallam et al.
    assert table.loc["all wind", "total"] == pytest.approx(248.2926, abs=2e-3)
    totals = table.loc[["all wind", "all solar"], "total"]
    assert totals.sum() == pytest.approx(audit.terms["renewable_cost"])
    *_, farm, _, plant = study.problem.terms
    for unit, reference, label in [
        (farm, wind_cost, "wind, generator 3 at bus 5"),
        (plant, solar_cost, "solar, generator 6 at bus 13"),
    ]:
        for part in PRICES:
            alone = replace(unit, **{other: 0 for other in PRICES if other != part})
            expected = reference(alone, audit.controls["pg"][unit.generator - 1])
            assert table.loc[label, part] == pytest.approx(expected, rel=1e-7)
    main(["audit", study.name])
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("all wind", "248.29", "Loss in branches"))


def test_the_breakdown_of_a_sample_adds_up_and_is_saved(tmp_path):
    result = opfcore.solve(with_unit(solar(samples=500)[0]), "de", evaluations=100, seed=1)
    opfcore.save_result(result, tmp_path / "result.json")
    table = opfcore.load_result(tmp_path / "result.json").to_pandas("renewable_cost")
    assert table.loc["all solar", "total"] == pytest.approx(result.terms["renewable_cost"])
