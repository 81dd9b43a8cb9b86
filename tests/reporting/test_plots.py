from dataclasses import replace

import numpy as np
import pytest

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
    assert names(plan, format="svg") == [*network, "feeder.svg"]
    assert names(opfcore.solve(bowl(), "de", evaluations=100, seed=1)) == ["convergence.png"]
    assert (tmp_path / "new/convergence.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="png"):
        names(result, format="bmp")


def test_the_wrong_subject_is_refused(result, experiment):
    no_network = opfcore.solve(bowl(), "de", evaluations=100, seed=1)
    for plot, subject in [
        (plots.box, result),
        (plots.front, result),
        (plots.convergence, None),
        (plots.dispatch, experiment),
        (plots.voltage_profile, no_network),
    ]:
        with pytest.raises(InputError):
            plot(subject)
