"""Every built-in term of an optimal power flow: its kernel, audit and smooth forms agree."""

import numpy as np
import pytest
from pypower.api import case30Q

import opfcore
from opfcore import terms
from opfcore.controls import DG, SVC, Capacitor
from opfcore.limits import Total
from opfcore.nlp import Refiner
from opfcore.parts import Term, built_in

IEEE30 = opfcore.study("ieee30/cost").problem.network
PRICES = {"direct": 1.6, "reserve": 3, "penalty": 1.5}
DATA = [
    terms.ValvePoint(2, 16, 0.038),
    terms.Fuels(2, [(20, 55, 40, 0.3, 0.01), (55, 80, 80, 0.6, 0.02)]),
    terms.Emission(1, 0.04091, -0.05554, 0.0649, 0.0002, 2.857),
    terms.Wind(3, rated_mw=40, scale=9, **PRICES),
    terms.Solar(6, rated_mw=50, mu=6, sigma=0.6, **PRICES),
    terms.Investment("svc", fixed=1, per_unit=0.02),
    terms.Investment("capacitor", catalogue=[(1, 0.05), (3, 0.06), (6, 0.2)]),
]
NAMES = sorted(
    {kind.name for kind in built_in(terms, Term) if "opf" in kind._kinds and hasattr(kind, "name")}
)


@pytest.mark.parametrize("name", NAMES)
def test_the_forms_of_a_term_agree(name):
    costs = [opfcore.PolynomialCost([0.01, 0.1, 0])] * 6
    problem = opfcore.OptimalPowerFlow(
        IEEE30.replace(reactive_costs=costs),
        {"loss": 1, name: 2, **({"reactive_cost": 0} if name == "cost" else {})},
        controls=[SVC(24, -10, -1), Capacitor(30, sizes=[0, 1, 3, 6]), DG(7, 0, 5)],
        terms=DATA,
    )
    refiner = Refiner(problem, lambda: True)
    model = refiner.model()
    start = model.flat_start()
    solution = refiner.solve(start, model.nearest_setting(start), "cold")
    audit = refiner.check(solution.candidate, solution).audit
    assert solution.iterate.converged
    assert solution.iterate.objective == pytest.approx(audit.objective, rel=1e-6)
    scores = problem.evaluate([solution.candidate])
    assert scores.terms[name][0] == pytest.approx(audit.terms[name], rel=1e-7, abs=1e-9)


def test_scores_hold_each_term_and_are_infinite_without_a_load_flow():
    problem = opfcore.OptimalPowerFlow(IEEE30, {"cost": 1, "loss": 40, "branch_loading": 0})
    scores = problem.evaluate([problem.nominal, 0.01 * problem.nominal])
    assert list(scores.terms) == ["cost", "loss", "branch_loading"]
    assert scores.objective[0] == pytest.approx(
        scores.terms["cost"][0] + 40 * scores.terms["loss"][0]
    )
    assert all(values[1] == np.inf for values in scores.terms.values())


def test_investment_is_repaid_as_an_annuity():
    price = terms.Investment("svc", fixed=1000, per_unit=100, years=10, rate=0.08)
    problem = opfcore.OptimalPowerFlow(
        IEEE30, controls=[SVC(24, -9, 9), SVC(30, -9, 9)], terms=[price]
    )
    audit = problem.audit(problem.decode(problem.nominal) | {"svc": [-5, 0]})
    repaid = sum(audit.terms["investment"] / 1.08**year for year in range(1, 11))
    assert repaid == pytest.approx(1500)


@pytest.mark.parametrize(("fixed", "built"), [(0.01, True), (5, False)])
def test_a_device_is_built_only_if_it_repays_its_fixed_cost(fixed, built):
    price, weights = terms.Investment("svc", fixed=fixed), {"cost": 1, "investment": 1}
    problem = opfcore.OptimalPowerFlow(IEEE30, weights, controls=[SVC(24, -9, 9)], terms=[price])
    result = opfcore.solve(problem, evaluations=2)
    assert result.terms["investment"] == fixed * built


def test_investment_and_totals_name_a_control_of_the_problem():
    for changes in ({"terms": [terms.Investment("scv")]}, {"limits": [Total("scv", upper=1)]}):
        with pytest.raises(opfcore.InputError, match="Did you mean 'svc'"):
            opfcore.OptimalPowerFlow(IEEE30, controls=[SVC(24, -9, 9)], **changes)
    with pytest.raises(opfcore.InputError, match="ends at a size of 6"):
        opfcore.OptimalPowerFlow(IEEE30, controls=[Capacitor(24, 0, 9)], terms=DATA[-1:])


def test_a_total_binds_at_the_price_of_one_more_mvar():
    def solved(most):
        devices, limits = [SVC(24, 0, 9), SVC(30, 0, 9)], [Total("svc", upper=most)]
        problem = opfcore.OptimalPowerFlow(IEEE30, controls=devices, limits=limits)
        return opfcore.solve(problem, evaluations=2)

    result = solved(4)
    assert sum(result.controls["svc"]) == pytest.approx(4, abs=1e-4)
    multiplier = result.multipliers[[check.kind for check in result.binding].index("svc_total")]
    assert multiplier == pytest.approx((solved(3.9).objective - solved(4.1).objective) / 0.2, 1e-2)


def test_reactive_costs_give_matpowers_optimum_and_are_not_left_out_in_silence():
    network = opfcore.from_pypower(case30Q())
    with pytest.warns(opfcore.OpfcoreWarning, match="not 'reactive_cost'"):
        opfcore.OptimalPowerFlow(network)
    problem = opfcore.OptimalPowerFlow(network, {"cost": 1, "reactive_cost": 1})
    # From MATPOWER's runopf.
    assert opfcore.solve(problem, evaluations=2).objective == pytest.approx(623.00621, rel=1e-6)
