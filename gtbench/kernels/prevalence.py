"""The number of defectives when each item is one independently."""

import math

import numpy as np

from gtbench.kernels.compiler import kernel
from gtbench.kernels.hashing import exponential


@kernel
def draw_count(key: int, n: int, p: float) -> int:
    """A binomial count, by the gaps between successes, which keeps its accuracy at N = 2^60."""
    scale = -1 / math.log1p(-p)
    place, count = 0.0, -1
    while place <= n:
        count += 1
        place += 1 + np.floor(exponential(key, count) * scale)
    return count
