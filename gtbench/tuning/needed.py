"""Measure the tests at which a setting's keys err at a given rate, on fresh trials."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

from gtbench.tuning.curve import Curve
from gtbench.tuning.judge import Judge
from gtbench.tuning.space import Setting, Space

_FIRST_BATCH = 8
_GROWTH = 0.3  # A batch has this share of all the trials before it.
# Batches take turns on both sides of the target, so that the slope is measured where it matters.
_HAZARD_RATIOS = (1.8, 0.65, 1.0)
_FIRST_STRIDE = 1.06
_MAX_GROWTH = 32  # Keys that fail on this many times their tests are given up.
_CLOSE_ENOUGH = 1.02  # How near both ends of the interval must be to stop early.
_FEWEST_ERRORS = 40  # Expected at the target. With fewer, stopping early would favour lucky runs.


@dataclass(frozen=True)
class Needed:
    """The smallest setting whose fitted error is at most the target, and a 95% interval."""

    setting: Setting
    low: int
    high: int
    curve: Curve


def trace(
    space: Space, judge: Judge, setting: Setting, rate: float, effort: float, least: int = 0
) -> Curve:
    """The curve of `setting`'s keys around the error `rate`, from `effort` or `least` trials.

    Each batch goes where the fit so far puts its aim. A short one aims at a higher error, at which
    it can expect to see some.
    """
    curve, end = Curve(rate, setting.tests), judge.spent + effort
    hazard, weight, current = -math.log1p(-rate), 1.0, setting
    for ratio in cycle(_HAZARD_RATIOS):
        left = max((end - judge.spent) / weight, least - curve.trials)
        trials = math.ceil(min(max(_FIRST_BATCH, _GROWTH * curve.trials), left))
        if trials < 1:
            break
        ratio = max(ratio, 1 / max(_FIRST_BATCH, _GROWTH * curve.trials) / hazard)
        if curve.trials:
            current = _next_setting(space, curve, setting, ratio) or current
        # A batch that is far off its aim has said so after a few errors.
        enough = 2 + math.ceil(2 * trials * hazard * ratio)
        (result,) = judge.run([current.case], judge.fresh_seed(), trials, enough)
        if judge.was_cut_short(result):
            break
        curve.add(current.tests, result.tally.errors, result.tally.trials, result.tally.aborted)
        weight = judge.weight(result)
        low, middle, high = curve.crossing()
        narrow = max(high / middle, middle / low) < _CLOSE_ENOUGH
        if (narrow and curve.trials * rate >= _FEWEST_ERRORS) or low > _MAX_GROWTH * setting.tests:
            break
    return curve


def measure(
    space: Space, judge: Judge, setting: Setting, effort: float, least: int = 0
) -> Needed | None:
    """What `setting`'s keys need, or None if no size that was tried comes near the target."""
    curve = trace(space, judge, setting, judge.target, effort, least)
    crossing = curve.crossing().clip(max=curve.ceiling)
    if not curve.trials or crossing[1] > 1.5 * curve.sizes[-1]:
        return None
    # Only some sizes can be built, and the answer is the first of them past the crossing.
    low, needed, high = (space.at_least(setting.keys, tests) for tests in crossing)
    if needed is None or needed.tests >= curve.ceiling:
        return None
    return Needed(
        needed,
        (low or needed).tests,
        high.tests if high else max(math.ceil(crossing[2]), needed.tests),
        curve,
    )


def measure_best(
    space: Space, judge: Judge, ranked: Sequence[Setting], effort: float, least: int = 0
) -> Needed | None:
    """What the first of `ranked` needs. If that is more than the starting point took, then the
    starting keys are measured too, and the better of the two stands."""
    best, start = ranked[0], space.start
    found = [measure(space, judge, best, effort, least)]
    worse = found[0] is None or found[0].setting.tests > start.tests
    if worse and any(each.keys == start.keys != best.keys for each in ranked):
        found.append(measure(space, judge, start, effort, least))
    return min(filter(None, found), key=lambda needed: needed.setting.tests, default=None)


def _next_setting(space: Space, curve: Curve, setting: Setting, ratio: float) -> Setting | None:
    """Go out from the sizes tried in growing strides: far too few tests can be very slow."""
    smallest, largest = curve.sizes[0], curve.sizes[-1]
    stride = min(max(largest / smallest, _FIRST_STRIDE), 2)
    tests = min(max(curve.tests_for(ratio), smallest / stride), largest * stride)
    tests = min(tests, 2 * _MAX_GROWTH * setting.tests, math.sqrt(largest * curve.ceiling))
    # Rounding both ways gets trials on each side of a wide step.
    below = space.within(setting.keys, tests) if ratio > 1 and tests <= largest else None
    if below and not curve.always_errs(below.tests):
        return below
    above = space.at_least(setting.keys, tests)
    return above if above and above.tests < curve.ceiling else space.within(setting.keys, largest)
