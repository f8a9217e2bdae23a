"""The baselines on the tree: their published constants, and forecasts for the practical preset."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gtbench
from gtbench import Forecast, LabelOdds, Problem
from gtbench_baselines import papers

Floats = NDArray[np.float64]
_PST_EXPONENT = 2  # The paper's t.


@dataclass(frozen=True)
class BinarySplitting(gtbench.TreeScheme):
    """Nonadaptive binary splitting, with leaf trimming.

    All its tests are fixed in advance. For Hwang's adaptive splitting, see `gtbench bounds`.
    """

    name = "binary-splitting"
    paper_reference = papers.SPLITTING
    decoder = "split"
    made_for = ("noiseless", "fpc")
    unanimous = True

    def paper(self, problem: Problem, given: Mapping[str, Any]) -> Mapping[str, Any]:
        extra = (problem.k - 1).bit_length()
        return {"zeta": 16, "repeats": 1, "extra": extra if problem.bits else 1}

    def forecast(self, odds: LabelOdds, depth: int) -> Forecast:
        clean, labels = np.full_like(odds.alarm, odds.roots), np.zeros_like(odds.alarm)
        for _ in range(odds.levels):
            labels += 2 * (clean + odds.k)
            clean = (2 * clean + odds.k) * odds.alarm
        return Forecast(clean * odds.alarm**odds.extra, labels, 2 * odds.alarm)


@dataclass(frozen=True)
class Pst(gtbench.TreeScheme):
    """Price, Scarlett and Tan's noisy binary splitting."""

    name = "pst"
    paper_reference = papers.PST
    decoder = "subtree"
    made_for = ("bsc", "bac", "fpc", "fnc", "noiseless")
    depths = (1, 2, 3, 4, 5, 6, 7, 8)
    epsilon: float = gtbench.parameter(
        0.6, "paper preset: operations grow as (K lg(N/K))^(1 + epsilon)", above=0, maximum=2
    )

    def paper(self, problem: Problem, given: Mapping[str, Any]) -> Mapping[str, Any]:
        p, t = max(problem.flips), _PST_EXPONENT
        if p >= 0.5:
            raise gtbench.InputError(f"the theorem needs p < 1/2, but p is {p}")
        zeta = given.get("zeta", math.ceil(2 / (1 - 2 * p) - 1e-12) + 1)
        margin = 1 / 2 - p - 1 / zeta
        if margin <= 0:
            raise gtbench.InputError(f"the theorem needs p + 1/zeta < 1/2, but zeta is {zeta:g}")
        nodes = max(problem.k * math.log2(problem.n / problem.k), 1)
        depth = given.get("depth", math.ceil(math.log2(3 * nodes ** (self.epsilon * t)) / t))
        return {
            "zeta": zeta,
            "repeats": math.ceil((2 * t * math.log(2) + math.log(16)) / (2 * margin**2)),
            "depth": depth,
            "extra": max(problem.bits, depth - 1, 1),
        }

    def notes(self, design: Any, decoder: Any) -> list[str]:
        if self.preset == "paper" and self.epsilon * _PST_EXPONENT <= 1:
            return ["outside the theorem: it needs epsilon t > 1, with t = 2"]
        return []

    def forecast(self, odds: LabelOdds, depth: int) -> Forecast:
        needed = depth // 2 + 1
        passes, passes_again = _clean_odds(odds.alarm, depth, needed)
        growth = 2 * passes_again
        # Clean nodes whose parent holds a defective, and those whose parent passed by chance.
        fresh, lucky = odds.roots, np.zeros_like(passes)
        clean = []
        for _ in range(odds.levels + 1):
            clean.append(fresh + lucky)
            fresh, lucky = odds.k, 2 * passes * fresh + growth * lucky
        # An item's own labels can carry it through the last look-aheads, so those drop nothing.
        carried = min(depth, depth - needed + 2, odds.levels)
        items = (clean[odds.levels - carried] + odds.k) * 2**carried - odds.k
        found, passed = _own_majority(odds)
        errors = odds.k * (_lost(odds, depth, needed) + 1 - found) + items * passed
        labels = (np.sum(clean, axis=0) + odds.k * odds.levels) * (2 ** (depth - needed + 2) - 2)
        return Forecast(np.where(odds.extra >= depth - 1, errors, np.inf), labels, growth)


@lru_cache(maxsize=1)  # Each depth needs the same result, and it is most of a preset's time.
def _own_majority(odds: LabelOdds) -> tuple[Floats, Floats]:
    """A defective's and a clean item's chances that most of its own labels are positive."""
    own = odds.extra + (odds.levels > 0)
    return odds.at_least(own // 2 + 1, own, odds.hit), odds.at_least(own // 2 + 1, own, odds.alarm)


def _lost(odds: LabelOdds, depth: int, needed: int) -> Floats:
    """The chance that a defective's own path fails some look-ahead.

    After the first, a failure is new only if a positive label left the path and a negative joined.
    """
    first = 1 - odds.at_least(needed, depth, odds.hit)
    shared = math.comb(depth - 1, needed - 1) * (1 - odds.hit) ** (depth - needed)
    return first + max(odds.levels - 1, 0) * shared * odds.hit**needed * (1 - odds.hit)


def _clean_odds(alarm: Floats, depth: int, needed: int) -> tuple[Floats, Floats]:
    """The chance that a clean node passes its look-ahead, and that its child then does too."""

    @cache
    def branch(length: int, most: int, longer: int) -> Any:
        """The chance that the paths through one child have at most `most` positives among their
        first `length` labels, and at most `longer` with one label more."""
        if length == 0:
            return (most >= 0) * (1.0 if longer > 0 else (1 - alarm) * (longer == 0))
        positive, negative = (
            branch(length - 1, most - 1, longer - 1),
            branch(length - 1, most, longer),
        )
        return alarm * positive**2 + (1 - alarm) * negative**2

    limit = needed - 1
    one_fails = branch(depth, limit, depth + 1)
    passes = 1 - one_fails**2
    # The child's look-ahead is the parent's, less the child's own label and one level longer.
    both_fail = alarm * branch(depth - 1, limit - 1, limit) ** 2
    both_fail = one_fails * (both_fail + (1 - alarm) * branch(depth - 1, limit, limit) ** 2)
    both_pass = 2 * passes - 1 + both_fail
    return passes, (both_pass / np.maximum(passes, 1e-9)).clip(0, 1)
