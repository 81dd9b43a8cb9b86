"""The variants of DE with fixed parameters, each beside a plain twin."""

from dataclasses import replace

import numpy as np
import pytest

from opfcore.algorithms import DE, ECHTDE, FROFI, UDE, C2oDE, Search, named
from opfcore.constraints import Epsilon, FeasibilityRule
from tests.support.de_twins import (
    CROSSOVERS,
    assert_same_run,
    binomial,
    feasibility,
    half_up,
    others,
    self_adaptive_scores,
    wang_level,
    wins_within,
)
from tests.support.toy_problems import Toy, sphere

SCALES, RATES = (0.6, 0.8, 1.0), (0.1, 0.2, 1.0)
MUTATIONS = {
    "rand/1": (3, lambda f, own, best, a, b, c: a + f * (b - c)),
    "rand/2": (5, lambda f, own, best, a, b, c, d, e: a + f * (b - c) + f * (d - e)),
    "best/1": (2, lambda f, own, best, a, b: best + f * (a - b)),
    "best/2": (4, lambda f, own, best, a, b, c, d: best + f * (a - b) + f * (c - d)),
    "current-to-best/1": (2, lambda f, own, best, a, b: own + f * (best - own) + f * (a - b)),
}


def classic_trials(run, members, method):
    draws, x, trials = run.draws(), np.array([member.x for member in members]), []
    count, formula = MUTATIONS[method.mutation]
    best = min(members, key=feasibility).x
    for i, own in enumerate(x):
        mutant = formula(method.scale, own, best, *x[others(draws, i, *[len(x)] * count)])
        trial = CROSSOVERS[method.crossover](draws, own, mutant, method.crossover_rate)
        trials.append(run.repaired(method.repair, draws, trial, own))
    return trials


@pytest.mark.parametrize(
    "settings",
    [
        *({"mutation": mutation} for mutation in MUTATIONS),
        *({"repair": repair, "scale": 1.4} for repair in ("clip", "reflect", "redraw")),
        *({"crossover": "exponential", "crossover_rate": rate} for rate in (0, 0.7, 1)),
        *({"crossover_rate": rate} for rate in (0, 1)),
    ],
    ids=str,
)
def test_classic_de(settings):
    method = DE(population_size=12, **settings)

    def twin(run):
        members = run.first(12)
        while run.t < 1:
            trials = run.evaluate(classic_trials(run, members, method))
            members = [min(pair, key=feasibility) for pair in zip(trials, members, strict=True)]

    assert_same_run(method, twin, budget=200)


class NormalisedRules:
    """SF and SP on violations weighed by the inverse of the largest seen."""

    def __init__(self, members):
        self.peaks = np.max([member.g for member in members], axis=0)

    def keys(self, rule, pool):
        f, g = np.array([member.f for member in pool]), np.array([member.g for member in pool])
        self.peaks = np.maximum(self.peaks, g.max(axis=0))
        v = g @ (1 / self.peaks) / (1 / self.peaks).sum()
        return list(zip(v if rule == "sf" else self_adaptive_scores(f, v), f, strict=True))


@pytest.mark.parametrize("rule", ["sf", "sp"])
def test_sf_de_and_sp_de(rule):
    def twin(run):
        members = run.first(30)
        rules = NormalisedRules(members)
        while run.t < 1:
            trials = run.evaluate(classic_trials(run, members, DE(scale=0.7, crossover_rate=0.9)))
            keys = rules.keys(rule, trials + members)
            members = [trials[i] if keys[i] <= keys[30 + i] else members[i] for i in range(30)]

    assert_same_run(named(f"{rule}-de"), twin, budget=900)


@pytest.mark.parametrize("pairing", ["random", "nearest"])
def test_echt_de(pairing):
    size = 8

    def twin(run):
        everyone = run.first(2 * size)
        rules, populations = NormalisedRules(everyone), [everyone[::2], everyone[1::2]]
        while run.t < 1:
            broods = [classic_trials(run, members, DE(scale=0.7)) for members in populations]
            trials = run.evaluate(broods[0] + broods[1])
            broods = trials[:size], trials[size:]
            for k, rule in enumerate(["sf", "sp"]):
                pool = populations[k] + broods[k] + broods[1 - k]
                keys, slots = rules.keys(rule, pool), list(range(size, 2 * size))
                draws = run.draws() if pairing == "random" else None
                for foreign in range(2 * size, 3 * size):
                    gaps = [np.linalg.norm(own.x - pool[foreign].x) for own in broods[k]]
                    slot = draws.below(size) if draws else np.argmin(gaps)
                    if keys[foreign] <= keys[slots[slot]]:
                        slots[slot] = foreign
                rows = [row if keys[row] <= keys[i] else i for i, row in enumerate(slots)]
                populations[k] = [pool[row] for row in rows]

    assert_same_run(ECHTDE(population_size=size, pairing=pairing), twin, budget=300)


def composite_trials(run, members, pools):
    draws, x, size = run.draws(), np.array([member.x for member in members]), len(members)
    cheapest = min(members, key=lambda member: member.f).x
    safest = [member for member in members if member.v == 0] or [min(members, key=lambda m: m.v)]
    for strategy in (1, 2, 3):
        for i, own in enumerate(x):
            if pools == "ali":
                f, rate = [(0.8, 0.2), (1.0, 0.1), (1.0, 0.9)][draws.below(3)]
            else:
                f, rate = SCALES[draws.below(3)], RATES[draws.below(3)]
            a, b = others(draws, i, size, size)
            if strategy == 1:
                yield binomial(draws, own, own + f * (cheapest - own) + f * (x[a] - x[b]), rate)
            elif strategy == 2:
                guide = safest[draws.below(len(safest))].x
                c, d = others(draws, i, size, size, besides=(a, b))
                yield binomial(draws, own, x[a] + f * (guide - x[b]) + f * (x[c] - x[d]), rate)
            else:
                (c,) = others(draws, i, size, besides=(a, b))
                yield own + draws.uniform() * (x[a] - own) + f * (x[b] - x[c])


def trials_as_ali_feeder_prints_them(run, members):
    draws, x, size = run.draws(), np.array([member.x for member in members]), len(members)
    best = min(members, key=lambda member: (member.v, member.f)).x
    for equation in (17, 18, 16):
        for i, own in enumerate(x):
            f, rate = SCALES[draws.below(3)], RATES[draws.below(3)]
            r1, r2, r3 = x[list(others(draws, i, size, size, size))]
            if equation == 17:
                yield binomial(draws, own, own + f * (best - r1) + f * (r2 - r3), rate)
            elif equation == 18:
                yield binomial(draws, own, r1 + f * (best - r1) + f * (r2 - r3), rate)
            else:
                yield own + f * (r1 - own) + f * (r2 - r3)


def repaired_as_in_the_script(run, points, members):
    r, low, high = np.mean([member.v == 0 for member in members]), run.lower, run.upper
    chances = [((1 - r) ** 3,) * 2, (run.t, run.t), (max(1 - run.t, 1 - r), 1 - r)]
    for block, chance in zip(np.split(np.array(points), 3), chances, strict=True):
        draws = run.draws()
        for y in block:
            up, down = draws.uniform(2) < chance
            moves = [2 * low - y if up else high, 2 * high - y if down else high]
            y = np.select([y < low, y > high], moves, y)
            yield np.where((y < low) | (y > high), low, y)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        *((name, {}) for name in ("fr", "ecm", "fr-ecm", "ecm-fr")),
        ("fr-ecm", {"pools": "ali"}),
        ("fr-ecm", {"repair": "original"}),
        ("fr-ecm", {"mutations": "ali-feeder"}),
    ],
    ids=str,
)
def test_c2ode(name, settings):
    size, stages = 8, name.split("-")

    def twin(run):
        members = run.first(size)
        first = max(member.v for member in members)
        while run.t < 1:
            if "mutations" in settings:
                points = list(trials_as_ali_feeder_prints_them(run, members))
            else:
                points = list(composite_trials(run, members, settings.get("pools")))
            if "repair" in settings:
                points = list(repaired_as_in_the_script(run, points, members))
            trials = run.evaluate(points)
            levels = {"fr": 0, "ecm": wang_level(first, run.t)}
            for i in range(size):
                best, *rivals = trials[i::size]
                for rival in rivals:
                    best = rival if wins_within(levels[stages[0]], rival, best) else best
                if wins_within(levels[stages[-1]], best, members[i]):
                    members[i] = best

    assert_same_run(replace(named(f"c2ode-{name}"), population_size=size, **settings), twin)


@pytest.mark.parametrize(
    ("excess", "restart_below", "batches"),
    [
        (lambda x: 1 + 1e-10 * x[:, :1], 1e-8, [10, 10, 30, 10, 30]),
        (lambda x: 1 + 1e-10 * x[:, :1], 0, [10, 30, 30, 20]),
        (lambda x: 1 + 1e-4 * x[:, :1], 1e-8, [10, 30, 30, 20]),
        (lambda x: 0 * x[:, :1], 1e-8, [10, 30, 30, 20]),
    ],
    ids=["stuck", "switched off", "still varied", "feasible"],
)
def test_c2ode_restarts_only_when_all_are_equally_infeasible(excess, restart_below, batches):
    problem = Toy(sphere, [-1, -1], [1, 1], excess)
    method = C2oDE(population_size=10, restart_below=restart_below)
    Search(problem, evaluations=90, seed=1).run(method)
    assert [len(batch) for batch in problem.batches] == batches


def frofi_trials(run, members):
    draws, x = run.draws(), np.array([member.x for member in members])
    cheapest = min(members, key=lambda member: member.f).x
    for i, own in enumerate(x):
        f, rate = SCALES[draws.below(3)], RATES[draws.below(3)]
        a, b, c = x[others(draws, i, *[len(x)] * 3)]
        if draws.below(2):
            trial = own + draws.uniform() * (a - own) + f * (b - c)
        else:
            trial = binomial(draws, own, a + draws.uniform() * (cheapest - a) + f * (b - c), rate)
        yield run.repaired("reflect", draws, trial, own)


def test_frofi():
    size, group, events = 11, half_up(11 / 5), set()

    def twin(run):
        members = run.first(size)
        while run.t < 1:
            archive = []
            for i, trial in enumerate(run.evaluate(list(frofi_trials(run, members)))):
                if feasibility(trial) < feasibility(members[i]):
                    members[i] = trial
                elif trial.f < members[i].f:
                    archive.append(trial)
            dearest_first = sorted(range(size), key=lambda i: (members[i].f, members[i].v))[::-1]
            for start in range(0, size - group + 1, group):
                worst = max(dearest_first[start : start + group], key=lambda i: members[i].v)
                archive.sort(key=lambda member: member.v)
                if archive and archive[0].f < members[worst].f:
                    members[worst] = archive.pop(0)
                    events.add("replacement")
            if all(member.v > 0 for member in members):
                row, column, share = run.rng.random(3)
                x, j = members[int(row * size)].x.copy(), int(column * 5)
                x[j] = run.lower[j] + share * (run.upper[j] - run.lower[j])
                (mutant,) = run.evaluate([x])
                worst = max(range(size), key=lambda i: members[i].v)
                if mutant.f < members[worst].f:
                    members[worst] = mutant
                    events.add("mutation")

    for seed in (1, 2, 3):
        assert_same_run(FROFI(population_size=size), twin, seed=seed, budget=300)
    assert events == {"replacement", "mutation"}


def unified_trial(draws, x, i, strategy, elite):
    size, f, rows = len(x), (0.9, 0.5)[draws.below(2)], []
    while len(rows) < 2:
        row = draws.below(size // 2)
        if draws.below(size) < size - (row + 1) and row not in (i, *rows):
            rows.append(row)
    a, b, c = x[rows + others(draws, i, size, besides=rows)]
    if strategy == 1:
        return x[i] + f * (a - x[i]) + f * (b - c)
    base = a if strategy == 0 else x[i] + f * (x[draws.below(elite)] - x[i])
    return binomial(draws, x[i], base + f * (b - c), f)


def test_ude():
    size, half = 14, 7

    def twin(run):
        members, wins = run.first(size), []
        first = max(member.v for member in members)
        while run.t < 1:
            members.sort(key=feasibility)
            odds = np.bincount(np.ravel(wins[-25:]), minlength=3) if len(wins) >= 99 else [1] * 3
            chosen = np.searchsorted(np.cumsum(odds), run.draws().uniform(half) * sum(odds))
            jobs = list(enumerate([0] * half + list(chosen)))
            jobs += [(i, strategy) for strategy in (1, 2) for i in range(half)]
            elite = min(half_up(5 + 15 * run.rng.random()), size)
            draws, x = run.draws(), np.array([member.x for member in members])
            trials = run.evaluate([unified_trial(draws, x, *job, elite) for job in jobs])
            wins.append([])
            for i in range(size):
                own = [k for k, (target, _) in enumerate(jobs) if target == i]
                best = min(own, key=lambda k: feasibility(trials[k]))
                wins[-1] += [jobs[best][1]] if i < half else []
                if wins_within(wang_level(first, run.t), trials[best], members[i]):
                    members[i] = trials[best]

    assert_same_run(UDE(population_size=size), twin, budget=110 * 2 * size)


def test_the_four_names_of_c2ode_place_the_rules_as_the_paper_does():
    rules = {"fr": FeasibilityRule(), "ecm": Epsilon()}
    for name in ("fr", "ecm", "fr-ecm", "ecm-fr"):
        method, stages = named(f"c2ode-{name}"), name.split("-")
        assert (method.preselection, method.constraints) == (rules[stages[0]], rules[stages[-1]])
        assert (method.population_size, method.pools) == (50, "original")
