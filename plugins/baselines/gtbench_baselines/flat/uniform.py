"""Sampled screening for designs in which all columns of one weight are equally likely."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gtbench import Items, Outcomes, kernel, mix, pick

Floats = NDArray[np.float64]
Draw = Callable[[Items, Items, int], Items]


def uniform_law(
    outcomes: Outcomes, slack: int, by_weight: Floats, *, ascending: bool
) -> tuple[Floats, Draw]:
    """The chances and the draw of `sample_survivors`, given the chance of each weight.

    A column lists its tests in `ascending` order, or else in a random one.
    """
    negatives = len(outcomes) - int(np.count_nonzero(outcomes))
    return _chances(by_weight, len(outcomes), negatives, slack), partial(_draw, outcomes, ascending)


@kernel
def log_choices(size: int, most: int) -> Floats:
    """ln C(size, i) for i from 0 to `most`. A difference of lgammas would lose digits."""
    logs = np.full(most + 1, -np.inf)
    logs[0] = 0
    for i in range(min(size, most)):
        logs[i + 1] = logs[i] + math.log((size - i) / (i + 1))
    return logs


@kernel
def _chances(by_weight: Floats, tests: int, negatives: int, slack: int) -> Floats:
    """Given its weight, a column's number of negative tests is hypergeometric."""
    heaviest = len(by_weight) - 1
    of_all, of_negative = log_choices(tests, heaviest), log_choices(negatives, slack)
    of_positive = log_choices(tests - negatives, heaviest)
    chances = np.zeros((heaviest + 1, slack + 1))
    for weight in range(min(heaviest, tests) + 1):
        for j in range(min(weight, slack) + 1):
            share = math.exp(of_negative[j] + of_positive[weight - j] - of_all[weight])
            chances[weight, j] = by_weight[weight] * share
    return chances


def _draw(outcomes: Outcomes, ascending: bool, weights: Items, negatives: Items, key: int) -> Items:
    # NumPy asks for huge pages, which Numba does not, and page faults would take half the time.
    tests = np.empty(weights.sum(), np.int64)
    _fill(tests, outcomes, ascending, weights, negatives, key)
    return tests


@kernel
def _fill(
    tests: Items, outcomes: Outcomes, ascending: bool, weights: Items, negatives: Items, key: int
) -> None:
    """Shuffle just enough of the positive and the negative tests to take each column from them."""
    pool = np.empty(len(outcomes), np.uint32)
    positives, end = 0, len(pool) - 1
    for test in range(len(pool)):
        pool[np.uint64(positives)] = pool[np.uint64(end)] = test
        positives += outcomes[test]
        end -= not outcomes[test]
    placing, start = mix(key, -1), 0
    for i in range(len(weights)):
        weight, good = weights[i], weights[i] - negatives[i]
        if not (0 <= good <= positives and 0 <= negatives[i] <= len(pool) - positives):
            raise ValueError("the outcomes allow no such column")
        for turn in range(good):
            other = turn + pick(key, start + turn, positives - turn)
            tests[np.uint64(start + turn)] = _swap(pool, turn, other)
        for turn in range(good, weight):
            first = positives + turn - good
            other = first + pick(key, start + turn, len(pool) - first)
            # Each negative test takes a uniform place among those before it.
            place = np.uint64(start + pick(placing, start + turn, turn + 1))
            tests[np.uint64(start + turn)] = tests[place]
            tests[place] = _swap(pool, first, other)
        if ascending:
            _sort(tests, start, start + weight)
        start += weight


@kernel
def _swap(pool: NDArray[np.uint32], first: int, other: int) -> int:
    """Exchange two entries, and return the one that is now at `first`."""
    test = pool[np.uint64(other)]
    pool[np.uint64(other)] = pool[np.uint64(first)]
    pool[np.uint64(first)] = test
    return int(test)


@kernel
def _sort(tests: Items, start: int, stop: int) -> None:
    tests[start:stop].sort()
