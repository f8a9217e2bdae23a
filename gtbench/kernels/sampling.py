"""Kernels that put the survivors of a sampled trial together."""

import numpy as np

from gtbench.kernels.arrays import Integers
from gtbench.kernels.compiler import kernel


@kernel
def difference(items: Integers, taken: Integers) -> Integers:
    """The distinct `items` that are not `taken`. Both arrays ascend."""
    kept = np.empty(len(items), np.int64)
    size = place = 0
    for item in items:
        while place < len(taken) and taken[place] < item:
            place += 1
        if (place == len(taken) or taken[place] != item) and (size == 0 or kept[size - 1] != item):
            kept[size] = item
            size += 1
    return kept[:size]


@kernel
def copy_runs(
    source: Integers, origins: Integers, target: Integers, places: Integers, sizes: Integers
) -> None:
    """For each i, copy `sizes[i]` entries from `source[origins[i]:]` to `target[places[i]:]`."""
    for i in range(len(sizes)):
        for offset in range(sizes[i]):
            target[np.uint64(places[i] + offset)] = source[np.uint64(origins[i] + offset)]
