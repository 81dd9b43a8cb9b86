import pytest

import opfcore


@pytest.fixture(scope="session")
def ieee30():
    return opfcore.study("ieee30/cost").problem


@pytest.fixture
def optimum():
    """The published controls of ieee30/cost, which are feasible and cost 800.4113 $/h."""
    return opfcore.study("ieee30/cost").points["ali-opf"]


@pytest.fixture(params=["auto", "c2ode-fr-ecm"])
def solve(request):
    """The default solver, and a plain search."""
    budget = {} if request.param == "auto" else {"evaluations": 20_000}
    return lambda problem: opfcore.solve(problem, request.param, seed=1, threads=1, **budget)
