"""The smallest satisfying set, by integer programming."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import gtbench
from gtbench import Items, Outcomes
from gtbench_baselines.flat.comp import find_definite
from gtbench_baselines.flat.lp import cover_matrix


@dataclass(frozen=True)
class Sss(gtbench.Decoder):
    """Report a smallest set of COMP's items that explains all the tests that any of them is in."""

    name = "sss"
    # The operation limit can't reach into the solver, so this and `nodes` bound its time.
    max_entries: ClassVar[int] = 2**15
    nodes: int = gtbench.parameter(
        1000,
        "abort a trial whose search needs more branches than this",
        minimum=1,
        maximum=2**31 - 1,
    )

    def decode(self, view: gtbench.Observation) -> Items:
        possible, size = view.survivors(), view.design.tests
        view.count(None)
        # Every set that explains the tests holds DD's items, so only the rest need a search.
        definite, _ = find_definite(possible.starts, possible.tests, size)
        unexplained = np.ones(size, np.bool_)
        unexplained[possible.select(definite).tests] = False
        rest = possible.select(possible.sum_per_item(unexplained[possible.tests]) > 0)
        if not len(rest.items):
            return possible.items[definite]
        chosen = self._smallest_cover(view, rest, unexplained[rest.tests])
        return np.concatenate([possible.items[definite], rest.items[chosen]])

    def _smallest_cover(
        self, view: gtbench.Observation, columns: gtbench.Columns, wanted: Outcomes
    ) -> Outcomes:
        """Which columns to take, so as to cover the tests of the entries that are `wanted`."""
        # Imported here so that runs without this decoder don't wait for it.
        from scipy.optimize import milp

        if np.count_nonzero(wanted) > self.max_entries:
            view.abort()
        cover = cover_matrix(columns, wanted)
        # Lots, which add up to under 1 in a smallest set, settle ties whatever HiGHS's version.
        costs = 1 + view.rng.random(len(columns.items)) / min(cover.shape)
        result = milp(
            costs,
            integrality=1,
            bounds=(0, 1),
            constraints=(cover, 1, np.inf),
            options={"node_limit": self.nodes, "mip_rel_gap": 0},
        )
        # A cover always exists, so only the limit on nodes can stop the solver.
        if not result.success:
            view.abort()
        return result.x > 0.5
