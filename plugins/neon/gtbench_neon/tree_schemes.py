"""`neon-bsc` and `neon-bac`: the theorems' constants, and a forecast for the practical preset."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import gtbench
from gtbench import Forecast, LabelOdds, Problem
from gtbench_neon import theorems
from gtbench_neon.density import positives_needed, steps

Floats = NDArray[np.float64]
_ZETA = 16
_ODD_REPEATS = range(1, 2**15, 2)
_LONGEST_CHAIN = 2**15


@dataclass(frozen=True)
class _DensityScheme(gtbench.TreeScheme):
    decoder = "density"
    paper_reference = theorems.PAPER
    depths = (1, 2, 3, 4, 5, 6, 7, 8)
    epsilon: float = gtbench.parameter(0.5, "the theorem's epsilon", minimum=0.001, maximum=1)

    def forecast(self, odds: LabelOdds, depth: int) -> Forecast:
        lengths = steps(odds.levels, depth)
        known = {length: _step(odds, length) for length in set(lengths)}
        clean, missed = np.full_like(odds.alarm, odds.roots), np.zeros_like(odds.hit)
        labels, growth = np.zeros_like(clean), np.zeros_like(clean)
        for length in lengths:
            step = known[length]
            labels += clean * step.clean_labels + odds.k * step.defective_labels
            clean = clean * step.offspring + odds.k * step.strays
            missed, growth = missed + step.lost, step.offspring ** (1 / length)
        majority, found, passed = _chain(odds)
        errors = odds.k * (missed + 1 - found) + clean * passed
        return Forecast(errors, labels + clean * majority, growth)


@lru_cache(maxsize=1)  # Each depth needs the same result, and it is most of a preset's time.
def _chain(odds: LabelOdds) -> tuple[Any, Floats, Floats]:
    """A majority of the chain's labels, and a defective's and a clean item's chances of one."""
    majority = odds.extra // 2 + 1
    found, passed = (odds.at_least(majority, odds.extra, p) for p in (odds.hit, odds.alarm))
    return majority, found, passed


class _Step(NamedTuple):
    """What one step does, in expectation, below a node with a defective and below a clean one."""

    lost: Floats
    strays: Floats
    defective_labels: Floats
    offspring: Floats
    clean_labels: Floats


def _step(odds: LabelOdds, length: int) -> _Step:
    needed = positives_needed(length)
    # Paths by their positive labels: the defective's, those that have left it, and a clean node's.
    own = np.zeros((length + 1, *odds.alarm.shape))
    own[0] = 1
    strays, clean = np.zeros_like(own), own
    defective_labels, clean_labels = np.zeros_like(odds.alarm), np.zeros_like(odds.alarm)
    for left in range(length, 0, -1):
        undecided = slice(max(needed - left, 0), needed)
        defective_labels += 2 * (own + strays)[undecided].sum(axis=0)
        clean_labels += 2 * clean[undecided].sum(axis=0)
        strays, own = _label(2 * strays + own, odds.alarm), _label(own, odds.hit)
        clean = _label(2 * clean, odds.alarm)
    lost, kept, offspring = own[:needed], strays[needed:], clean[needed:]
    return _Step(lost.sum(0), kept.sum(0), defective_labels, offspring.sum(0), clean_labels)


def _label(paths: Floats, positive: Floats) -> Floats:
    """The paths after one more label. Row i holds those with i positive labels."""
    longer = paths * (1 - positive)
    longer[1:] += paths[:-1] * positive
    return longer


@dataclass(frozen=True)
class NeonBsc(_DensityScheme):
    """NEON for the binary symmetric channel."""

    name = "neon-bsc"
    made_for = ("bsc", "noiseless")

    def paper(self, problem: Problem, given: Mapping[str, Any]) -> Mapping[str, Any]:
        rho, zeta = max(problem.flips), given.get("zeta", _ZETA)
        repeats = given.get("repeats") or _least(
            _ODD_REPEATS,
            lambda each: theorems.bsc_conditions(rho, zeta, each, self.epsilon),
            rho,
            zeta,
        )
        depth = given.get("depth") or max(
            1, math.ceil(round(self.epsilon * math.log2(problem.k), 9))
        )
        return {"zeta": zeta, "repeats": repeats, "depth": depth, "extra": depth}

    def notes(self, design: Any, decoder: Any) -> list[str]:
        rho = max(design.problem.flips)
        return theorems.as_notes(
            theorems.bsc_conditions(rho, design.zeta, design.repeats, self.epsilon)
        )


@dataclass(frozen=True)
class NeonBac(_DensityScheme):
    """NEON for the binary asymmetric channel with rare false negatives."""

    name = "neon-bac"
    made_for = ("bac", "fpc", "fnc", "noiseless")

    def paper(self, problem: Problem, given: Mapping[str, Any]) -> Mapping[str, Any]:
        rho, zeta, depth = problem.flips[0], given.get("zeta", _ZETA), given.get("depth", 3)

        def failing(repeats: int, chain: float) -> list[str]:
            return theorems.bac_conditions(rho, zeta, repeats, depth, self.epsilon, chain)

        repeats = given.get("repeats") or _least(
            _ODD_REPEATS, lambda each: failing(each, _LONGEST_CHAIN), rho, zeta
        )
        keys = {"zeta": zeta, "repeats": repeats, "depth": depth}
        if "extra" in given:
            return keys
        # With the user's own repeats the other conditions may fail, and only the note says so.
        chain = _least(
            range(1, _LONGEST_CHAIN),
            lambda each: [f for f in failing(repeats, each) if "C''" in f],
            rho,
            zeta,
        )
        return keys | {"extra": max(1, math.ceil(chain * math.log(problem.k)))}

    def notes(self, design: Any, decoder: Any) -> list[str]:
        (rho, missing), k = design.problem.flips, design.problem.k
        chain = design.extra / math.log(max(k, 2))
        failing = theorems.bac_conditions(
            rho, design.zeta, design.repeats, decoder.depth, self.epsilon, chain
        )
        return theorems.as_notes(failing + ["rho' <= K^-epsilon"] * (missing > k**-self.epsilon))


def _least(
    values: Iterable[int], failing: Callable[[int], list[str]], rho: float, zeta: float
) -> int:
    """The first of `values` at which no condition fails."""
    for value in values:
        if not (unmet := failing(value)):
            return value
    raise gtbench.InputError(
        f"the theorem needs {' and '.join(unmet)}, which fails at rho = {rho:g}, zeta = {zeta:g}; "
        "use preset=practical or set the keys yourself"
    )
