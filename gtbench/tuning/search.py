"""Tune one point: find good keys, measure the tests that they need, and confirm a row."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from gtbench.builtin.tree_scheme import usual_lookups
from gtbench.discovery.registry import Registry
from gtbench.planning.case import Case
from gtbench.planning.grid import Point
from gtbench.results.result import Result
from gtbench.results.tally import Tally
from gtbench.running.runner import Runner
from gtbench.tuning.judge import CaseFailedError, Judge, errors_allowed
from gtbench.tuning.needed import Needed, measure_best
from gtbench.tuning.races import find_keys
from gtbench.tuning.space import Setting, Space

# The most trials for each job, in lengths of a confirmation.
_SEARCH_EFFORT = 6
_FIT_EFFORT = 8
# The tests of each attempt at confirmation, over those at which the first should just pass.
_MARGINS = (1, 1.015, 1.03, 1.06, 1.12, 1.25, 1.5)
_FURTHEST_GUESS = 1.25
_OPERATIONS_HEADROOM = 4


def tune_point(point: Point, start: Case, registry: Registry, runner: Runner) -> Result:
    """The confirmed winner, or a row that says why there is none. The store lists it."""
    judge = Judge(runner, point)
    try:
        if not (limit := point.max_operations):
            (glance,) = judge.run([start], judge.fresh_seed(), 8)
            limit = default_limit(start, glance.tally, usual_lookups(start.problem))
        space = Space(point, start, registry, limit)
        result = _tune(space, judge, point.goal.trials)
        reached = result is not None
        if result is None:
            result, reached = judge.confirm(replace(start, max_operations=limit))
        verdict = "tuned for" if reached else "no setting reaches"
        terms = f"{judge.target:g} error within {limit:,} operations"
        result = replace(result, remark=f"{verdict} {terms}{judge.caveat}")
    except CaseFailedError as error:
        result = error.result
    runner.store.close_case(result, listed=True)
    return result


def default_limit(start: Case, tally: Tally, least: int) -> int:
    """Without a tight limit the search buys its last few tests with an exploding decoder."""
    if tally.uncounted or not tally.trials:
        return start.max_operations
    usual = max(_OPERATIONS_HEADROOM * tally.operations // tally.trials, least)
    return min(start.max_operations, int(float(f"{usual:.2g}")))


def _tune(space: Space, judge: Judge, trials: int) -> Result | None:
    """Confirm the best keys on more and more tests."""
    passing = max(0.85 * errors_allowed(trials, judge.target), 0.5) / trials
    starts, attempts = [space.start], count()
    # Keys that just reach the target may have a floor that no confirmation passes. Stricter
    # searches then look for others.
    for target in (judge.target, passing / 2, passing / 4):
        ranked = find_keys(space, judge, starts, target, _SEARCH_EFFORT * trials)
        if not ranked:
            break
        starts = ranked[:1]
        if needed := measure_best(space, judge, ranked, _FIT_EFFORT * trials):
            for setting in _to_confirm(space, needed, passing):
                result, confirmed = judge.confirm(setting.case, next(attempts))
                if confirmed:
                    return replace(result, needed=(needed.setting.tests, needed.low, needed.high))
    return None


def _to_confirm(space: Space, needed: Needed, passing: float) -> Iterator[Setting]:
    """The measured keys on ever more tests, from where they should err at the rate `passing`."""
    setting, curve = needed.setting, needed.curve
    likely = curve.tests_for(math.log1p(-passing) / math.log1p(-curve.target))
    likely, least = min(likely, _FURTHEST_GUESS * setting.tests), setting.tests
    for margin in _MARGINS:
        # A design that can't grow gets one attempt, as it is.
        larger = space.at_least(setting.keys, max(margin * likely, least))
        if larger or least == setting.tests:
            yield (larger := larger or setting)
            least = larger.tests + 1
