"""The wide tree as an explicit matrix, and the beam decoder on Python's own numbers.

Nothing here is kept up to date incrementally: each message and each score is worked out afresh.
"""

import math
from functools import cache

import numpy as np

from gtbench_beam.once.search import LIKELY, PASSES
from gtbench_beam.polishing import UNITS
from gtbench_beam.propagation import ACTIVE, HUGE, SETTLED, SURE
from twins.hashing import mix, pick


def bounded(ratio):
    return min(max(ratio, 1 / HUGE), HUGE)


class PlainTree:
    def __init__(self, design):
        self.n, self.k, self.key = design.problem.n, design.problem.k, design.key
        self.bits = [int(part) for part in design.bits.split("/")]
        self.rounds = [int(part) for part in design.rounds.split("/")]
        self.width = design.tests // sum(self.rounds)
        self.tests = cache(self.tests)

    def shift(self, level):
        return sum(self.bits[level + 1 :])

    def nodes(self, level):
        return range(((self.n - 1) >> self.shift(level)) + 1)

    def tests(self, level, node):
        first, roomy = sum(self.rounds[:level]), len(self.nodes(level)) <= self.width
        return [
            turn * self.width + (node if roomy else pick(mix(self.key, turn), node, self.width))
            for turn in range(first, first + self.rounds[level])
        ]

    def column(self, item):
        levels = range(len(self.bits))
        return [test for j in levels for test in self.tests(j, item >> self.shift(j))]

    def matrix(self):
        matrix = np.zeros((self.width * sum(self.rounds), self.n), bool)
        for item in range(self.n):
            matrix[self.column(item), item] = True
        return matrix


class PlainBeam:
    def __init__(self, design, decoder, outcomes):
        self.tree, self.decoder, self.outcomes = PlainTree(design), decoder, outcomes.tolist()
        self.fn = design.fn
        empty = [max(p, 1e-12) for p in (1 - design.fp, design.fp)]
        held = [max(p, 1e-12) for p in (design.fn, 1 - design.fn)]
        free = 1 if self.tree.width == self.tree.n else (1 - 1 / self.tree.width) ** self.tree.k
        self.guess = [h / (free * e + (1 - free) * h) for e, h in zip(empty, held, strict=True)]
        self.ratios = [empty[outcome] / held[outcome] for outcome in self.outcomes]
        self.operations = len(self.outcomes)

    def decode(self):
        tree, kept = self.tree, {0: 1.0}
        least = self.decoder.cutoff / tree.k
        for level in range(len(tree.bits)):
            self.level, self.parents = level, kept
            self.prior = tree.k * 2 ** tree.shift(level) / tree.n
            evidence = self.propagate(self.screen(least))
            ranked = sorted(evidence, key=lambda node: -evidence[node])[: self.decoder.keep]
            kept = {node: evidence[node] for node in ranked if evidence[node] * self.prior > least}
        likely = [item for item in kept if kept[item] > tree.n / tree.k]
        chosen = self.polish(list(kept), set(likely[: tree.k]))
        return sorted(chosen), self.operations

    def parent(self, node):
        return node >> self.tree.bits[self.level]

    def screen(self, least):
        """A guess at the likelihood ratio of each child that passes."""
        rounds, before = self.tree.rounds[self.level], self.prior * 2 ** self.tree.bits[self.level]
        flips = [
            math.comb(rounds, count) * self.fn**count * (1 - self.fn) ** (rounds - count)
            for count in range(rounds + 1)
        ]
        own = {}
        for node in self.tree.nodes(self.level):
            odds = before * self.parents.get(self.parent(node), 0)
            expected, negatives = (1 + before) * odds / (1 + odds), 0
            unread = list(self.tree.tests(self.level, node))
            while expected * sum(flips[negatives:]) > least:
                if not unread:
                    own[node] = self.guess[0] ** negatives * self.guess[1] ** (rounds - negatives)
                    break
                negatives += not self.outcomes[unread.pop(0)]
                self.operations += 1
        return own

    def evidence(self, node, own):
        siblings = [other for other in own if self.parent(other) == self.parent(node)]
        odds = math.expm1(
            min(sum(math.log1p(self.prior * own[i]) for i in siblings if i != node), math.log(HUGE))
        )
        return own[node] * (1 + odds) / (odds + 1 / self.parents[self.parent(node)])

    def propagate(self, own):
        self.edges = {node: self.tree.tests(self.level, node) for node in own}
        evidence = {node: bounded(self.evidence(node, own)) for node in own}
        for _ in range(PASSES):
            odds = {i: self.prior * evidence[i] for i in own if self.prior * evidence[i] > ACTIVE}
            idle = [node for node in own if node not in odds]
            self.stray = self.prior * sum(evidence[node] for node in idle) / self.tree.width
            own.update(self.settle(odds, {node: own[node] for node in odds}))
            for node in idle:
                own[node] = bounded(math.prod(self.offer(test, node) for test in self.edges[node]))
                self.operations += len(self.edges[node])
            evidence = {node: bounded(self.evidence(node, own)) for node in own}
            if all(self.prior * evidence[node] <= LIKELY for node in idle):
                break
        return evidence

    def offer(self, test, node):
        """The likelihood ratio that `test` gives `node`, from what its other nodes have sent."""
        sent = self.sent.get(test, {})
        empty = math.prod(1 / (1 + min(odds, SURE)) for i, odds in sent.items() if i != node)
        return 1 / (1 - empty + empty * (self.ratios[test] + self.stray) / (1 + self.stray))

    def settle(self, odds, own):
        self.sent = {}
        for node in odds:
            for test in self.edges[node]:
                self.sent.setdefault(test, {})[node] = odds[node]
                self.operations += 1
        for _ in range(self.decoder.sweeps):
            before = [value / (1 + value) for value in odds.values()]
            for node in odds:
                offers = {test: self.offer(test, node) for test in self.edges[node]}
                own[node] = bounded(math.prod(offers.values()))
                odds[node] = self.prior * self.evidence(node, own)
                for test, offer in offers.items():
                    self.sent[test][node] = odds[node] / offer
                    self.operations += 1
            after = [value / (1 + value) for value in odds.values()]
            if sum(abs(a - b) for a, b in zip(after, before, strict=True)) <= SETTLED * sum(after):
                break
        return own

    def polish(self, items, chosen):
        tree = self.tree
        worth = [round(-UNITS * math.log(ratio)) for ratio in self.ratios]
        price = round(UNITS * math.log(tree.n / tree.k))
        columns = [tree.column(item) for item in items]
        start = {row for row, item in enumerate(items) if item in chosen}
        rows, lookups = plain_polish(columns, worth, start, price, tree.k)
        self.operations += lookups
        return [items[row] for row in rows]


def score(columns, worth, rows, price):
    covered = {test for row in rows for test in columns[row]}
    return sum(worth[test] for test in covered) - price * len(rows)


def plain_polish(columns, worth, chosen, price, most):
    """The rows chosen, and the look-ups: a column for each row that is weighed or moved."""

    def value(rows):
        return score(columns, worth, rows, price)

    reads, improved = len(chosen), True
    while improved:
        improved = False
        for row, column in enumerate(columns):
            if row in chosen:
                moves = [chosen - {row}]
            else:
                reads += 1
                holders = ([i for i in chosen if test in columns[i]] for test in column)
                leavers = [held[0] for held in holders if len(held) == 1]
                if len(chosen) == most and value(chosen | {row}) > value(chosen):
                    leavers = sorted(chosen) + leavers
                moves = [chosen | {row}] if len(chosen) < most else []
                moves += [chosen - {leaver} | {row} for leaver in leavers]
            best = max([chosen, *moves], key=value)
            reads += len(best ^ chosen)
            chosen, improved = best, improved or best != chosen
    return chosen, reads * len(columns[0]) if columns else 0
