"""Every candidate is radial, and every radial configuration is a candidate."""

import numpy as np
import pytest

import opfcore
from tests.support.feeders import (
    end_rows,
    is_radial,
    radial_configurations,
    random_feeder,
    uniform_candidates,
)


def every_candidate(problem):
    axes = np.meshgrid(*[np.arange(top + 1) for top in problem.upper])
    return np.column_stack([axis.ravel() for axis in axes])


def open_branches(problem, candidates):
    """Faster than decoding one by one."""
    return np.sort(problem._model.graph.branch[problem._layout.opened(candidates)] + 1)


def plain_picks(problem, candidate):
    """The twin of the decoder, on sets of links."""
    tables = problem._layout.tables
    loops = [links.tolist() for links in np.split(tables.members, tables.start[1:-1])]
    sets, opened = [set(links) for links in loops], []
    for index, links in enumerate(loops):
        at, tie = int(candidate[index] + 0.5), tables.tie[index] - tables.start[index]
        while links[at] not in sets[index]:
            at += 1 if at < tie else -1
        opened.append(links[at])
        sets[index + 1 :] = [
            later ^ sets[index] if links[at] in later else later for later in sets[index + 1 :]
        ]
    return opened


def test_all_50751_configurations_of_the_33_bus_feeder_are_reached_and_none_beats_the_best():
    problem = opfcore.study("feeder33/switches").problem
    incidence = np.zeros((33, 37))
    incidence[end_rows(problem.network).T, np.arange(37)] = [[1], [-1]]
    # Kirchhoff's theorem counts the spanning trees.
    assert round(np.linalg.det(incidence[1:] @ incidence[1:].T)) == 50_751

    candidates = every_candidate(problem)
    reached, first = np.unique(open_branches(problem, candidates), axis=0, return_index=True)
    assert len(reached) == 50_751
    # Open branches leave a tree exactly if the cycle space is regular on them.
    cycles = np.linalg.svd(incidence[1:])[2][32:].T
    assert abs(np.linalg.det(cycles[reached - 1])).min() > 1e-6

    loss = problem.evaluate(candidates[first]).objective
    assert loss.min() == pytest.approx(139.551347, abs=1e-5)
    assert reached[loss.argmin()].tolist() == [7, 9, 14, 32, 37]


@pytest.mark.parametrize("seed", range(8))
def test_just_the_radial_configurations_are_reached(seed):
    network = random_feeder(seed, buses=10, ties=3, substations=1 + seed % 2)
    count = len(network.branches)
    switches = None if seed < 4 else [*range(1, count - 2, 2), count - 2, count - 1, count]
    expected = radial_configurations(network, switches)
    problem = opfcore.FeederProblem(network, switches=switches)
    candidates = every_candidate(problem)
    assert {tuple(row) for row in open_branches(problem, candidates).tolist()} == expected

    unrepaired = problem.replace(encoding="loops")
    for candidate, loss in zip(candidates, unrepaired.evaluate(candidates).objective, strict=True):
        radial = tuple(unrepaired.decode(candidate)["open_branches"]) in expected
        assert radial == np.isfinite(loss)


@pytest.mark.parametrize(("buses", "ties"), [(40, 12), (150, 70)])
@pytest.mark.parametrize("encoding", ["exchange", "loops"])
def test_decoding_follows_its_twin_and_encoding_undoes_it(buses, ties, encoding):
    problem = opfcore.FeederProblem(random_feeder(1, buses, ties, substations=2), dg_units=2)
    other = problem.replace(encoding=encoding)
    candidates = uniform_candidates(problem, 15)
    for candidate, links in zip(candidates, problem._layout.opened(candidates), strict=True):
        assert links.tolist() == plain_picks(problem, candidate)
        controls = problem.decode(candidate)
        assert is_radial(problem.network, controls["open_branches"])
        assert other.decode(other.encode(controls)) == controls


def test_the_nominal_point_is_the_network_as_it_stands():
    problem = opfcore.study("feeder119/switches").problem
    assert problem.decode(problem.nominal)["open_branches"] == list(range(118, 133))


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"open_branches": [1, 2, 3, 4, 5], "dg": [[5, 1]]}, "do not leave a radial network"),
        ({"open_branches": [33], "dg": [[5, 1]]}, "5 open switches"),
        ({"dg": []}, "must list 1 units"),
        ({"dg": [[1, 1]]}, "no unit at bus 1"),
        ({"dg": [[5, 1, 0.5]]}, "power factor"),
    ],
)
def test_controls_without_a_candidate_are_refused(controls, message):
    problem = opfcore.study("feeder33/joint").problem.replace(dg_units=1)
    with pytest.raises(opfcore.InputError, match=message):
        problem.encode(controls)
