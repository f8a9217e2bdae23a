"""The rule that gives a scheme its trials."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from support import registry

from gtbench.leaderboard.effort import Effort
from gtbench.leaderboard.entering import plan_entrant
from gtbench.results.tally import Tally
from gtbench.tuning.space import Space


@pytest.mark.parametrize(
    ("size", "uncounted", "limited"), [("large", 1, True), ("small", 1, False), ("large", 0, False)]
)
def test_only_a_solver_with_a_large_program_is_kept_from_fewer_tests(size, uncounted, limited):
    entrant = plan_entrant("lp", size, "noiseless", registry())
    point, start = entrant.point, entrant.start
    first = SimpleNamespace(tally=Tally(1, uncounted=uncounted))
    effort = Effort(start, first, lambda tests: replace(point, budget=tests).plan(registry()))
    fewest = effort.fewest_tests
    assert 0.9 * start.design.tests < fewest < start.design.tests if limited else fewest == 0
    space = Space(point, start, registry(), start.max_operations, fewest)
    tests = start.design.tests // 2
    assert (space.within(space.start.keys, tests) is None) == limited
    assert space.at_least(space.start.keys, tests).tests == max(fewest, tests)
