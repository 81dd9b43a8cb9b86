"""The interior-point kernel against its twin, dense algebra, closed forms and Ipopt."""

import signal
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from pypower.api import case9

import opfcore
from opfcore.nlp import Refiner, _interior, _local
from opfcore.nlp._interior import InteriorPoint
from opfcore.nlp._local import Solvers
from opfcore.nlp._model import SmoothModel
from opfcore.nlp._program import OBJECTIVE, Program
from tests.support.interior_twin import cold_iterates, kernel_functions
from tests.support.pglib import baselines, pglib_case


def always():
    return True


def run(program, x, trust="cold", **options):
    ranges = [np.array([part.lower, part.upper]) for part in (program.variables, program.rows)]
    return InteriorPoint(program).run(np.array(x, dtype=float), *ranges, trust, always, **options)


def program_of(formula, variable_range, row_range=((), ())):
    """One element, whose first output is the objective."""
    program = Program()
    x = program.variables.add(len(variable_range[0]), *variable_range)
    rows = [OBJECTIVE, *program.rows.add(len(row_range[0]), *row_range)]
    variables = {f"x{index}": x[[index]] for index in x}
    program.add_formula(lambda **named: formula(*named.values()), rows, variables, {})
    return program


def flat_solution(model):
    return model.solve(model.flat_start(), (None,) * len(model.choices), "cold", always)


@pytest.fixture(scope="module")
def ieee30():
    return opfcore.study("ieee30/cost").problem


@pytest.mark.usefixtures("each_instruction_set")
def test_the_kernel_takes_the_steps_of_its_twin(ieee30, monkeypatch):
    model = SmoothModel(ieee30, outages=[])
    x = model._variables_at(model.flat_start())
    for iterations, expected in zip(range(1, 8), cold_iterates(model.program, x), strict=False):
        monkeypatch.setitem(_interior._OPTIONS["cold"], "most_iterations", iterations)
        np.testing.assert_allclose(run(model.program, x).x, expected, atol=1e-7)


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("seed", range(6))
def test_the_factors_solve_any_pattern_and_count_its_inertia(seed):
    rng, program = np.random.default_rng(seed), Program()
    n, m = rng.integers(10, 60), rng.integers(3, 20)
    program.variables.add(n)
    rows = program.rows.add(m, 0, rng.integers(2, size=m))
    triples = np.array([rng.choice(n, 3, replace=False) for _ in range(n // 2)]).T
    program.add_formula(
        lambda *, a, b, c: [a * b * c, a - b * b],
        list(rng.choice(rows, (2, n // 2))),
        dict(zip("abc", triples, strict=True)),
        {},
    )
    program.add_linear(rows[0], np.arange(n))
    solver = InteriorPoint(program)
    _, jacobian, hessian = kernel_functions(solver)(rng.normal(size=n), rng.normal(size=m + 1))
    jacobian[OBJECTIVE] = 0
    inertias = set()
    for shift in (-1.0, 50.0):
        diagonal = np.append(shift + rng.random(n) / 2, -rng.uniform(1e-3, 1, m + 1))
        matrix = np.block([[hessian, jacobian.T], [jacobian, np.zeros((m + 1, m + 1))]])
        matrix += np.diag(diagonal)
        right = rng.normal(size=len(matrix))
        with solver.workspace() as workspace:
            solution, definite = workspace.solve_linear(diagonal, right)
        np.testing.assert_allclose(matrix @ solution, right, atol=1e-7)
        assert definite == ((np.linalg.eigvalsh(matrix) < 0).sum() == m + 1)
        inertias.add(definite)
    assert inertias == {False, True}


def test_a_network_is_eliminated_in_one_block_per_bus():
    problem = opfcore.OptimalPowerFlow(pglib_case("case118_ieee"))
    plan = InteriorPoint(SmoothModel(problem, outages=[]).program).plan
    assert len(plan.start) - 1 == 118
    assert len(plan.row) < 118 + 1.5 * 186


def test_the_factors_of_periods_joined_by_ramps_grow_linearly():
    def blocks(periods):
        program = Program()
        outputs = program.variables.add(10 * periods, 0, 1).reshape(periods, 10)
        program.add_linear(program.rows.add(periods, 5, 5)[:, None], outputs)
        ramps = program.rows.add(10 * (periods - 1), -0.1, 0.1).reshape(-1, 10)
        program.add_linear(ramps, [outputs[1:], outputs[:-1]], [[[1]], [[-1]]])
        return len(InteriorPoint(program).plan.row)

    assert blocks(192) < 4.5 * blocks(48)


def test_networks_joined_by_ramps_are_eliminated_one_after_another():
    def longest_column(periods):
        program, ring = Program(), np.arange(60)
        angles = program.variables.add(60 * periods).reshape(periods, 60)
        rows = program.rows.add(60 * periods, 0, 0).reshape(periods, 60)
        for step in (1, 8):
            far = (ring + step) % 60
            program.add_formula(
                lambda *, a, b: [np.sin(a - b), np.sin(b - a)],
                [rows.ravel(), rows[:, far].ravel()],
                {"a": angles.ravel(), "b": angles[:, far].ravel()},
                {},
            )
        outputs = program.variables.add(12 * periods, 0, 1).reshape(periods, 12)
        program.add_linear(rows[:, ::5], outputs)
        ramps = program.rows.add(12 * (periods - 1), -0.1, 0.1).reshape(-1, 12)
        program.add_linear(ramps, [outputs[1:], outputs[:-1]], [[[1]], [[-1]]])
        return np.diff(InteriorPoint(program).plan.start).max()

    assert longest_column(200) <= longest_column(12) + 2


@pytest.mark.parametrize("trust", ["cold", "patient", "near"])
def test_problem_71_of_hock_and_schittkowski(trust):
    def formula(a, b, c, d):
        return [a * d * (a + b + c) + c, a * b * c * d, a**2 + b**2 + c**2 + d**2]

    found = run(program_of(formula, ([1] * 4, 5), ([25, 40], [np.inf, 40])), [1, 5, 5, 1], trust)
    assert found.converged
    assert found.objective == pytest.approx(17.0140173)
    np.testing.assert_allclose(found.x, [1, 4.7429994, 3.8211503, 1.3794082], atol=1e-6)


def test_a_valley_without_bounds_or_rows():
    program = program_of(lambda a, b: [100 * (b - a * a) ** 2 + (1 - a) ** 2], ([-np.inf] * 2,))
    np.testing.assert_allclose(run(program, [-1.2, 1]).x, 1, atol=1e-3)


def test_negative_curvature_leads_to_a_minimum_and_not_to_the_maximum():
    found = run(program_of(lambda a: [-10 * a * a], ([-1], [2])), [0.1])
    assert found.x == pytest.approx([2])
    assert found.variable_multipliers == pytest.approx([40])


def test_the_multiplier_of_a_pinned_variable_is_the_saving_from_raising_it():
    program = program_of(lambda a, b: [a * a + b, a + b], ([-9, 1], [9, 1]), ([4], [4]))
    found = run(program, [0, 0])
    assert found.x == pytest.approx([3, 1])
    assert found.variable_multipliers == pytest.approx([0, 5], abs=1e-6)
    assert found.row_multipliers == pytest.approx([1, -6])


@pytest.mark.parametrize(
    ("formula", "variable_range", "row_range", "infeasible"),
    [
        (lambda a, b: [a, a * a + b * b], ([2, 0], 3), ([0], [1]), True),
        (lambda a, b: [a, a + b, a + b], ([0, 0], 3), ([1, 2], [1, 2]), True),
        (lambda a, b: [a + b], ([2, 0], 1), ((), ()), True),
        (lambda a, b: [a + b], ([-np.inf, 0], 1), ((), ()), False),
        (lambda a, b: [np.log(a - 5) + b], ([0, 0], 1), ((), ()), False),
    ],
)
def test_a_program_without_an_optimum_is_never_called_solved(
    formula, variable_range, row_range, infeasible
):
    found = run(program_of(formula, variable_range, row_range), [0.5, 0.5])
    assert (found.converged, found.infeasible) == (False, infeasible)
    assert found.iterations < 40 or not infeasible


@pytest.mark.parametrize("name", ["ieee30/combined", "ieee30/l-index", "ieee57/cost-vd"])
def test_ipopt_finds_the_same_optimum_and_prices(name):
    problem = opfcore.study(name).problem
    ours, ipopts = (
        flat_solution(SmoothModel(problem, outages=[], local_solver=solver))
        for solver in ("auto", "ipopt")
    )
    assert (ours.iterate.ipopt_iterations, ours.iterate.converged) == (0, True)
    assert ours.iterate.objective == pytest.approx(ipopts.iterate.objective, rel=1e-7)
    prices = (one.iterate.row_multipliers[one.model.states[0].p_rows] for one in (ours, ipopts))
    np.testing.assert_allclose(*prices, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", ["case240_pserc__sad", "case1803_snem__api", "case1888_rte__sad"])
def test_hard_cases_need_no_second_try(name, recwarn):
    model = SmoothModel(opfcore.OptimalPowerFlow(pglib_case(name)), outages=[])
    found = model.solve(model.flat_start(), (), "cold", always, persist=False).iterate
    assert found.converged
    assert found.objective <= baselines()[name].cost * 1.0001


def wild_starts(model, number):
    rng, flat, problem = np.random.default_rng(1), model.flat_start(), model.problem
    for _ in range(number):
        candidate = rng.uniform(problem.lower, problem.upper)
        yield replace(flat, candidate=candidate, va=rng.uniform(-0.5, 0.5, len(flat.va)))


def test_wild_starts_converge_and_threads_change_nothing(ieee30):
    refiner = Refiner(ieee30, always)
    tasks = [(start, ()) for start in wild_starts(refiner.model(), 24)]
    alone, shared = (refiner.solve_all(tasks, "cold", threads) for threads in (1, 2))
    for one, other in zip(alone, shared, strict=True):
        assert one.iterate.objective == pytest.approx(800.4111, abs=1e-4)
        assert np.array_equal(one.iterate.x, other.iterate.x)


def test_a_warm_start_a_cutoff_and_the_first_feasible_point_save_iterations(ieee30):
    model = SmoothModel(ieee30, outages=[])
    cold, flat = flat_solution(model), model.flat_start()
    warm = model.solve(cold, (), "warm", always).iterate
    above = model.solve(flat, (), "cold", always, cutoff=790).iterate
    below = model.solve(flat, (), "cold", always, cutoff=cold.iterate.objective + 1e-4).iterate
    first = model.solve(flat, (), "feasible", always)
    assert warm.objective == pytest.approx(cold.iterate.objective, rel=1e-8)
    assert (above.cut_off, above.converged, below.converged) == (True, False, True)
    assert ieee30.evaluate([first.candidate]).violation[0] == 0
    assert not first.iterate.converged
    assert max(one.iterations for one in (warm, above, first.iterate)) < cold.iterate.iterations


def test_a_large_solve_can_be_stopped_between_iterations():
    model, asked = (
        SmoothModel(opfcore.OptimalPowerFlow(pglib_case("case2383wp_k")), outages=[]),
        count(),
    )
    found = model.solve(model.flat_start(), (), "cold", lambda: next(asked) < 2).iterate
    assert (found.status, found.converged) == ("stopped", False)
    assert 2 <= found.iterations <= 4


def test_ipopt_takes_over_after_a_failure_and_the_stages_say_so(ieee30, monkeypatch):
    for options in _interior._OPTIONS.values():
        monkeypatch.setitem(options, "most_iterations", 2)
    result = opfcore.solve(ieee30, evaluations=2)
    assert result.objective == pytest.approx(800.4111, abs=1e-4)
    assert "after Ipopt took over" in result.stages[0]


def test_a_long_solve_is_repeated_from_its_answer(ieee30, monkeypatch):
    model = SmoothModel(ieee30, outages=[])
    once = flat_solution(model).iterate
    monkeypatch.setattr(_local, "_LONG_SOLVE", once.iterations - 1)
    twice = flat_solution(model).iterate
    assert twice.converged
    assert twice.iterations > once.iterations
    assert twice.objective <= once.objective


def test_ipopt_runs_alone_if_asked(ieee30):
    result = opfcore.solve(ieee30, evaluations=2, local_solver="ipopt")
    assert result.stages[0].startswith("Ipopt from a flat start")
    with pytest.raises(opfcore.UnknownNameError, match="Did you mean 'ipopt'"):
        opfcore.solve(ieee30, local_solver="ipot")


def test_ctrl_c_survives_while_casadi_builds_the_model(ieee30, monkeypatch):
    from opfcore.nlp import _ipopt

    build = _ipopt.ipopt_functions

    def swallowing(program):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            pytest.fail("CasADi would have caught this.")
        return build(program)

    monkeypatch.setattr(_ipopt, "ipopt_functions", swallowing)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Solvers(SmoothModel(ieee30, outages=[]).program, "ipopt").ipopt()
        assert opfcore.solve(ieee30, seed=1, local_solver="ipopt").stopped == "interrupted"
    finally:
        signal.signal(signal.SIGINT, handler)


def fix_everything(case):
    case["gen"][1:, 8:10] = [[163], [85]]
    case["bus"][:3, 11:13] = 1.0


def double_the_lines_and_bind_them(case):
    case["branch"] = np.repeat(case["branch"], 2, axis=0)
    case["branch"][12:14, 5] = 50


def make_it_free(case):
    case["gencost"][:, 4:] = 0


def remove_resistance_and_ratings(case):
    case["branch"][:, [2, 5]] = 0
    case["gencost"][:, 4:6] = 0, 5


def keep_one_bus(case):
    case["bus"], case["branch"] = case["bus"][:1], case["branch"][:0]
    case["bus"][0, 2], case["gen"][:, 0] = 200, 1


@pytest.mark.parametrize(
    "change",
    [
        fix_everything,
        double_the_lines_and_bind_them,
        make_it_free,
        remove_resistance_and_ratings,
        keep_one_bus,
    ],
)
def test_degenerate_networks_give_ipopts_answer(change):
    case = case9()
    case["gen"] = case["gen"].astype(float)
    change(case)
    problem = opfcore.OptimalPowerFlow(opfcore.from_pypower(case))
    ours, ipopts = (
        opfcore.solve(problem, evaluations=2, local_solver=solver) for solver in ("auto", "ipopt")
    )
    assert ours.feasible
    assert "Ipopt" not in " ".join(ours.stages)
    assert ours.objective == pytest.approx(ipopts.objective, rel=1e-7, abs=1e-7)


def test_the_kernel_checks_the_arrays_that_it_is_given(ieee30):
    solver = InteriorPoint(SmoothModel(ieee30, outages=[]).program)
    with pytest.raises(opfcore.InputError, match="x has shape"):
        solver.rows(np.zeros(3))
    solver.plan.entry_place[0] = 10**9
    with pytest.raises(IndexError, match="entry_place"):
        solver._kernel.Pattern(solver.layout, solver.plan)
