"""A control, a term and a limit written outside the package, as a user writes them."""

from dataclasses import dataclass

import numpy as np
import pytest

import opfcore
from opfcore import limits, terms
from opfcore.controls import DG, SVC, Control, Effect, Tap, Variable
from opfcore.nlp import Refiner, untraceable_parts

IEEE30 = opfcore.study("ieee30/cost").problem.network


@dataclass(frozen=True)
class Inverter(Control):
    bus: object
    mva: float
    key = "inverter"

    def variables(self):
        return [Variable(0, self.mva, unit="MVA"), Variable(-60, 60, unit="degrees", name="angle")]

    def effects(self, site, values):
        angle = np.radians(values[1])
        return Effect(mw=values[0] * np.cos(angle), mvar=values[0] * np.sin(angle))


class Wear(terms.Term):
    name, unit = "wear", "$/h"

    def value(self, state):
        return 0.2 * (state.controls["inverter"][:, :, -2] ** 2).sum(axis=1)


class Corridor(limits.Limit):
    name = "corridor"

    def excess(self, state):
        return (state.s_from[:, :2].real.sum(axis=1) - 150) / 100


@pytest.mark.parametrize("site", [30, [19, 26, 30]])
def test_own_parts_go_through_evaluate_solve_audit_and_files(site, tmp_path):
    problem = opfcore.OptimalPowerFlow(
        IEEE30,
        {"cost": 1, "wear": 1},
        controls=[Inverter(site, 20)],
        terms=[Wear()],
        limits=[Corridor()],
    )
    result = opfcore.solve(problem, "de", evaluations=1500, seed=1, refine=True)
    assert result.feasible
    assert "interior point" in result.stages[-1]
    *_, mva, angle = result.controls["inverter"][0]
    bus = result.controls["inverter"][0][0] if isinstance(site, list) else site
    taken = IEEE30.buses.pd[bus - 1] - result.network.buses.pd[bus - 1]
    assert taken == pytest.approx(mva * np.cos(np.radians(angle)))
    assert result.terms["wear"] == pytest.approx(0.2 * mva**2)
    assert result.network.generators.pg[0] == pytest.approx(150, abs=1e-4)
    assert (
        dict(zip((c.kind for c in result.binding), result.multipliers, strict=True))["corridor"] > 0
    )

    scores = problem.evaluate([problem.encode(result.controls)])
    assert scores.terms["wear"][0] == pytest.approx(result.terms["wear"])
    assert scores.objective[0] == pytest.approx(result.objective)
    opfcore.save_result(result, tmp_path / "r.json")
    loaded = opfcore.load_result(tmp_path / "r.json")
    assert loaded == result
    assert loaded.to_pandas("terms").loc["wear", "unit"] == "$/h"
    assert list(loaded.to_pandas()["unit"][-2:]) == ["MVA", "degrees"]
    with pytest.raises(opfcore.InputError, match="'Inverter' is a Python function or class"):
        opfcore.save_problem(problem, tmp_path / "p.toml")


def test_an_own_control_reaches_the_optimum_of_its_built_in_twin():
    built_in = DG(30, 0, 5)

    @dataclass(frozen=True)
    class Twin(Control):
        key = "twin"

        def variables(self):
            return [Variable(0, 25)]

        def effects(self, site, values):
            return [Effect(mw=np.sqrt(np.maximum(values[0], 1e-9)), bus=30)]

    results = [
        opfcore.solve(opfcore.OptimalPowerFlow(IEEE30, controls=[each]), evaluations=2)
        for each in (built_in, Twin())
    ]
    assert results[1].objective == pytest.approx(results[0].objective, rel=1e-7)


@pytest.mark.parametrize(
    "function",
    [
        lambda state: state.loss,
        lambda state: (state.qg**2).sum(axis=1) + state.pg[:, 0],
        lambda state: np.abs(state.s_to).sum(axis=1) + state.s_from.imag[:, 3],
        lambda state: np.abs(state.s_from[:, 0] / state.voltage[:, 0]) + state.va[:, -1] ** 2,
        lambda state: np.angle(state.voltage[:, 4] * state.voltage[:, 29].conj(), deg=True),
        lambda state: state.vm.std(axis=1) + state.controls["svc"][:, 0].prod(axis=1),
    ],
)
def test_the_smooth_form_of_a_function_has_the_functions_value(function):
    buses = IEEE30.buses.replace(constant_current=0.3, constant_impedance=0.2)
    devices = [Tap(11), SVC([21, 24], -5, 5), opfcore.controls.TCSC(5, 0, 0.4), Inverter(2, 9)]
    problem = opfcore.OptimalPowerFlow(
        IEEE30.replace(buses=buses), "own", controls=devices, terms=[terms.Custom("own", function)]
    )
    assert not untraceable_parts(problem, ["own"])
    refiner = Refiner(problem, lambda: True)
    model = refiner.model()
    solution = refiner.solve(model.flat_start(), (None,) * len(model.choices), "cold")
    assert solution.iterate.converged
    audit = refiner.check(solution.candidate, solution).audit
    assert solution.iterate.objective == pytest.approx(audit.objective, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("effects", "complaint"),
    [
        (lambda values: Effect(mw=max(values[0], 1)), "cannot be followed.*np.maximum"),
        (lambda values: Effect(mw=float(values[0])), "cannot be followed"),
        (lambda values: Effect(x=values[0]), "belongs to a branch. Say which"),
        (lambda values: Effect(mw=values[0], bus=99), "no bus 99"),
        (lambda values: values[0], "must return Effect"),
    ],
)
def test_faulty_effects_are_refused(effects, complaint):
    class Faulty(Inverter):
        def effects(self, site, values):
            return effects(values)

    with pytest.raises(opfcore.InputError, match=complaint):
        opfcore.OptimalPowerFlow(IEEE30, controls=[Faulty(30, 5)])
