"""The tree and block designs as explicit matrices, and their decoders as the papers state them."""

import math
from collections import Counter
from functools import cache
from itertools import accumulate

import numpy as np

from twins.hashing import mix, pick


class PlainTree:
    """Counts every look-up that its decoders make."""

    def __init__(self, design, outcomes=None):
        self.n, k = design.problem.n, design.problem.k
        self.s, self.d = math.ceil(math.log2(k)), math.ceil(math.log2(self.n))
        self.last, self.repeats = self.d + design.extra, design.repeats
        self.width, self.key = math.ceil(design.zeta * k), design.key
        self.outcomes, self.operations = outcomes, 0
        self.tests_of = cache(self.tests_of)

    def node_of(self, item, level):
        return item >> max(self.d - level, 0)

    def tests_of(self, level, node):
        first = (level - self.s - 1) * self.repeats
        return [
            turn * self.width + pick(mix(self.key, turn), node, self.width)
            for turn in range(first, first + self.repeats)
        ]

    def matrix(self):
        matrix = np.zeros((self.width * self.repeats * (self.last - self.s), self.n), bool)
        for item in range(self.n):
            for level in range(self.s + 1, self.last + 1):
                matrix[self.tests_of(level, self.node_of(item, level)), item] = True
        return matrix

    def roots(self):
        return sorted({self.node_of(item, self.s) for item in range(self.n)})

    def children(self, level, node):
        if level >= self.d:
            return [node]
        return [c for c in (2 * node, 2 * node + 1) if c << (self.d - level - 1) < self.n]

    def label(self, level, node, quorum=None):
        """The label from all its tests, charged only for those read until it was decided."""
        quorum = quorum or self.repeats // 2 + 1
        results = [bool(self.outcomes[test]) for test in self.tests_of(level, node)]
        self.operations += read_until_decided(results, quorum)
        return sum(results) >= quorum

    def paths(self, level, node, length, needed, quorum=None):
        """The ends of the paths below a node that have `needed` positive labels."""
        if needed > length:
            return []
        if length == 0:
            return [node]
        ends = []
        for child in self.children(level, node):
            positive = needed > 0 and self.label(level + 1, child, quorum)
            ends += self.paths(level + 1, child, length - 1, needed - positive, quorum)
        return ends

    def split(self):
        levels = self.last - self.s
        return [
            x
            for root in self.roots()
            for x in self.paths(self.s, root, levels, levels, self.repeats)
        ]

    def density(self, depth):
        level, nodes = self.s, self.roots()
        while level < self.d:
            left = self.d - level
            length = min(left, depth + left % depth)
            needed = min(p for p in range(length + 1) if (1 + p) / (1 + length) > 0.5)
            nodes = [end for node in nodes for end in self.paths(level, node, length, needed)]
            level += length
        extra = self.last - self.d
        return [item for item in nodes if self.paths(self.d, item, extra, extra // 2 + 1)]

    def subtree(self, depth):
        nodes = self.roots()
        for level in range(self.s, self.d):
            passed = [node for node in nodes if self.has_path(level, node, depth)]
            nodes = [child for node in passed for child in self.children(level, node)]
        levels = range(max(self.d, self.s + 1), self.last + 1)
        return [item for item in nodes if self.mostly_positive(item, levels)]

    def odds(self, cutoff, share, defectives, flips):
        """One node at a time. Each item is defective at rate `share`, and `defectives` in all."""
        crowded = 1 - (1 - 1 / self.width) ** defectives
        held = {True: 1 - flips[1], False: flips[1]}
        empty = {True: flips[0], False: 1 - flips[0]}

        def own(level, node):
            evidence = 1
            for test in self.tests_of(level, node):
                seen = bool(self.outcomes[test])
                if_clean = crowded * held[seen] + (1 - crowded) * empty[seen]
                evidence *= held[seen] and held[seen] / if_clean
                self.operations += 1
            return evidence

        def below(level, node, evidence):
            if level == self.d:
                odds = min(math.expm1(share) * evidence, 1)
                for link in range(self.d + 1, self.last + 1):
                    if (odds := odds * own(link, node)) < cutoff:
                        break
                return [node] * (odds > 1)
            prior, found = math.expm1(share * 2 ** (self.d - level - 1)), []
            owns = {child: own(level + 1, child) for child in self.children(level, node)}
            for child in owns:
                sibling = prior * owns.get(child ^ 1, 0)
                inherited = owns[child] * evidence * (1 + sibling) / (1 + evidence * sibling)
                if prior * inherited >= cutoff:
                    found += below(level + 1, child, inherited)
            return found

        return [item for root in self.roots() for item in below(self.s, root, 1)]

    def mostly_positive(self, item, levels):
        votes = Counter()
        for level in levels:
            votes[self.label(level, item)] += 1
            if 2 * votes[True] > len(levels) or 2 * votes[False] >= len(levels):
                break
        return 2 * votes[True] > len(levels)

    def has_path(self, level, node, depth):
        """Try all the paths with no negative label, then those with one, and so on."""
        needed = depth // 2 + 1
        waiting = [(level, node, 0)]
        for _ in range(depth - needed + 1):
            stack, waiting, found = waiting, [], False
            while stack:
                above, parent, positives = stack.pop()
                for child in self.children(above, parent):
                    if not self.label(above + 1, child):
                        waiting.append((above + 1, child, positives))
                    elif positives + 1 < needed:
                        stack.append((above + 1, child, positives + 1))
                    else:
                        found = True
            if found:
                return True
        return False


def read_until_decided(results, quorum):
    for read, positives in enumerate(accumulate(results), 1):
        if positives >= quorum or positives + len(results) - read < quorum:
            return read
    raise AssertionError("the last result always decides")


class PlainBlocks:
    def __init__(self, design, outcomes=None):
        self.n, k = design.problem.n, design.problem.k
        local = max(1, math.floor(math.log(k)))
        self.d = max(1, math.ceil(math.log2(self.n)))
        self.circles, self.shared, self.key = design.circles, design.shared, design.key
        self.blocks = max(self.circles, math.ceil(self.circles * design.delta * k / local))
        self.width = math.ceil(design.zeta * local)
        self.outcomes, self.operations = outcomes, 0

    def circled(self, item):
        chosen = []
        for turn, largest in enumerate(range(self.blocks - self.circles, self.blocks)):
            block = pick(mix(self.key, -1 - turn), item, largest + 1)
            chosen.append(largest if block in chosen else block)
        return chosen

    def test_of(self, block, level, node):
        turn = block * self.d + level - 1
        key = mix(self.key, level - 1 if self.shared else turn)
        return turn * self.width + pick(key, node, self.width)

    def matrix(self):
        matrix = np.zeros((self.blocks * self.d * self.width, self.n), bool)
        for item in range(self.n):
            for block in self.circled(item):
                for level in range(1, self.d + 1):
                    matrix[self.test_of(block, level, item >> (self.d - level)), item] = True
        return matrix

    def vote(self, votes):
        ballots = Counter()
        for block in range(self.blocks):
            nodes = [0]
            for level in range(1, self.d + 1):
                nodes = [
                    c for x in nodes for c in (2 * x, 2 * x + 1) if c << (self.d - level) < self.n
                ]
                self.operations += len(nodes)
                nodes = [x for x in nodes if self.outcomes[self.test_of(block, level, x)]]
            ballots.update(x for x in nodes if votes == "any" or block in self.circled(x))
        return [item for item, count in ballots.items() if count >= self.circles]
