import numpy as np
import pytest

import opfcore
from opfcore import controls, limits, terms
from tests.support.awkward import awkward_network


def changed(table, **columns):
    network = awkward_network()
    return network.replace(**{table: getattr(network, table).replace(**columns)})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"network": "case14.m"}, "load_case"),
        (
            {"network": changed("generators", p_min=60)},
            "Generator 1 at bus 3 has p_min = 60.*crossed",
        ),
        ({"network": changed("generators", q_max=-20)}, "q_min.*crossed"),
        ({"network": changed("buses", vm_min=1.2)}, "Bus 70 has vm_min = 1.2.*crossed"),
        ({"network": changed("branches", angle_min=3)}, r"Branch 1 \(41-3\).*crossed"),
        ({"network": awkward_network().replace(costs=None)}, "no cost curves"),
        ({"objective": {"cots": 1}}, "Did you mean 'cost'"),
        ({"objective": {"emission": 1}}, "needs Emission data"),
        ({"objective": {"cost": np.nan}}, "weight of cost"),
        ({"objective": {}}, "weights by term"),
        ({"controls": [controls.Shunt(71, 0, 1)]}, "nearest is bus 70"),
        ({"controls": [controls.Shunt(900, 0, 1)]}, "dead bus"),
        ({"controls": [controls.Tap(8)]}, "open branch"),
        ({"controls": [controls.Tap(5), controls.Tap(5)]}, "twice"),
        ({"controls": [terms.ValvePoint(1, 1, 1)]}, "takes only objects from opfcore.controls"),
        ({"terms": [terms.ValvePoint(7, 1, 1)]}, "no generator 7"),
        ({"terms": [terms.Custom("loss", abs)]}, "twice"),
        ({"limits": [limits.Outages([8])]}, "out already"),
        ({"network": awkward_network().with_outage(6), "limits": [limits.Outages([5])]}, "split"),
    ],
)
def test_a_faulty_statement_is_refused(arguments, message):
    with pytest.raises(opfcore.InputError, match=message):
        opfcore.OptimalPowerFlow(**{"network": awkward_network(), **arguments})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pg": [1, 2]}, "6 entries"),
        ({"vg": [1, 1, 0, 1, 1, 1]}, "Entry 3 of vg"),
        ({"tap": [1.0]}, "0 entries"),
        ({"taps": []}, "Did you mean 'tap'"),
        ({"pg": "many"}, "real numbers"),
    ],
)
def test_faulty_controls_are_refused(change, message):
    problem = opfcore.OptimalPowerFlow(awkward_network())
    with pytest.raises(opfcore.InputError, match=message):
        problem.audit({**problem.decode(problem.nominal), **change})


def test_endless_limits_give_a_finite_box():
    network = changed("generators", p_min=-np.inf, p_max=np.inf, q_min=-np.inf, q_max=np.inf)
    network = network.replace(buses=network.buses.replace(vm_min=0, vm_max=np.inf))
    problem = opfcore.OptimalPowerFlow(network)
    assert problem.lower.tolist() == [-204] * 3 + [0.5] * 2
    assert problem.upper.tolist() == [204] * 3 + [1.5] * 2
    assert problem.evaluate([problem.nominal]).by_constraint[0, :4].tolist() == [0] * 4


def test_a_generator_on_a_pq_bus_regulates():
    problem = opfcore.OptimalPowerFlow(changed("buses", kind=[1, 1, 3, 4, 1, 2]))
    audit = problem.audit(problem.decode([20, 15, 10, 1.035, 1.04]))
    assert audit.network.buses.vm[1] == pytest.approx(1.035)


def test_a_problem_cannot_change_under_its_kernel():
    problem = opfcore.OptimalPowerFlow(awkward_network())
    problem.objective["loss"] = 1
    assert problem.objective == {"cost": 1}
    with pytest.raises(AttributeError, match="replace"):
        problem.network = awkward_network()
    with pytest.raises(ValueError, match="read-only"):
        problem.lower[0] = 0


def test_too_little_capacity_is_flagged_and_explained():
    problem = opfcore.OptimalPowerFlow(changed("generators", p_max=20))
    result = opfcore.solve(problem, "de", evaluations=600, seed=1)
    assert not result.feasible
    assert "p" in {check.kind for check in result.violations}
    assert any("80 MW at most" in note for note in result.notes)
