import itertools
import math

import numpy as np
import pytest
from scipy import stats

from opfcore import UnknownNameError
from opfcore.experiments._statistics import holm, signed_ranks
from opfcore.experiments._verdicts import rounding
from tests.support.experiments import FAILED, staged


def test_summary_of_feasible_runs(tmp_path):
    (row,) = staged(tmp_path, {"s": {"a": [4, 1, 7, 2]}}).summary()
    assert (row["best"], row["median"], row["mean"], row["worst"]) == (1, 3, 3.5, 7)
    assert row["deviation"] == pytest.approx(math.sqrt(7))
    assert (row["runs"], row["feasible"], row["failed"], row["seconds"]) == (4, 1, 0, 3)


def test_a_cheap_infeasible_run_is_the_worst_not_the_best(tmp_path):
    experiment = staged(tmp_path, {"s": {"a": [5, (0,), 7, FAILED, 6], "b": [(0,)] * 5}})
    mixed, hopeless = experiment.summary()
    assert (mixed["best"], mixed["median"], mixed["mean"], mixed["worst"]) == (5, 7, 6, math.inf)
    assert (mixed["feasible"], mixed["failed"]) == (0.6, 1)
    assert (hopeless["best"], hopeless["mean"], hopeless["feasible"]) == (math.inf, None, 0)
    assert experiment.best().objective == 5
    assert experiment.best(algorithm="b") is None
    (test,) = experiment.wilcoxon()
    assert (test["wins"], test["ties"], test["losses"], test["r_minus"]) == (3, 2, 0, 0)
    assert [row["mean_rank"] for row in experiment.friedman()] == [1.2, 1.8]


def test_wilcoxon_against_every_assignment_of_signs():
    ours = np.array([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0])
    margins = np.array([0.5, -0.1, 0.7, 0.2, -0.3, 0.9, 0.4, 0.0])
    test = signed_ranks(ours, ours + margins)
    assert test[:5] == (5, 1, 2, 24, 4)
    sums = [np.dot(signs, range(1, 8)) for signs in itertools.product((0, 1), repeat=7)]
    assert test.p == pytest.approx(2 * np.mean(np.array(sums) <= 4))


@pytest.mark.parametrize("runs", [6, 25, 60])
def test_wilcoxon_is_scipys_on_the_values(runs):
    ours, theirs = np.random.default_rng(runs).normal(size=(2, runs))
    test, reference = signed_ranks(ours, theirs), stats.wilcoxon(ours, theirs)
    assert (min(test.r_plus, test.r_minus), test.p) == pytest.approx(tuple(reference))


@pytest.mark.parametrize("margins", [[1, 1, 2, -2, 3, 3, 3], [1, -1], [-2] * 5, [1, 1, -2] * 6])
def test_wilcoxon_is_scipys_with_tied_margins(margins):
    test = signed_ranks(np.zeros(len(margins)), np.array(margins, dtype=float))
    assert test.p == pytest.approx(stats.wilcoxon(margins).pvalue)


def test_being_infeasible_is_the_widest_loss():
    test = signed_ranks(np.array([np.inf, 0, 0]), np.array([1e-9, 1e9, 5]))
    assert (test.r_plus, test.r_minus) == (3, 3)


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.9, 0.6]) == [1, 1]


def test_verdicts_use_the_corrected_p(tmp_path):
    base = np.arange(6.0)
    runs = {"a": base, "b": base + 1 + base / 10, "c": base - 1 - base / 10}
    both = staged(tmp_path / "three", {"s": runs})
    assert [(row["p"], row["p_holm"], row["verdict"]) for row in both.wilcoxon()] == [
        (1 / 32, 1 / 16, "undecided")
    ] * 2
    pair = staged(tmp_path / "two", {"s": {"a": runs["a"], "b": runs["b"]}})
    assert [row["verdict"] for row in pair.wilcoxon()] == ["better"]
    assert [row["verdict"] for row in pair.wilcoxon("b")] == ["worse"]
    with pytest.raises(UnknownNameError):
        pair.wilcoxon("c")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("same", [[0.1] * 3, [1.0], [(1,)] * 3, [FAILED] * 2])
def test_identical_samples_are_ties(tmp_path, same):
    experiment = staged(tmp_path, {"s": dict.fromkeys("abc", same)})
    assert {(row["p"], row["p_holm"], row["ties"]) for row in experiment.wilcoxon()} == {
        (1, 1, len(same))
    }
    assert {(row["mean_rank"], row["p"] or 1) for row in experiment.friedman()} == {(2, 1)}
    assert not any(row["deviation"] for row in experiment.summary())


def test_friedman_by_hand_and_over_studies(tmp_path):
    first = {"a": [1, 1, 1, 2], "b": [2, 2, 3, 1], "c": [3, 3, 2, 3]}
    second = {"a": [5] * 4, "b": [(0,)] * 4, "c": [4] * 4}
    rows = list(staged(tmp_path, {"s": first, "t": second}).friedman())
    assert [row["mean_rank"] for row in rows[:3]] == [1.25, 2, 2.75]
    # 12 n / (k (k + 1)) times the squared distances from the middle rank, on 2 degrees of freedom.
    assert (rows[0]["statistic"], rows[0]["p"]) == pytest.approx((4.5, math.exp(-4.5 / 2)))
    assert [(row["study"], row["mean_rank"]) for row in rows[6:]] == [
        ("all studies", rank) for rank in (1.5, 2.5, 2)
    ]


def test_runs_not_yet_made_count_for_nothing(tmp_path):
    experiment = staged(tmp_path, {"s": {"a": [1, 2, 3], "b": [2, None, None], "c": [None] * 3}})
    assert not experiment.complete
    assert [(row["runs"], row["worst"]) for row in experiment.summary()] == [
        (3, 3),
        (1, 2),
        (0, None),
    ]
    assert [row["wins"] for row in experiment.wilcoxon()] == [1, 0]
    assert not len(experiment.friedman())


def test_a_printed_value_is_as_exact_as_its_digits():
    assert [rounding(text) for text in ("3.0840", "3.084", "41666")] == [5e-5, 5e-4, 0.5]
