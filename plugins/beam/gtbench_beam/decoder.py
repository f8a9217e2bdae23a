"""The beam decoder: its keys, and its two ways to search a wide tree."""

from dataclasses import dataclass
from typing import Any, Self

import gtbench
from gtbench import Items, Observation, parameter
from gtbench_beam.descent import descend_once
from gtbench_beam.design import WideTree
from gtbench_beam.passes import descend_in_passes
from gtbench_beam.rule import NEAR

_MAX_K = 2**16
_MAX_TESTS = 2**27


@dataclass(frozen=True)
class Beam(gtbench.Decoder):
    """Carry the likeliest nodes down a wide tree, and pick the set that best explains the tests."""

    name = "beam"
    needs = WideTree
    cutoff: float | None = parameter(
        None,
        "the odds that the search may leave unexplored; by default it follows the key error",
        minimum=1e-30,
        maximum=1,
        tune=(1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1),
    )
    keep: int | None = parameter(
        None, "the most candidates handed on at a time; 128 max(K, 16) by default", minimum=1
    )
    sweeps: int = parameter(
        16, "the most sweeps in one run of belief propagation", minimum=1, maximum=1000
    )

    def fit(self, design: Any) -> Self:
        problem = design.problem
        if problem.k > _MAX_K or design.tests > _MAX_TESTS:
            raise gtbench.InputError(
                f"beam holds its lists in memory, so K must be at most {_MAX_K:,} and the tests at "
                f"most 2^27, not {problem.k:,} and {design.tests:,}"
            )
        if design.search == "passes":
            # Where rounds are narrow, a wrong member often hides a defective, and lowers its odds.
            cutoff = design.error * min(problem.k, 100) / 1000
        else:
            cutoff = design.error / (NEAR * len(design.levels))
        keep = 128 * max(problem.k, 16)
        return self.replace(cutoff=self.cutoff or cutoff, keep=self.keep or keep)

    def decode(self, view: Observation) -> Items:
        # Every outcome is read once, to turn it into a likelihood ratio.
        view.count(view.design.tests)
        descend = descend_in_passes if view.design.search == "passes" else descend_once
        return descend(view, self.cutoff or 0, self.keep or 0, self.sweeps)
