"""The Bernoulli design. A column is a walk down the tests in geometric steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import bdtr, xlog1py

import gtbench
from gtbench import Items, Outcomes, exponential, kernel, mix
from gtbench_baselines.flat.uniform import Draw, Floats, log_choices, uniform_law

_BLOCK = 1024
_LANES = 4
_BATCH_ENTRIES = 2**22


@dataclass(frozen=True)
class Bernoulli(gtbench.Design):
    """Each item is in each test with probability p."""

    name = "bernoulli"
    p: float | None = gtbench.parameter(None, "1 / (K + 1) by default", above=0, maximum=1)

    def fit(self, budget: int | None) -> Self:
        return super().fit(budget).replace(p=self.p or 1 / (self.problem.k + 1))

    @property
    def max_weight(self) -> int:
        return _heaviest(self.tests, self.p or 0)

    def columns(self, items: Items) -> gtbench.Columns:
        return gtbench.Columns(
            items, *_columns(self.key, self.tests, self.p or 0, self.max_weight, items)
        )

    def screen(self, outcomes: Outcomes, slack: int) -> Iterator[tuple[Items, Items, int]]:
        n, weight = self.problem.n, self.max_weight
        size = max(1, _BATCH_ENTRIES // weight)
        for start in range(0, n, size):
            yield _screen(
                self.key, self.p or 0, weight, outcomes, slack, start, min(start + size, n)
            )

    def sample_survivors(self, outcomes: Outcomes, slack: int) -> tuple[Floats, float, Draw]:
        p, weights = self.p or 0, np.arange(self.max_weight + 1)
        each = weights * math.log(p) + xlog1py(self.tests - weights, -p)
        by_weight = np.exp(log_choices(self.tests, self.max_weight) + each)
        chances, draw = uniform_law(outcomes, slack, by_weight, ascending=True)
        # A test is looked up if it holds the item, and at most `slack` negative ones before it do.
        runs = np.diff(np.flatnonzero(~outcomes), prepend=-1, append=self.tests - 1)
        before = np.arange(len(runs))
        return chances, p * float(runs @ bdtr(before.clip(max=slack), before, p)), draw


@lru_cache
def _heaviest(tests: int, p: float) -> int:
    """By Bernstein's inequality a column is heavier than this with probability below 2^-64."""
    mean = tests * p
    return min(tests, math.ceil(mean + 15 + math.sqrt(225 + 89 * mean)))


@kernel
def _step(key: int, item: int, scale: float) -> int:
    """The distance to an item's next test."""
    return 1 + int(min(exponential(key, item) * scale, 2.0**40))


@kernel
def _columns(key: int, tests: int, p: float, weight: int, items: Items) -> tuple[Items, Items]:
    scale = -1 / math.log1p(-p)
    starts, entries = np.zeros(len(items) + 1, np.int64), np.empty(len(items) * weight, np.int64)
    keys, steps = np.empty(weight + 8, np.int64), np.empty(weight + 8, np.int64)
    for turn in range(len(keys)):
        keys[turn] = mix(key, turn)
    size = 0
    for i in range(len(items)):
        item, test, turn = items[i], -1, 0
        while test < tests and turn < weight:
            # Steps are drawn a run at a time so that they vectorise.
            likely = (int((tests - test) * p) & -_LANES) + _LANES
            run = keys[turn : min(turn + likely, weight)]
            for j in range(len(run)):
                steps[j] = _step(run[j], item, scale)
            for j in range(len(run)):
                test += steps[j]
                entries[np.uint64(size)] = test
                size += test < tests
            turn += len(run)
        starts[i + 1] = size
    return starts, entries[:size]


@kernel
def _screen(
    key: int, p: float, weight: int, outcomes: Outcomes, slack: int, start: int, stop: int
) -> tuple[Items, Items, int]:
    """Walk a block of columns in step, dropping each item at its first negative past `slack`."""
    scale, tests = -1 / math.log1p(-p), len(outcomes)
    kept, negatives = np.empty(stop - start, np.int64), np.empty(stop - start, np.int64)
    live, places = np.empty(_BLOCK, np.int64), np.empty(_BLOCK, np.int64)
    # Counts stay where they are as items leave, so that survivors come out in order.
    seen = np.empty(_BLOCK, np.int64)
    found = lookups = 0
    for first in range(start, stop, _BLOCK):
        block = size = min(_BLOCK, stop - first)
        for i in range(size):
            live[i], places[i], seen[i] = i, -1, 0
        for turn in range(weight):
            subkey = mix(key, turn)
            for i in range(size):
                places[i] += _step(subkey, first + live[i], scale)
            still = np.uint64(0)
            for i in range(size):
                offset, test = live[i], places[i]
                if test < tests:
                    lookups += 1
                    count = seen[np.uint64(offset)] + (not outcomes[np.uint64(test)])
                    seen[np.uint64(offset)], live[still], places[still] = count, offset, test
                    still += np.uint64(count <= slack)
            size = int(np.int64(still))
            if size == 0:
                break
        for i in range(block):
            if seen[i] <= slack:
                kept[found], negatives[found] = first + i, seen[i]
                found += 1
    # A view would keep the whole batch's buffer alive, and all of those add up to N.
    return kept[:found].copy(), negatives[:found], lookups
