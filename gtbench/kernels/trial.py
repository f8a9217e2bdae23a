"""The steps of a trial around the decoder: defectives, counts, noise and score."""

import math

import numpy as np

from gtbench.kernels.arrays import Booleans, Counts, Integers
from gtbench.kernels.compiler import kernel
from gtbench.kernels.hashing import exponential, mix, pick

_GAPS = 256


@kernel
def draw_subset(key: int, n: int, size: int) -> Integers:
    """A uniform subset of `size` items below `n`, by Floyd's method."""
    chosen = np.empty(size, np.int64)
    # A hash table of the chosen, at most half full. A set takes most of a second to compile.
    slots = 2 * size + 1
    table = np.empty(slots, np.int64)
    table[:] = -1
    draws = 0
    for i in range(size):
        largest = mask = n - size + i
        for shift in (1, 2, 4, 8, 16, 32):
            mask |= mask >> shift
        item = largest + 1
        while item > largest:
            item = mix(key, draws) & mask
            draws += 1
        slot = pick(key, item, slots)
        while table[slot] >= 0:
            if table[slot] == item:
                item, slot = largest, pick(key, largest, slots)
            else:
                slot = slot + 1 if slot + 1 < slots else 0
        table[slot] = chosen[i] = item
    return chosen


@kernel
def add_counts(counts: Counts, tests: Integers) -> None:
    """Count one defective in each of `tests`."""
    for test in tests:
        if not 0 <= test < len(counts):
            raise IndexError("the design put an item in a test outside 0 to M - 1")
        counts[test] += 1


@kernel
def flip(outcomes: Booleans, counts: Counts, key: int, p: float, positive: bool) -> None:
    """Flip, with probability `p`, each test whose noiseless outcome is `positive`.

    Draws the gaps between flips, so the cost is p M and not M.
    """
    scale = -1 / math.log1p(-p)
    gaps = np.empty(_GAPS, np.int64)
    test, draws = -1, 0
    while True:
        for i in range(_GAPS):
            gaps[i] = min(exponential(key, draws + i) * scale, 2.0**40)
        draws += _GAPS
        for i in range(_GAPS):
            test += gaps[i] + 1
            if test >= len(counts):
                return
            outcomes[test] ^= (counts[test] > 0) == positive


@kernel
def count_hits(estimate: Integers, defectives: Integers, n: int) -> int:
    """How many items two sorted arrays share, or -1 if `estimate` repeats one or leaves 0..n-1."""
    hits = position = 0
    previous = -1
    for item in estimate:
        if not previous < item < n:
            return -1
        previous = item
        while position < len(defectives) and defectives[position] < item:
            position += 1
        hits += position < len(defectives) and defectives[position] == item
    return hits
