"""What a decoder may assume about the number of defectives."""

import math
from dataclasses import dataclass
from typing import Self

import gtbench


@dataclass(frozen=True)
class Prior:
    """Each item has these `odds` of being defective, and `most` are: exactly so many if `exact`."""

    odds: float
    most: int
    exact: bool

    @classmethod
    def of(cls, problem: gtbench.Problem) -> Self:
        """From the count if it is known, or else the prevalence, or else the bound K."""
        if problem.count is not None:
            return cls(max(problem.count, 1) / problem.n, problem.count, exact=True)
        if problem.prevalence is not None:
            share = min(max(problem.prevalence, 1e-100), 1 - 1e-12)
            return cls(share / (1 - share), problem.n, exact=False)
        return cls(problem.k / problem.n, problem.k, exact=False)

    @property
    def price(self) -> float:
        """The log-likelihood ratio at which an item is as likely defective as clean."""
        return -math.log(self.odds)
