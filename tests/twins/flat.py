"""Plain twins of the flat designs and decoders, on an explicit matrix.

A matrix is a list with each item's tests, in the order in which they are read.
"""

import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
from scipy.optimize import linprog
from scipy.special import expit
from scipy.stats import binom

from twins.hashing import exponential, mix, pick
from twins.permutation import permute


def bernoulli_draws(design, item):
    rate = math.inf if design.p == 1 else -math.log1p(-design.p)
    tests, test = [], -1
    while True:
        test += 1 + math.floor(exponential(mix(design.key, len(tests)), item) / rate)
        if test >= design.tests:
            return tests
        tests.append(test)


def near_constant_draws(design, item):
    return [pick(mix(design.key, turn), item, design.tests) for turn in range(design.weight)]


def regular_draws(design, item):
    pools = design.tests // design.weight
    return [
        turn * pools + permute(mix(design.key, turn), item, design.problem.n) % pools
        for turn in range(design.weight)
    ]


def kautz_singleton_draws(design, item):
    q = design.q
    digits = [item // q**power % q for power in range(item.bit_length())]
    return [
        x * q + sum(digit * x**power for power, digit in enumerate(digits)) % q
        for x in range(design.rounds)
    ]


DRAWS = {
    "bernoulli": bernoulli_draws,
    "near-constant": near_constant_draws,
    "regular": regular_draws,
    "kautz-singleton": kautz_singleton_draws,
}


def given_draws(design, item):
    return design.columns(np.array([item])).tests.tolist()


def draws_of(design):
    """Each item's draws, with any repeats. Designs from elsewhere are taken at their word."""
    draw = DRAWS.get(design.name, given_draws)
    return [draw(design, item) for item in range(design.problem.n)]


def distinct(draws):
    return list(dict.fromkeys(draws))


def screen(draws, outcomes, slack):
    """Each survivor's number of negative tests, and the look-ups."""
    survivors, lookups = {}, 0
    for item, tests in enumerate(draws):
        negatives = set()
        for test in tests:
            lookups += 1
            if not outcomes[test]:
                negatives.add(test)
            if len(negatives) > slack:
                break
        else:
            survivors[item] = len(negatives)
    return survivors, lookups


def survivors(design, outcomes, slack=lambda weight: 0):
    """The columns of the items with at most `slack(weight)` negative tests, and the look-ups."""
    draws = draws_of(design)
    _, lookups = screen(draws, outcomes, slack(design.max_weight or design.tests))
    columns = {
        item: column
        for item, column in enumerate(map(distinct, draws))
        if sum(not outcomes[test] for test in column) <= slack(len(column))
    }
    return columns, lookups


def comp(decoder, design, outcomes):
    columns, lookups = survivors(design, outcomes)
    return list(columns), lookups


def dd(decoder, design, outcomes):
    columns, lookups = survivors(design, outcomes)
    holders = Counter(test for column in columns.values() for test in column)
    found = []
    for item, column in columns.items():
        alone = [holders[test] == 1 for test in column]
        lookups += len(column) + (alone.index(True) + 1 if any(alone) else len(column))
        if any(alone):
            found.append(item)
    return found, lookups


def scomp(decoder, design, outcomes):
    """Every gain is recounted at every step, but only the recounts that are needed are charged."""
    columns, _ = survivors(design, outcomes)
    found, lookups = dd(decoder, design, outcomes)
    lookups += sum(len(columns[item]) for item in found)
    known = {item: len(column) for item, column in columns.items() if item not in found}
    while known:
        explained = {test for item in found for test in columns[item]}
        gains = {item: len(set(columns[item]) - explained) for item in known}
        best = max(gains, key=gains.get)
        for item, bound in known.items():
            if bound > 0 and (bound, -item) >= (gains[best], -best):
                # The leader is read once more, to confirm a count that has fallen.
                again = item == best and bound > gains[item] > 0
                lookups += len(columns[item]) * (1 + again)
                known[item] = gains[item]
        if gains[best] == 0:
            break
        found.append(best)
        lookups += len(columns[best])
        del known[best]
    return sorted(found), lookups


def smallest_sets(design, outcomes):
    """Every smallest set of COMP's items that explains as much as they all do."""
    columns, _ = survivors(design, outcomes)
    wanted = set().union(*columns.values())
    size, found = 0, []
    while not found:
        sets = itertools.combinations(columns, size)
        found = [list(s) for s in sets if set().union(*map(columns.get, s)) == wanted]
        size += 1
    return found


def ndd(decoder, design, outcomes):
    columns, lookups = survivors(design, outcomes, lambda weight: decoder.slack)
    holders = Counter(test for column in columns.values() for test in column)
    found = []
    for item, column in columns.items():
        lone = [
            read for read, test in enumerate(column, 1) if outcomes[test] and holders[test] == 1
        ]
        enough = len(lone) >= decoder.alone
        lookups += len(column) + (lone[decoder.alone - 1] if enough else len(column))
        if enough:
            found.append(item)
    return found, lookups


def expected_of(problem):
    if problem.count is not None:
        return problem.count
    return problem.k if problem.prevalence is None else problem.prevalence * problem.n


def prior_of(problem):
    told = problem.count is not None or problem.prevalence is not None
    return min(expected_of(problem) / problem.n, 1 - 1e-9 / problem.n if told else 0.5)


def flips_of(decoder, problem):
    return (decoder.fp, decoder.fn) if decoder.name == "bp" else problem.flips


def ncomp(decoder, design, outcomes):
    """Tries every count of negative tests, where the decoder solves for the largest."""
    flip, prior, count = design.problem.flips[1], prior_of(design.problem), design.problem.count
    share = (sum(not outcome for outcome in outcomes) + 0.5) / (design.tests + 1)

    def slack(weight):
        counts = np.arange(weight + 1)
        if decoder.threshold is not None:
            return max(counts[counts / max(weight, 1) <= decoder.threshold])
        if not 0 < flip < share:
            return 0
        defective = binom.logpmf(counts, weight, flip) + math.log(prior)
        clean = binom.logpmf(counts, weight, share) + math.log(1 - prior)
        return max(counts[defective - clean >= math.log(1e-3 if count else 1)], default=0)

    columns, lookups = survivors(design, outcomes, cache(slack))
    lookups += design.tests if flip and decoder.threshold is None else 0
    if count is None or len(columns) <= count:
        return list(columns), lookups

    def evidence(item):
        weight, negatives = len(columns[item]), np.count_nonzero(~outcomes[columns[item]])
        defective, clean = binom.logpmf(negatives, weight, [max(flip, 1e-12), share])
        return round(defective - clean, 9)

    lookups += design.tests + sum(map(len, columns.values()))
    return sorted(sorted(columns, key=evidence, reverse=True)[:count]), lookups


def candidates(decoder, design, outcomes):
    problem = design.problem
    flip, tail = flips_of(decoder, problem)[1], decoder.risk / (problem.count or problem.k)

    def slack(weight):
        return int(np.argmax(binom.sf(np.arange(weight + 1), weight, flip) <= tail))

    return survivors(design, outcomes, cache(slack))


def bp_beliefs(decoder, design, outcomes):
    """Keeps no running product: each message is made afresh from those that it depends on."""
    columns, lookups = candidates(decoder, design, outcomes)
    problem, (fp, fn) = design.problem, flips_of(decoder, design.problem)
    if_empty = [max(fp if outcome else 1 - fp, 1e-12) for outcome in outcomes]
    if_held = [max(1 - fn if outcome else fn, 1e-12) for outcome in outcomes]
    prior = prior_of(problem)
    clean = [{} for _ in outcomes]
    for item, column in columns.items():
        for test in column:
            clean[test][item] = 1 - min(expected_of(problem) / len(columns), 0.5)
    edges = sum(map(len, clean))
    lookups += edges
    beliefs = {}
    for _ in range(decoder.sweeps):
        before = [math.prod(messages.values()) for messages in clean]
        for item, column in columns.items():
            evidence = {}
            for test in column:
                empty = math.prod(p for other, p in clean[test].items() if other != item)
                evidence[test] = math.log(1 - empty + empty * if_empty[test] / if_held[test])
            against = math.log((1 - prior) / prior) + sum(evidence.values())
            beliefs[item] = expit(-against)
            for test in column:
                message = max(expit(against - evidence[test]), 1e-9)
                clean[test][item] += (1 - decoder.damping) * (message - clean[test][item])
        lookups += edges
        after = [math.prod(messages.values()) for messages in clean]
        if np.abs(np.subtract(after, before)).max() < 0.01 * (1 - decoder.damping):
            break
    return beliefs, lookups


def bp(decoder, design, outcomes):
    beliefs, lookups = bp_beliefs(decoder, design, outcomes)
    return [item for item, belief in beliefs.items() if belief > 0.5], lookups


def polish(decoder, design, outcomes, beliefs):
    """Scores each whole set afresh. Returns the set, and the look-ups that polishing adds."""
    columns, _ = candidates(decoder, design, outcomes)
    fp, fn, prior = decoder.fp, decoder.fn, prior_of(design.problem)

    def units(chance, other):
        return round(1024 * math.log(max(chance, 1e-12) / max(other, 1e-12)))

    def score(items):
        held = {test for item in items for test in columns[item]}
        worths = [units(1 - fn, fp) if outcomes[test] else units(fn, 1 - fp) for test in held]
        return sum(worths) + len(items) * units(prior, 1 - prior)

    ranked = sorted((i for i in beliefs if beliefs[i] > 1e-3), key=beliefs.get, reverse=True)
    chosen, before = {item for item in ranked if beliefs[item] > 0.5}, None
    lookups = sum(len(columns[item]) for item in chosen)
    while chosen != before:
        before = chosen
        for item in [i for i in ranked[::-1] if i in before] + [
            i for i in ranked if i not in before
        ]:
            lookups += len(columns[item])
            if score(chosen ^ {item}) > score(chosen):
                chosen = chosen ^ {item}
                lookups += len(columns[item])
    return sorted(chosen), lookups


def lp_program(decoder, design, outcomes):
    """The dense program: which candidates each coverable positive test holds, and the prices."""
    columns, _ = candidates(decoder, design, outcomes)
    (fp, fn), prior = design.problem.flips, prior_of(design.problem)
    scale = decoder.price / max(math.log((1 - prior) / prior), 1)
    uncovered = scale * math.log(max((1 - fn) / fp, 1)) if fp else None
    contradicted = scale * math.log(max((1 - fp + fn) / 2 / fn, 1)) if fn else 0
    matrix = np.zeros((design.tests, len(columns)))
    for place, column in enumerate(columns.values()):
        matrix[column, place] = 1
    costs = 1 + contradicted * matrix[~outcomes].sum(axis=0)
    return matrix[outcomes & matrix.any(axis=1)], costs, uncovered


def lp_optimum(cover, costs, uncovered, total=None):
    """With x in [0, 1], and no slack at all where positive tests can't be false."""
    rows = len(cover)
    bounds = [(0, 1)] * len(costs) + [(0, 0 if uncovered is None else 1)] * rows
    prices = [*costs, *[uncovered or 0] * rows]
    adds_up = () if total is None else ([[1] * len(costs) + [0] * rows], [total])
    covers = -np.hstack([cover, np.eye(rows)]), -np.ones(rows)
    return linprog(prices, *covers, *adds_up, bounds=bounds).fun
