"""What the methods other than differential evolution share: settings, units and sizes."""

from dataclasses import replace

import numpy as np
import pytest

from opfcore import InputError
from opfcore.algorithms import (
    GAMPC,
    SCMMJ,
    Bat,
    BirdSwarm,
    Dragonfly,
    GreyWolf,
    Jaya,
    JayaPPS,
    PatternSearch,
    Rao,
    Search,
    named,
)
from opfcore.algorithms._swarm_family import METHODS
from tests.support.replay import bowl
from tests.support.toy_problems import Toy, sphere

FAMILY = [*(method for method, _ in METHODS), PatternSearch()]
each_method = pytest.mark.parametrize("method", FAMILY, ids=lambda method: method.name)
BOUND_TO_THE_ORIGIN = {"rao2", "rao3", "jaya", "scm-mj", "bird-swarm", "gwo", "dragonfly"} | {
    f"jaya-pps{variant}" for variant in (1, 2, 3)
}


def points_seen(method, scale=1.0, offset=0.0):
    """What a run evaluates when it sees the bowl's variables as ``scale * x + offset``."""
    plain = bowl()
    problem = Toy(
        lambda y: plain.objective((y - offset) / scale),
        plain.lower * scale + offset,
        plain.upper * scale + offset,
        lambda y: plain.constraints((y - offset) / scale),
    )
    Search(problem, evaluations=400, seed=1).run(method)
    return (problem.seen - offset) / scale


@each_method
def test_a_run_does_not_depend_on_the_units_of_the_variables(method):
    scaled = points_seen(method, scale=np.array([128, 1, 1 / 64, 4]))
    np.testing.assert_array_equal(scaled, points_seen(method))


@each_method
def test_the_manual_is_right_about_which_methods_depend_on_the_origin(method):
    same = np.allclose(points_seen(method, offset=100.0), points_seen(method), atol=1e-6)
    assert same == (method.name not in BOUND_TO_THE_ORIGIN)


@each_method
@pytest.mark.parametrize("box", [([-1], [2]), ([1, 2], [1, 2])], ids=["one variable", "all fixed"])
def test_the_smallest_problems_use_up_the_budget_within_the_box(method, box):
    problem = Toy(sphere, *box)
    Search(problem, evaluations=333, seed=1).run(method)
    assert len(problem.seen) == 333
    assert ((problem.lower <= problem.seen) & (problem.seen <= problem.upper)).all()


@pytest.mark.parametrize(
    ("kind", "fewest"),
    [
        *[(kind, 2) for kind in (Rao, Jaya, JayaPPS, Bat, BirdSwarm, Dragonfly)],
        (GreyWolf, 3),
        (GAMPC, 3),
        (SCMMJ, 4),
    ],
)
def test_the_smallest_population_runs_and_a_smaller_one_is_refused(kind, fewest):
    search = Search(bowl(), evaluations=100, seed=1)
    assert len(search.run(kind(population_size=fewest))) == fewest
    with pytest.raises(InputError, match=f"population_size must be at least {fewest}"):
        kind(population_size=fewest - 1)


@pytest.mark.parametrize(
    ("kind", "setting", "value"),
    [
        (Rao, "variant", 4),
        (Rao, "variant", "2"),
        (JayaPPS, "variant", True),
        (SCMMJ, "sign_per", "member"),
        (JayaPPS, "probes", 0),
        (JayaPPS, "step", 0),
        (PatternSearch, "step", 1.5),
        (Bat, "frequency", 2),
        (Bat, "frequency", (2, 0)),
        (Bat, "loudness", (-1, 1)),
        (Bat, "pulse_rate", (0, 2)),
        (Bat, "alpha", 1.1),
        (Bat, "gamma", np.nan),
        (BirdSwarm, "flight_interval", 0),
        (BirdSwarm, "social", -1),
        (BirdSwarm, "draws", "both"),
        (GAMPC, "archive_rate", 2),
        (GAMPC, "beta_deviation", -0.1),
    ],
)
def test_a_bad_setting_is_refused_by_name(kind, setting, value):
    with pytest.raises(InputError, match=setting):
        kind(**{setting: value})


def test_a_standard_name_follows_the_variant_and_a_chosen_one_stays():
    assert replace(named("rao1"), variant=3) == named("rao3")
    assert replace(named("jaya-pps3"), variant=2).name == "jaya-pps2"
    assert Rao(name="mine", variant=2).name == "mine"
