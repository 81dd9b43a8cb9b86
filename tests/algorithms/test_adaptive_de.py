"""The variants of DE that learn F and CR, each beside a plain twin."""

import math
from dataclasses import replace

import numpy as np
import pytest

from opfcore._core.variation import Archive, Shares, SuccessHistory
from opfcore.algorithms import (
    ACDE,
    EJADESP,
    JADE,
    LSHADE,
    LSHADE44,
    MODE,
    IeJADE,
    Population,
    Search,
)
from opfcore.constraints import FeasibilityRule
from tests.support.de_twins import (
    CROSSOVERS,
    archived,
    assert_same_run,
    binomial,
    exponential,
    feasibility,
    half_up,
    lehmer,
    others,
    sample,
    self_adaptive_scores,
)
from tests.support.toy_problems import Toy

PLAIN = FeasibilityRule()


def points(members):
    return [member.x for member in members]


def to_pbest(draws, x, archive, i, f, elite):
    leader = x[draws.below(elite)]
    a, b = others(draws, i, len(x), len(x) + len(archive))
    return x[i] + f * (leader - x[i]) + f * (x[a] - (x + archive)[b])


def pbest_trials(run, x, archive, scales, rates, elite, method, cross=binomial):
    draws, trials = run.draws(), []
    for i, own in enumerate(x):
        trial = cross(draws, own, to_pbest(draws, x, archive, i, scales[i], elite), rates[i])
        trials.append(run.repaired(method.repair, draws, trial, own))
    return run.evaluate(trials)


def strictly_better(trials, members):
    pairs = zip(trials, members, strict=True)
    return np.array([feasibility(trial) < feasibility(member) for trial, member in pairs])


def where(wins, winners, losers):
    return [new if won else old for won, new, old in zip(wins, winners, losers, strict=True)]


def among(wins, items):
    return [item for won, item in zip(wins, items, strict=True) if won]


def drifted(means, scale, rate):
    return [0.9 * means[0] + 0.1 * scale, 0.9 * means[1] + 0.1 * rate]


@pytest.mark.parametrize("best_share", [0.05, 0.3])
def test_jade(best_share):
    method = JADE(population_size=12, best_share=best_share)

    def twin(run):
        members, means, archive = run.first(12), [0.5, 0.5], []
        while run.t < 1:
            members.sort(key=feasibility)
            scales, rates = sample(run, [[means]] * 12)
            elite = max(2, half_up(12 * best_share))
            trials = pbest_trials(run, points(members), archive, scales, rates, elite, method)
            wins = strictly_better(trials, members)
            archive = archived(run, archive, among(wins, points(members)), 12)
            if wins.any():
                means = drifted(means, lehmer(scales[wins]), rates[wins].mean())
            members = where(wins, trials, members)

    assert_same_run(method, twin)


@pytest.mark.parametrize("crossover", CROSSOVERS)
def test_ie_jade(crossover):
    method = IeJADE(population_size=15, crossover=crossover)

    def twin(run):
        members, means = run.first(15), [0.5, 0.5]
        first = sorted(member.v for member in members)[2]

        def key(member):
            level = first * max(0, 1 - run.t / 0.2) ** 5
            return member.v * (member.v > level), member.f

        while run.t < 1:
            members.sort(key=key)
            scales, rates = sample(run, [[means]] * 15)
            x, rates, cross = points(members), np.sort(rates), CROSSOVERS[crossover]
            trials = pbest_trials(run, x, [], scales, rates, 2, method, cross)
            wins = np.array([key(trials[i]) <= key(members[i]) for i in range(15)])
            if wins.any():
                means = drifted(means, lehmer(scales[wins]), rates[wins].mean())
            members = where(wins, trials, members)

    assert_same_run(method, twin, budget=700)


def test_ejade_sp():
    method, failures = EJADESP(population_size=24), []

    def twin(run):
        members, means, archive = run.first(24), [0.5, 0.5], []
        peaks = np.zeros(2)

        def keys(pool):
            f, g = np.array([member.f for member in pool]), np.array([member.g for member in pool])
            np.maximum(peaks, g.max(axis=0), out=peaks)
            return list(zip(self_adaptive_scores(f, g @ (1 / peaks)), f, strict=True))

        while run.t < 1:
            size = math.floor(24 + (4 - 24) * run.t)
            order = sorted(range(len(members)), key=keys(members).__getitem__)
            members = [members[i] for i in order[:size]]
            scales, rates = sample(run, [[means]] * size)
            x, rates, elite = points(members), np.sort(rates), math.ceil(0.05 * size)
            trials = pbest_trials(run, x, archive, scales, rates, elite, method)
            scores = keys(trials + members)
            wins = np.array([scores[i] < scores[size + i] for i in range(size)])
            archive = archived(run, archive, among(wins, x), size)
            if wins.any():
                means = drifted(means, lehmer(scales[wins]), rates[wins].mean())
            else:
                means = drifted(means, *run.rng.random(2))
                failures.append(run.t)
            members = where(wins, trials, members)

    assert_same_run(method, twin, budget=700)
    assert min(failures) < 0.99


def test_acde():
    size = 24

    def twin(run):
        members, means, steps, stored = run.first(size), [0.5, 0.5], {}, 0
        while run.t < 1:
            members.sort(key=lambda member: member.f)
            scales, rates = sample(run, [[means]] * size)
            x, rates, draws, trials = points(members), np.sort(rates), run.draws(), []
            leader = x[draws.below(2)]
            for i, own in enumerate(x):
                if steps and draws.below(2):
                    step = steps[draws.below(len(steps))]
                else:
                    a, b = others(draws, i, size, size)
                    step = x[a] - x[b]
                mutant = own + scales[i] * (leader - own) + scales[i] * step
                trial = binomial(draws, own, mutant, rates[i])
                trials.append(run.repaired("midpoint", draws, trial, own))
            trials = run.evaluate(trials)
            wins = ~strictly_better(members, trials)
            for i in np.flatnonzero(wins):
                steps[stored % size], stored = trials[i].x - x[i], stored + 1
            if wins.sum() >= 2:
                means = drifted(means, lehmer(scales[wins]), rates[wins].mean())
            members = where(wins, trials, members)

    assert_same_run(ACDE(population_size=size, constraints=PLAIN), twin)


def falls(trials, members):
    pairs = zip(trials, members, strict=True)
    return np.array([old.v - new.v if new.v < old.v else old.f - new.f for new, old in pairs])


def test_lshade():
    method = LSHADE()

    def twin(run):
        members, memory, cell, archive = run.first(18 * 5), [[0.5, 0.5]] * 5, 0, []
        while run.t < 1:
            size = half_up(90 + (4 - 90) * run.t)
            members = sorted(members, key=feasibility)[:size]
            scales, rates = sample(run, [memory] * size)
            x, elite = points(members), max(2, half_up(0.11 * size))
            trials = pbest_trials(run, x, archive, scales, rates, elite, method)
            wins = strictly_better(trials, members)
            archive = archived(run, archive, among(wins, x), half_up(1.4 * size))
            if wins.any():
                weights = falls(trials, members)[wins]
                memory[cell % 5] = [lehmer(scales[wins], weights), lehmer(rates[wins], weights)]
                cell += 1
            members = where(wins, trials, members)

    assert_same_run(method, twin, budget=900)


def test_lshade44():
    resets = []

    def twin(run):
        members, archive, counts, cells = run.first(20), [], np.zeros(4), [0] * 4
        memories = [[[0.5, 0.5]] * 10 for _ in range(4)]
        while run.t < 1:
            size = half_up(20 + (4 - 20) * run.t)
            members = sorted(members, key=feasibility)[:size]
            edges = np.cumsum(counts + 2)
            strategy = np.searchsorted(edges, run.draws().uniform(size) * edges[-1])
            scales, rates = sample(run, [memories[k] for k in strategy])
            x, draws, trials = points(members), run.draws(), []
            for i, k in enumerate(strategy):
                if k < 2:
                    mutant = to_pbest(draws, x, archive, i, scales[i], max(2, half_up(0.2 * size)))
                else:
                    rows = others(draws, i, size, size, size)
                    best = np.argmin(rows)
                    rows[0], rows[best] = rows[best], rows[0]
                    mutant = x[rows[0]] + scales[i] * (x[rows[1]] - x[rows[2]])
                trials.append((exponential if k % 2 else binomial)(draws, x[i], mutant, rates[i]))
            trials = run.evaluate(trials)
            wins = strictly_better(trials, members)
            archive = archived(run, archive, among(wins, x), half_up(2.1 * size))
            for k in set(strategy[wins]):
                own = wins & (strategy == k)
                weights = falls(trials, members)[own]
                means = [lehmer(scales[own], weights), np.average(rates[own], weights=weights)]
                memories[k][cells[k] % 10] = means
                cells[k], counts[k] = cells[k] + 1, counts[k] + own.sum()
            if min(counts + 2) / sum(counts + 2) < 1 / 20:
                counts[:] = 0
                resets.append(run.t)
            members = where(wins, trials, members)

    for seed in range(1, 30):
        assert_same_run(LSHADE44(population_size=20), twin, seed=seed, budget=400)
        if resets:
            break
    assert resets


def dealt(run, equations, shares, size):
    edges = [half_up(size * share) for share in np.cumsum(shares)]
    draws, hand = run.draws(), []
    for i, equation in enumerate(np.repeat(equations, np.diff([0, *edges]))):
        hand.append(equation)
        j = draws.below(i + 1)
        hand[i], hand[j] = hand[j], hand[i]
    return hand


def mode_mutant(draws, equation, x, archive, i, f):
    size = len(x)
    if equation == 29:
        return to_pbest(draws, x, archive, i, f, max(2, half_up(0.11 * size)))
    a, b = others(draws, i, size, size)
    if equation == 30:
        return f * x[a] + (x[draws.below(half_up(0.5 * size))] - x[b])
    leader = x[draws.below(max(2, half_up(0.11 * size)))]
    (c,) = others(draws, i, size + len(archive), besides=(a, b))
    return x[a] + f * (leader - x[a] + x[b] - (x + archive)[c])


def mode_shares(groups, t):
    bests = [min(group, key=feasibility) for group in groups]
    quality = np.array([best.f for best in bests])
    diversity = np.array(
        [
            np.mean([np.linalg.norm(member.x - best.x) for member in group])
            for group, best in zip(groups, bests, strict=True)
        ]
    )
    index = t * (1 - quality / quality.sum()) + (1 - t) * diversity / diversity.sum()
    shares = np.clip(index / index.sum(), 0.1, 0.9)
    return shares / shares.sum()


def relative_falls(trials, members):
    return np.array(
        [
            (max(0, 1 - new.v / old.v) if old.v else 0) + max(0, 1 - new.f / old.f)
            for new, old in zip(trials, members, strict=True)
        ]
    )


VARIANTS = {1: [28], 2: [29], 3: [30], 4: [28, 29], 5: [28, 30], 6: [29, 30], 7: [28, 29, 30]}


@pytest.mark.parametrize(
    ("variant", "kept"), [*((variant, "parents") for variant in VARIANTS), (4, "trials")]
)
def test_mode(variant, kept):
    equations, first_rate = VARIANTS[variant], 0.2 if variant == 5 else 0.5

    def twin(run):
        members, memory, cell, archive, losers = run.first(30), [[0.5, first_rate]] * 5, 0, [], []
        shares = np.full(len(equations), 1 / len(equations))
        while run.t < 1:
            size = half_up(30 + (18 - 30) * run.t)
            members = sorted(members, key=feasibility)[:size]
            hand = dealt(run, equations, shares, size)
            scales, rates = sample(run, [memory] * size)
            x, draws, trials = points(members), run.draws(), []
            for i, own in enumerate(x):
                mutant = mode_mutant(draws, hand[i], x, archive, i, scales[i])
                trial = binomial(draws, own, mutant, rates[i])
                trials.append(run.repaired("midpoint", draws, trial, own))
            trials = run.evaluate(trials)
            wins = strictly_better(trials, members)
            if kept == "parents":
                archive = archived(run, archive, among(wins, x), half_up(1.4 * size))
            else:
                losers = sorted(losers + among(~wins, trials), key=feasibility)
                losers = losers[: half_up(1.4 * size)]
                archive = points(losers)
            if wins.any():
                weights = relative_falls(trials, members)[wins]
                means = [lehmer(scales[wins], weights), np.average(rates[wins], weights=weights)]
                memory[cell % 5], cell = means, cell + 1
            members = where(wins, trials, members)
            shares = mode_shares([among(np.equal(hand, k), members) for k in equations], run.t)

    method = MODE(
        variant=variant, population_size=30, final_size=18, archive=kept, first_rate=first_rate
    )
    assert_same_run(replace(method, constraints=PLAIN), twin, budget=400)


def scored(x, objective):
    return Population(x, objective, np.zeros(len(x)), np.zeros((len(x), 0)))


@pytest.mark.parametrize(
    ("objectives", "progress", "expected"),
    [
        ((1.0, 3.0), 1.0, [0.75, 0.25]),
        ((1.0, 3.0), 0.0, [0.2, 0.8]),
        ((1.0, 3.0), 0.5, [0.475, 0.525]),
        ((1.0, 99.0), 1.0, [0.9, 0.1]),
        ((-5.0, 2.0), 1.0, [2 / 3, 1 / 3]),
    ],
)
def test_mode_shares_by_hand(objectives, progress, expected):
    shares = Shares([0, 1])
    rows = np.argsort(shares.deal(np.random.default_rng(1), 4), kind="stable")
    x, objective = np.empty((4, 1)), np.empty(4)
    # The first operator's members lie 1 apart, and the second's 4.
    x[rows, 0], objective[rows] = [0, 1, 10, 14], [objectives[0], 100, objectives[1], 100]
    shares.learn(scored(x, objective), objective.argsort(), progress)
    assert shares.shares == pytest.approx(expected)


def test_a_cell_of_lshade_stays_frozen_once_only_rates_of_zero_succeed():
    memory, rng = SuccessHistory(1, lehmer_rates=True), np.random.default_rng(1)
    parents, trials = scored(np.zeros((3, 1)), [2, 2, 2]), scored(np.zeros((3, 1)), [1, 1, 1])
    for rate in (0.0, 0.7):
        memory.sample(rng, 3)[1][:] = rate
        memory.learn([True, True, False], parents, trials)
        assert not memory.sample(rng, 100)[1].any()


def test_the_archive_keeps_old_and_new_rows_at_equal_odds():
    rng, counts = np.random.default_rng(1), np.zeros(8)
    for _ in range(2000):
        archive = Archive(1.0, 4, 1)
        archive.add(rng, [[0], [1], [2], [3]], [True] * 4)
        archive.add(rng, [[4], [5], [6], [7]], [True] * 4)
        counts[archive.rows[:, 0].astype(int)] += 1
    assert counts / 2000 == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(("method", "moves"), [(JADE(), False), (IeJADE(), True), (ACDE(), True)])
def test_who_wins_a_tie(method, moves):
    flat = Toy(lambda x: np.ones(len(x)), [0, 0], [1, 1])
    last = Search(flat, evaluations=100, seed=1).run(method)
    assert np.array_equal(last.x, flat.batches[1 if moves else 0])
