"""Optimisers of pymoo and mealpy as algorithms."""

import pickle
import sys

import mealpy
import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE

import opfcore
from opfcore.algorithms import Mealpy, Pymoo, Search, named
from opfcore.constraints import Epsilon, StaticPenalty
from tests.algorithms.test_contract import assert_kept_its_promises, run
from tests.support.front_problems import cut_corner
from tests.support.toy_problems import Toy, cut_sphere, sphere

BRIDGED = [
    Pymoo("PSO"),
    Pymoo(DE(pop_size=20), constraints=StaticPenalty()),
    Mealpy("OriginalSHADE", population_size=20),
    Mealpy(mealpy.FFA.OriginalFFA(pop_size=6)),
    Mealpy("OriginalCSA", population_size=20),
    Mealpy("OriginalHS", population_size=20, constraints=StaticPenalty()),
]


@pytest.fixture(params=BRIDGED, ids=lambda method: method.name)
def method(request):
    return request.param


@pytest.mark.parametrize("budget", [1, 7, 213])
def test_budget_bounds_and_best(method, budget):
    problem = cut_sphere()
    assert_kept_its_promises(run(method, problem, budget), problem)


def test_the_same_seed_gives_the_same_bits_and_spares_the_global_generator(method):
    first, again, other = cut_sphere(), cut_sphere(), cut_sphere()
    before = np.random.get_state()  # noqa: NPY002
    run(method, first, 150)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002
    np.random.random()  # noqa: NPY002
    run(pickle.loads(pickle.dumps(method)), again, 150)
    run(method, other, 150, seed=2)
    assert first.seen.tobytes() == again.seen.tobytes() != other.seen.tobytes()


def test_fixed_variables_failed_candidates_and_a_start(method):
    problem = Toy(lambda x: np.where(x[:, 1] < 0, np.nan, sphere(x)), [1, -5, 3], [1, 5, 3])
    search = run(method, problem, 120, start=[1, 0, 3])
    assert_kept_its_promises(search, problem)
    assert search.best.objective[0] == 10


def test_a_callback_stops_it(method):
    search = run(method, cut_sphere(), 10_000, callback=lambda now: now.evaluations > 60)
    assert (search.stop_reason, search.evaluations < 100) == ("callback", True)


@pytest.mark.parametrize("method", [BRIDGED[1], BRIDGED[2]], ids=["pymoo", "mealpy"])
def test_whole_populations_are_evaluated_at_once_and_only_once(method):
    problem = cut_sphere()
    search = run(method, problem, 1000)
    assert [len(batch) for batch in problem.batches] == [20] * 50
    assert search.best.objective[0] < 1.5


def test_mealpys_schedules_span_the_budget():
    """A wolf's step shrinks to nothing at the last epoch. A learner is scored twice an epoch."""
    wolves, learners = cut_sphere(), cut_sphere()
    run(Mealpy("OriginalGWO", population_size=10), wolves, 500)
    assert (
        np.ptp(wolves.batches[-1], axis=0).max() < 1e-9 < np.ptp(wolves.batches[-2], axis=0).max()
    )
    epochs = Mealpy("OriginalTLO", population_size=10)._evaluations_per_epoch(learners)
    assert epochs == 20


@pytest.mark.parametrize("name", ["pymoo:NSGA2", "pymoo:NSGA3", "pymoo:MOEAD"])
def test_a_front_by_pymoo_is_audited(name):
    method = Pymoo(name.partition(":")[2], population_size=20)
    front = opfcore.trade_off(cut_corner(), ["x", "y"], algorithm=method, evaluations=500, seed=1)
    assert (front.algorithm, front.evaluations, len(front) > 5) == (name, 500, True)
    assert 1 - 1e-6 <= np.hypot(*front.values.T).min() < 1.05


def test_bridged_optimisers_run_in_worker_processes(tmp_path):
    methods, problem = [BRIDGED[1], "mealpy:OriginalSHADE"], opfcore.study("ieee30/cost").problem
    options = {"runs": 1, "evaluations": 300}
    there = opfcore.compare([problem], methods, **options, workers=2)
    for method, done in zip(methods, there.runs(), strict=True):
        here = opfcore.solve(problem, method, evaluations=300, seed=done.seed)
        assert done.objective == here.objective


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: named("mealpy:OriginalSHAD"), "Choose from: L_SHADE, OriginalSHADE"),
        (lambda: named("pymoo:NSGA4"), "NSGA2"),
        (lambda: named("scipy:DE"), "library"),
        (lambda: Pymoo(DE), "optimiser object"),
        (lambda: Mealpy(DE()), "optimiser object"),
        (lambda: Pymoo("PSO", constraints=Epsilon()), "StaticPenalty"),
        (lambda: Pymoo(DE(), population_size=9), "name only"),
        (lambda: Search(cut_sphere(), evaluations=9).run(Pymoo("NSGA3")), "trade_off"),
    ],
)
def test_slips_are_named(make, message):
    with pytest.raises(opfcore.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("name", "module"), [("mealpy:BaseGA", "mealpy"), ("pymoo:GA", "pymoo.core.algorithm")]
)
def test_a_missing_library_gives_the_command_that_installs_it(name, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(opfcore.MissingExtraError, match=rf"pip install .*\[{name.split(':')[0]}\]"):
        named(name)
