"""A channel turns the number of defectives in each test into the outcome that is seen."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from gtbench.kernels.arrays import Counts
from gtbench.model.columns import Outcomes
from gtbench.model.information import entropy
from gtbench.model.parameters import Component


@dataclass(frozen=True)
class Channel(Component, ABC):
    """The base of channels. Keys may be given by position, as in `bac:0.05,0.01`."""

    @abstractmethod
    def transmit(self, counts: Counts, seed: int) -> Outcomes:
        """The outcomes, bool (M,), of tests that hold `counts` defectives, int (M,).

        All randomness comes from `seed`, as in `np.random.default_rng(seed)`.
        """

    @property
    def flips(self) -> tuple[float, float] | None:
        """P(positive | no defective) and P(negative | one defective), if they describe it."""
        return None

    @property
    def capacity(self) -> float | None:
        """Bits per test. The default is that of the binary channel that `flips` describes."""
        if self.flips is None:
            return None
        false_positive, false_negative = self.flips
        gap = 1 - false_positive - false_negative
        if abs(gap) < 1e-6:
            return 0.0
        # The mutual information peaks where the entropy's slope equals that of its chord.
        slope = (entropy(false_negative) - entropy(false_positive)) / gap
        return math.log2(1 + 2**-slope) + slope * false_positive - entropy(false_positive)
