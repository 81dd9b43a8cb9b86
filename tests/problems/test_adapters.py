"""Our problems inside SciPy and pymoo."""

import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize
from scipy.optimize import differential_evolution

import opfcore
from opfcore.problems.adapters import for_pymoo, for_scipy


@pytest.fixture
def problem():
    return opfcore.study("ieee30/cost").problem


@pytest.fixture
def batch_sizes(problem, monkeypatch):
    sizes, evaluate = [], type(problem).evaluate

    def counting(self, candidates, **options):
        sizes.append(len(candidates))
        return evaluate(self, candidates, **options)

    monkeypatch.setattr(type(problem), "evaluate", counting)
    return sizes


def test_scipy_scores_each_generation_in_one_call(problem, batch_sizes):
    found = differential_evolution(**for_scipy(problem), popsize=2, maxiter=250, tol=0, seed=1)
    batches = [size for size in batch_sizes if size > 1]
    assert set(batches) == {48}
    assert len(batches) < 1.1 * 250
    assert len(batch_sizes) - len(batches) < 10
    audit = opfcore.audit(problem, found.x)
    assert audit.feasible
    assert audit.objective == pytest.approx(found.fun, rel=1e-7)
    assert audit.objective < 803


def test_scipy_gets_true_objectives_in_any_order_of_calls(problem):
    arguments = for_scipy(problem)
    rows = np.random.default_rng(1).uniform(problem.lower, problem.upper, (5, 24))
    scores = problem.evaluate(rows)
    assert np.array_equal(arguments["constraints"].fun(rows.T), [scores.violation])
    assert np.array_equal(arguments["func"](rows.T), scores.objective)
    assert arguments["func"](rows[2]) == scores.objective[2]


def test_scipy_plans_a_feeder_where_some_candidates_have_no_load_flow():
    problem = opfcore.study("feeder33/switches").problem
    found = differential_evolution(**for_scipy(problem), maxiter=60, tol=0, seed=1)
    audit = opfcore.audit(problem, found.x)
    assert audit.feasible
    assert audit.objective == pytest.approx(found.fun, rel=1e-6)
    assert audit.objective < 145


def test_pymoo_scores_each_generation_in_one_call(problem, batch_sizes):
    found = minimize(for_pymoo(problem), DE(pop_size=40), ("n_gen", 60), seed=1)
    assert batch_sizes == [40] * 60
    audit = opfcore.audit(problem, found.X)
    assert audit.feasible
    assert audit.objective == pytest.approx(found.F[0], rel=1e-7)


def test_pymoo_takes_one_objective_per_term(problem):
    adapted = pickle.loads(pickle.dumps(for_pymoo(problem, terms=["cost", "emission"])))
    found = minimize(adapted, NSGA2(pop_size=30), ("n_gen", 30), seed=1)
    terms = opfcore.audit(problem, found.X[0]).terms
    assert found.F[0] == pytest.approx([terms["cost"], terms["emission"]], rel=1e-7)


@pytest.mark.parametrize("adapter", [for_pymoo, for_scipy])
def test_a_study_is_not_a_problem(adapter):
    with pytest.raises(opfcore.InputError, match=r"study\.problem"):
        adapter(opfcore.study("ieee30/cost"))


def test_several_terms_cost_pymoo_one_load_flow(problem, batch_sizes):
    minimize(
        for_pymoo(problem, terms=["cost", "loss", "emission"]), NSGA2(30), ("n_gen", 2), seed=1
    )
    assert batch_sizes == [30, 30]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("upper", [[1, 2, 0], [0.5, 2, 0]], ids=["some", "all"])
@pytest.mark.parametrize("optimiser", [PSO, DE, "scipy"])
def test_fixed_variables_keep_their_values_exactly(optimiser, upper):
    problem = opfcore.FunctionProblem(lambda x: x @ x, [0.5, 2, 0], upper)
    if optimiser == "scipy":
        found = differential_evolution(**for_scipy(problem), maxiter=10, seed=1).x
    else:
        found = minimize(for_pymoo(problem), optimiser(), ("n_gen", 10), seed=1).X
    assert found[1:].tolist() == [2, 0]
    assert opfcore.audit(problem, found).objective == pytest.approx(4.25, abs=0.01)
