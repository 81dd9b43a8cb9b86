from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import opfcore
from opfcore import InputError, plots
from opfcore.reporting._feeder_plot import _layout
from tests.support.experiments import bowl, staged

figure = pytest.importorskip("matplotlib.figure")


@pytest.fixture
def ax():
    return figure.Figure().add_subplot()


@pytest.fixture(scope="module")
def result():
    return opfcore.solve(opfcore.study("ieee30/cost").problem, "jade", evaluations=3000, seed=1)


@pytest.fixture(scope="module")
def plan():
    problem = opfcore.study("feeder33/joint").problem
    units = [[12, 0.58], [25, 1.29], [33, 0.77]]
    return problem.audit({"open_branches": [7, 9, 14, 27, 30], "dg": units})


@pytest.fixture
def experiment(tmp_path):
    return staged(tmp_path, {"s": {"a": [5, 3, 4, 2, 6], "b": [1, (0,), 1, (0,), (0,)]}})


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_convergence_has_medians_and_quartiles_of_feasible_values(experiment, ax):
    assert plots.convergence(experiment, ax=ax) is ax
    first, mostly_infeasible = (line.get_ydata() for line in ax.lines)
    assert np.isnan(first[:49]).all()
    assert (first[49], first[-1]) == (14, 4)
    assert np.isnan(mostly_infeasible).all()
    assert legend(ax) == ["a", "b\n(median infeasible)"]
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {3, 5, 13, 15}


def test_the_gap_is_to_the_best_feasible_run(experiment, ax):
    plots.convergence(experiment, gap=True, ax=ax)
    assert (ax.lines[0].get_ydata()[-1], ax.get_yscale()) == (3, "log")


@pytest.mark.parametrize("other", [200, 2, 1.01])
def test_a_logarithmic_axis_has_numbers_however_short(tmp_path, ax, other):
    plots.convergence(staged(tmp_path, {"s": {"a": [1, *[other] * 4]}}), gap=True, ax=ax)
    low, high = ax.get_ylim()
    assert sum(low <= tick <= high for tick in ax.get_yticks()) >= 3


def test_the_convergence_of_one_run_ends_at_its_answer(result, ax):
    plots.convergence(result, ax=ax)
    assert tuple(ax.lines[0].get_xydata()[-1]) == (3000, result.objective)
    assert ax.get_ylabel() == r"Best feasible objective (\$/h)"


def test_each_stage_of_the_default_solver_has_its_own_room_and_value(ax):
    result = opfcore.solve(opfcore.study("ieee30/cost").problem, seed=1, evaluations=3000)
    stages = result.history.stages
    plots.convergence(result, ax=ax)
    assert ax.lines[0].get_ydata()[-1] == result.objective
    marks = sorted(point for line in ax.lines[1:] for point in line.get_xydata().tolist())
    assert [height for _, height in marks] == [stage.objective for stage in stages]
    across = ax.xaxis.get_transform().transform([place for place, _ in marks])
    assert across == pytest.approx(np.arange(len(stages)) + 0.5, abs=1e-4)
    names = ["".join(label.get_text().split()) for label in ax.get_xticklabels(minor=True)]
    assert names == ["".join(stage.name.split()) for stage in stages]


def test_several_runs_are_told_apart_by_what_differs(result, ax):
    other = replace(result, algorithm="other")
    assert legend(plots.convergence([result, other], ax=ax)) == ["jade", "other"]
    assert legend(plots.convergence([result, result], ax=ax)) == [
        "1: ieee30/cost",
        "2: ieee30/cost",
    ]
    assert legend(plots.convergence({"$a$": result}, gap=True, ax=ax)) == [r"\$a\$"]


def test_the_terms_converge_to_what_the_objective_weighs(ax, tmp_path):
    problem = opfcore.study("ieee30/cost-loss").problem
    run = opfcore.solve(problem, "jade", evaluations=3000, seed=1)
    for term in (None, "cost", "loss"):
        plots.convergence(run, term=term, ax=ax)
    objective, cost, loss = (line.get_ydata() for line in ax.lines)
    assert len(loss) > 5
    assert cost + 40 * loss == pytest.approx(objective)
    assert (loss[-1], ax.get_ylabel()) == (run.terms["loss"], "loss (MW)")
    with pytest.raises(InputError, match="weight of 0"):
        plots.convergence(run, term="emission", ax=ax)
    names = [
        path.stem for path in plots.save_all(replace(run, network=None), tmp_path, format="svg")
    ]
    assert names == ["convergence", "convergence-cost", "convergence-loss"]


def test_an_infeasible_run_shows_its_violation(ax):
    result = opfcore.solve(opfcore.study("ieee57/cost").problem, "de", evaluations=200, seed=1)
    plots.convergence(result, ax=ax)
    assert ax.lines[0].get_ydata()[-1] == result.history.violation[-1] > 0
    assert "no feasible point" in ax.get_title(loc="left")


def test_boxes_leave_out_infeasible_runs_and_say_so(experiment, ax):
    assert plots.box(experiment, ax=ax) is ax
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b\n2 of 5 feasible"]
    assert ax.dataLim.intervalx.tolist() == [1, 6]


def test_ranks(experiment, ax):
    assert plots.ranks(experiment, ax=ax) is ax
    assert [bar.get_width() for bar in ax.patches] == [1.4, 1.6]


def test_voltages_beyond_a_limit_are_marked(ax):
    problem = opfcore.study("ieee30/cost").problem
    audit = problem.audit(problem.decode(problem.upper))
    assert plots.voltage_profile(audit, ax=ax) is ax
    marked = [f"bus {int(position) + 1}" for position in ax.lines[-1].get_xdata()]
    assert marked
    assert set(marked) == {check.element for check in audit.violations if check.kind == "voltage"}
    assert "infeasible" in ax.get_title(loc="left")


def test_a_feeders_own_voltage_limits_are_the_ones_drawn(ax):
    problem = opfcore.study("feeder33/switches").problem.replace(voltage_limits=(0.94, 1.02))
    plots.voltage_profile(problem.audit({"open_branches": [7, 9, 14, 32, 37], "dg": []}), ax=ax)
    assert [steps.get_data().values[-1] for steps in ax.patches] == [1.02, 0.94]
    assert "beyond a limit" in legend(ax)


def test_several_voltage_profiles_share_a_plot(result, ax):
    problem = opfcore.study("ieee30/cost").problem
    high = problem.audit(problem.decode(problem.upper))
    plots.voltage_profile({"best": result, "high": high}, ax=ax)
    assert legend(ax) == ["best", "high\n(infeasible)", "limits"]
    for line, each in zip(ax.lines, (result, high), strict=True):
        assert line.get_ydata() == pytest.approx(each.network.buses.vm)


def test_a_feeder_is_shown_before_and_after(plan, ax):
    flow = opfcore.load_flow(opfcore.study("feeder33/joint").problem.network)
    plots.voltage_profile(plan, ax=ax)
    assert legend(ax)[:3] == ["limits", "before", "after"]
    assert ax.lines[0].get_ydata() == pytest.approx(flow.vm)
    assert ax.lines[1].get_ydata() == pytest.approx(plan.network.buses.vm)
    ax.clear()
    assert "before" not in legend(plots.voltage_profile(plan, before=False, ax=ax))
    ax.clear()
    (before,) = plots.branch_currents(plan, ax=ax).lines
    ax.clear()
    as_it_stood = [bar.get_height() for bar in plots.branch_currents(flow, ax=ax).patches]
    assert before.get_ydata() == pytest.approx(as_it_stood)


def test_currents_give_the_loss_of_each_branch(plan, ax):
    plots.branch_currents(plan, ax=ax)
    amperes, network = np.array([bar.get_height() for bar in ax.patches]), plan.network
    ohms = network.branches.r * network.buses.base_kv[0] ** 2 / network.base_mva
    assert (3 * amperes**2 * ohms).sum() / 1000 == pytest.approx(plan.terms["loss_kw"])
    assert (np.flatnonzero(amperes == 0) + 1).tolist() == [7, 9, 14, 27, 30]


def test_a_rating_is_drawn_as_a_current_and_a_base_voltage_is_needed(ax):
    network = opfcore.study("feeder33/dg").problem.network
    rated = network.replace(branches=network.branches.replace(rate_a=[5] + [0] * 35 + [999]))
    plots.branch_currents([opfcore.load_flow(rated)], ax=ax)
    (segment,) = ax.collections[0].get_segments()
    assert segment[0, 1] == pytest.approx(5000 / 3**0.5 / 12.66)
    unknown = network.replace(buses=network.buses.replace(base_kv=0))
    with pytest.raises(InputError, match="base_kv"):
        plots.branch_currents(opfcore.load_flow(unknown), ax=ax)


def test_bars_and_dispatch_across_cases(result, ax):
    problem = opfcore.study("ieee30/cost").problem
    cases = {"best": result, "low": problem.audit(problem.decode(problem.lower))}
    plots.bars(cases, "loss", ax=ax)
    assert [bar.get_width() for bar in ax.patches] == [one.terms["loss"] for one in cases.values()]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["best", "low\n(infeasible)"]
    with pytest.raises(InputError, match="loss"):
        plots.bars(cases, "los", ax=ax)
    ax.clear()
    plots.dispatch(cases, ax=ax)
    outputs = np.ravel([each.network.generators.pg for each in cases.values()])
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(outputs)


def test_distributions_are_scipys(ax):
    problem = opfcore.study("ieee30-wind-solar/cost").problem
    speed, density = plots.wind_speed(problem, ax=ax).lines[1].get_data()
    assert density == pytest.approx(stats.weibull_min(2, scale=10).pdf(speed))
    assert [label.split("\n")[0] for label in legend(ax)] == [
        "generator 3, bus 5",
        "generator 5, bus 11",
    ]
    ax.clear()
    level, density = plots.irradiance(problem.terms[-1], ax=ax).lines[0].get_data()
    assert density == pytest.approx(stats.lognorm(0.6, scale=np.exp(6)).pdf(level))


def test_cost_curves_have_their_valve_points(ax):
    plots.cost_curves(opfcore.study("ieee30/valve-point").problem, generator=1, ax=ax)
    (mw, cost), (_, smooth) = (line.get_data() for line in ax.lines)
    assert (mw[0], mw[-1]) == (50, 200)
    assert smooth == pytest.approx(2 * mw + 0.00375 * mw**2)
    assert cost - smooth == pytest.approx(abs(18 * np.sin(0.037 * (50 - mw))), abs=1e-9)
    assert np.isclose(mw, 50 + np.pi / 0.037).any()


def test_a_cost_curve_is_broken_where_the_fuel_changes(ax):
    plots.cost_curves(opfcore.study("ieee30/multi-fuel").problem, generator=1, ax=ax)
    mw, cost = ax.lines[0].get_data()
    (gap,) = np.flatnonzero(np.isnan(cost))
    assert mw[[gap - 1, gap + 1]] == pytest.approx(140)
    assert cost[[gap - 1, gap + 1]] == pytest.approx([251, 376.5])


@pytest.mark.parametrize("name", ["ieee30-wind-solar/cost", "dispatch13/cost"])
def test_the_marks_on_the_cost_curves_add_up_to_the_objective(name, ax):
    problem = opfcore.study(name).problem
    audit = problem.audit(problem.decode(problem.nominal))
    plots.cost_curves(problem, audit, ax=ax)
    marks = [line.get_ydata()[0] for line in ax.lines if line.get_marker() == "o"]
    assert (len(marks), sum(marks)) == (len(audit.controls["pg"]), pytest.approx(audit.objective))


def test_loading_is_that_of_the_load_flow(result, ax):
    assert plots.branch_loading(result, ax=ax) is ax
    flow = opfcore.load_flow(result.network)
    percent = 100 * np.maximum(abs(flow.s_from), abs(flow.s_to)) / flow.network.branches.rate_a
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(percent, abs=1e-4)


def test_dispatch(result, ax):
    assert plots.dispatch(result, ax=ax) is ax
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(result.controls["pg"])


def test_the_feeder_diagram_shows_switches_and_units(plan, ax):
    assert plots.feeder(plan, ax=ax) is ax
    assert legend(ax) == ["closed", "closed tie", "open switch", "substation", "DG"]
    assert [len(lines.get_segments()) for lines in ax.collections[:3]] == [27, 5, 5]
    assert {"0.58 MW", "1.29 MW", "0.77 MW"} <= {text.get_text() for text in ax.texts}


@pytest.mark.parametrize("seed", range(20))
def test_nothing_crosses_in_the_layout_of_a_random_forest(seed):
    rng, size, sources = np.random.default_rng(seed), 60, 1 + seed % 3
    fed = np.arange(sources, size)
    feeding = np.array([rng.integers(max(0, bus - 2 - seed), bus) for bus in fed])
    network = opfcore.Network(
        buses=opfcore.Buses(number=np.arange(size), kind=[3] * sources + [1] * len(fed)),
        generators=opfcore.Generators(bus=np.arange(sources)),
        branches=opfcore.Branches(from_bus=feeding, to_bus=fed, r=0.01, x=0.01),
    )
    places = _layout(network, {})[0].astype(int)
    owners = {tuple(place): bus for bus, place in enumerate(places)}
    assert len(owners) == size
    for parent, (step, row), (_, end) in zip(feeding, places[feeding], places[fed], strict=True):
        for passed in range(min(row, end), max(row, end) + 1):
            assert owners.setdefault((step, passed), parent) == parent


@pytest.mark.parametrize("terms", [("cost", "loss"), ("cost", "loss", "emission")])
def test_the_front_marks_its_compromise(result, ax, terms):
    points = [(800, 9, 0.4), (850, 4, 0.25), (960, 3, 0.2)]
    results = (replace(result, terms=dict(zip(terms, point, strict=False))) for point in points)
    assert plots.front(opfcore.Front(terms, tuple(results)), ax=ax) is ax
    assert ax.lines[-1].get_xydata().tolist() == [[850, 4]]
    assert ax.get_ylabel() == "loss (MW)"
    assert [bar.get_ylabel() for bar in ax.figure.axes[1:]] == ["emission (t/h)"][: len(terms) - 2]


def test_save_all_writes_what_suits_the_result(result, plan, tmp_path, monkeypatch):
    # Laying a figure out costs more than drawing it, and decides nothing here.
    monkeypatch.setattr(figure.Figure, "get_layout_engine", lambda self: None)

    def names(subject, **options):
        return [path.name for path in plots.save_all(subject, tmp_path / "new", **options)]

    network = ["voltage-profile.svg", "branch-loading.svg"]
    assert names(result, format="svg") == ["convergence.svg", *network, "dispatch.svg"]
    assert names(plan, format="svg") == [*network, "branch-currents.svg", "feeder.svg"]
    assert names(opfcore.solve(bowl(), "de", evaluations=100, seed=1)) == ["convergence.png"]
    assert (tmp_path / "new/convergence.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="png"):
        names(result, format="bmp")


def test_the_wrong_subject_is_refused(result, plan, experiment):
    no_network = opfcore.solve(bowl(), "de", evaluations=100, seed=1)
    for plot, subject in [
        (plots.box, result),
        (plots.front, result),
        (plots.convergence, None),
        (plots.dispatch, experiment),
        (plots.voltage_profile, no_network),
        (plots.voltage_profile, []),
        (plots.voltage_profile, [result, plan]),
        (plots.convergence, [plan]),
        (plots.bars, experiment),
        (plots.bars, None),
        (plots.cost_curves, result),
        (plots.wind_speed, opfcore.study("ieee30/cost").problem),
        (plots.irradiance, result),
    ]:
        with pytest.raises(InputError):
            plot(subject)


@pytest.fixture(scope="module")
def day():
    network = opfcore.study("feeder33/dg").problem.network
    controls = [opfcore.controls.PV(25, 3, 5), opfcore.controls.Storage(18, 2, mw=0.5)]
    feeder = opfcore.FeederProblem(network, controls=controls, mode="devices")
    periods = opfcore.Periods(load=[0.5, 0.4, 0.8, 0.7], pv=[0, 1, 0.2, 0])
    problem = opfcore.MultiPeriodProblem(feeder, periods)
    return opfcore.solve(problem, "de", evaluations=300, seed=1)


def test_the_stacked_dispatch_meets_the_load_and_the_loss(day, ax):
    plots.dispatch(day, ax=ax)
    *bands, load = (patch.get_data() for patch in ax.patches)
    supplied = sum(band.values - band.baseline for band in bands)
    assert supplied == pytest.approx(load.values + day.details["periods"]["loss"], abs=1e-6)
    assert min(band.values.min() for band in bands) < 0
    assert legend(ax)[0] == "load"


def test_the_voltage_band_and_the_stored_energy_are_the_audits(day, ax):
    plots.voltage_band(day, ax=ax)
    band = ax.patches[0].get_data()
    assert band.baseline.min() == pytest.approx(day.network.buses.vm.min())
    assert band.values.tolist() == day.details["periods"]["vm_max"]
    assert "period" not in ax.get_title(loc="left")
    ax.clear()
    (line,) = plots.stored_energy(day, ax=ax).lines
    assert [line.get_ydata().tolist()] == list(day.details["stored_energy"].values())


def test_a_plot_of_one_period_says_which(day, result, ax, tmp_path, monkeypatch):
    period = day.details["period_shown"]
    assert f"period {period}" in plots.voltage_profile(day, ax=ax).get_title(loc="left")
    assert "before" not in legend(ax)
    labels = legend(plots.voltage_profile({"plan": day}, before=False, ax=ax))
    assert labels[0] == f"plan, period {period}"
    monkeypatch.setattr("opfcore.reporting._style.render", lambda ax, kind: b"")
    names = {path.stem for path in plots.save_all(day, tmp_path)}
    assert {"dispatch", "voltage-band", "stored-energy", "feeder"} <= names
    for plot in (plots.voltage_band, plots.stored_energy):
        with pytest.raises(InputError, match="MultiPeriodProblem"):
            plot(result)


def test_devices_are_marked_where_they_stand(ax):
    controls = [opfcore.controls.SVC(24, -10, 10), opfcore.controls.TCSC(5, 0, 0.5)]
    problem = opfcore.study("ieee30/cost").problem.replace(controls=controls)
    audit = problem.audit(problem.decode(problem.nominal))
    for plot, expected in (
        (plots.voltage_profile, ("SVC", 23)),
        (plots.branch_loading, ("TCSC", 4)),
    ):
        ax.clear()
        assert [(text.get_text(), text.xy[0]) for text in plot(audit, ax=ax).texts] == [expected]
