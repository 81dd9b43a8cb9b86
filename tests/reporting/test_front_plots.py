"""Several fronts together, and parallel coordinates."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import opfcore
from tests.support.front_problems import cut_corner, dtlz2


@pytest.fixture
def ax():
    return Figure().add_subplot()


def front_of(problem, algorithm):
    return opfcore.trade_off(
        problem, [*problem.objective], algorithm=algorithm, evaluations=300, points=5, seed=1
    )


def test_each_front_has_its_points_and_its_label(ax):
    fronts = [front_of(cut_corner(), name) for name in ("nsga2", "mopso")]
    opfcore.plots.front(fronts, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["nsga2", "mopso"]
    for line, front in zip(ax.lines, fronts, strict=True):
        np.testing.assert_array_equal(line.get_xydata(), front.values)


def test_parallel_coordinates_scale_each_term_to_its_range(ax):
    front = front_of(dtlz2(5)[0], "nsga2")
    opfcore.plots.parallel_coordinates(front, ax=ax)
    drawn = np.array([line.get_ydata() for line in ax.lines[: len(front)]])
    np.testing.assert_allclose(
        front.values.min(axis=0) + drawn * np.ptp(front.values, axis=0), front.values
    )


def test_fronts_of_different_terms_are_refused(ax):
    with pytest.raises(opfcore.InputError, match="same terms"):
        opfcore.plots.front(
            {"a": front_of(cut_corner(), "nsga2"), "b": front_of(dtlz2()[0], "nsga2")}, ax=ax
        )
