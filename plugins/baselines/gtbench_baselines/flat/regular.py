"""The doubly regular design: all items are in equally many pools, and all pools of one size."""

import math
from dataclasses import dataclass
from typing import Self

import gtbench
from gtbench import Items, kernel, mix, permute
from gtbench_baselines.flat.near_constant import default_weight
from gtbench_baselines.flat.rounds import Rounds, quotient


@dataclass(frozen=True)
class Regular(Rounds):
    """Each of `weight` rounds deals the shuffled items into pools, as equal in size as can be."""

    name = "regular"
    weight: int | None = gtbench.parameter(
        None,
        "rounds, and so tests per item; round(M ln 2 / K) by default, if `pool_size` allows",
        minimum=1,
        tune=range(1, 257),
    )
    pool_size: int | None = gtbench.parameter(
        None, "the most items in a pool; no limit by default", minimum=1
    )

    def fit(self, budget: int | None) -> Self:
        n, k = self.problem.n, self.problem.k
        fewest = -(-n // (self.pool_size or n))
        if budget is None and self.pool_size:
            pools = fewest if self.weight else min(max(fewest, math.ceil(k / math.log(2))), n)
            weight = self.weight or _weight_for_comp(self.problem, pools)
        else:
            tests = budget or max(super().fit(None).tests, self.weight or 1)
            weight = self.weight or max(1, min(default_weight(tests, k), tests // fewest))
            # Planning refuses a design that is over its budget, and says how many tests it needs.
            pools = min(max(fewest, tests // weight), n)
        return self.replace(weight=weight, tests=weight * pools)

    @property
    def max_weight(self) -> int:
        return self.weight or 0

    def places(self, turn: int, items: Items) -> Items:
        return _deal(self.key, turn, items, self.problem.n, self.tests // self.max_weight)


def _weight_for_comp(problem: gtbench.Problem, pools: int) -> int:
    """The rounds after which COMP keeps some clean item in about 1% of trials."""
    others = problem.n / pools - 1
    positive = 1 - (1 - problem.k / problem.n) ** others
    if not 0 < positive < 1:
        return 1
    return math.ceil(math.log(100 * problem.n) / -math.log(positive))


@kernel
def _deal(key: int, turn: int, items: Items, n: int, pools: int) -> Items:
    places = permute(mix(key, turn), items, n)
    for i in range(len(places)):
        places[i] -= quotient(places[i], pools) * pools
    return places
