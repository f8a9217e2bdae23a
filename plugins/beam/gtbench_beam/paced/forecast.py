"""What a pass will cost and find, in expectation. The search and the rule both plan by it.

It follows two histograms of log odds down the tree, a round at a time: that of one defective's
node, and that of all the clean nodes. It reads no test.
"""

import math
from typing import NamedTuple

import numpy as np

import gtbench
from gtbench_beam.levels import Integers, Level, level_at
from gtbench_beam.members import PLAIN
from gtbench_beam.propagation import ACTIVE
from gtbench_beam.rounds import Floats

LOWEST = 1e-30  # No floor is lower.
_CELLS = 48  # Of a histogram, which starts at the floor.
_PADDING = _CELLS + 1  # Empty cells on each side of a histogram, for the longest move.
_STRIDE = 2.0  # The least gap, in nats, between a step down and a step up.
_TOP = 8  # Log odds above this count as this.
_FAINTEST = -2  # The log odds at which belief propagation can still pick out a defective.
_WEIGHING = 6  # How often a doubtful item's tests are read after the pass that finds it.


class Stage(NamedTuple):
    """How far a search has come: it has `members`, and `unfound` defectives are left.

    An item has the `prior` odds of being one, and flips have the rates `fp` and `fn`.
    """

    members: float
    unfound: float
    prior: float
    fp: float
    fn: float


@gtbench.kernel
def ceiling(stage: Stage) -> float:
    """The most odds that a node hands on to its children, beyond its prior odds.

    A high ceiling lets a defective save up for a run of bad luck, but the clean nodes that branch
    off from it start as high. That costs little once few defectives are unfound.
    """
    return 1 + 2 * stage.members / (1 + stage.unfound)


@gtbench.kernel
def nearly_done(stage: Stage, width: int) -> bool:
    """Whether the unfound defectives make fewer free tests positive than noise does."""
    return stage.unfound < 0.8 * stage.fp * width


@gtbench.kernel
def chances(level: Level, stage: Stage) -> tuple[float, float, float]:
    """For a clean node's test: P(no member in it), and then P(negative) and P(positive)."""
    free = empty = 1.0
    if level.nodes > level.width:
        known = _occupied(level.nodes, stage.members)
        others = _occupied(level.nodes, stage.members + stage.unfound) - known
        free, empty = (1 - 1 / level.width) ** known, (1 - 1 / level.width) ** others
    negative = empty * (1 - stage.fp) + (1 - empty) * stage.fn
    return free, max(negative, 1e-12), max(1 - negative, 1e-12)


@gtbench.kernel
def factors_at(table: Integers, stage: Stage) -> Floats:
    """What a test multiplies a node's odds by, for each level and each mark of a roster."""
    factors = np.ones((len(table), 4))
    for j in range(len(table)):
        _, negative, positive = chances(level_at(table, j), stage)
        factors[j, 0], factors[j, 1] = max(stage.fn, 1e-12) / negative, (1 - stage.fn) / positive
    return factors


@gtbench.kernel
def usual_floor(table: Integers, stage: Stage) -> float:
    """The lowest odds on the way of a defective whose tests give just their mean evidence."""
    factors, top = factors_at(table, stage), level_at(table, 0)
    height = math.log(stage.prior) + (top.shift + top.bits) * math.log(2)
    lowest = 0.0
    for j in range(len(table)):
        level = level_at(table, j)
        most = math.log1p(stage.prior * 2.0 ** (level.shift + level.bits))
        height = min(height, most) - level.bits * math.log(2)
        lowest = min(lowest, height)
        mean = stage.fn * math.log(factors[j, 0]) + (1 - stage.fn) * math.log(factors[j, 1])
        height += level.rounds * chances(level, stage)[0] * mean
    return max(math.exp(lowest), LOWEST)


@gtbench.kernel
def forecast(table: Integers, stage: Stage, floor: float) -> tuple[float, float, float]:
    """A pass's look-ups, the chance that it drops a given defective, and that it finds it."""
    bottom, factors = math.log(floor), factors_at(table, stage)
    cell = (_TOP - bottom) / _CELLS
    # Row 0 is the defective and row 1 the clean nodes. Column 0 gathers what is dropped.
    now, then = np.zeros((2, _CELLS + 1)), np.zeros((2, _CELLS + 1))
    padded = np.zeros(_CELLS + 2 * _PADDING)
    lookups = lost = 0.0
    shared, rounds = 1.0, 0  # The chance that the defective is still in a node with a member.
    for j in range(len(table)):
        level = level_at(table, j)
        fan, expected = 2.0**level.bits, stage.prior * 2.0**level.shift
        most = (math.log(ceiling(stage) + expected * fan) - bottom) / cell + 0.5
        for i in range(1, _CELLS + 1):
            place = min(i, most) - math.log(fan) / cell
            _put(then[0], place, now[0, i])
            _put(then[1], place, now[1, i] * fan + now[0, i] * stage.unfound * (fan - 1))
        parting = shared - _occupied(level.nodes, stage.members) / level.nodes
        place = (math.log(expected) - bottom) / cell + 0.5
        _put(then[0], place, parting)
        _put(then[1], place, parting * max(level.nodes - stage.unfound, 0))
        shared -= parting
        now, then = then, now
        then[:] = 0

        free, (steps, down, up) = chances(level, stage)[0], _steps(level.rounds, factors[j])
        # The chances of a negative test for which these steps are the log-likelihood ratios.
        clean = math.expm1(up) / (math.exp(up) - math.exp(down)) if up > down else 0.5
        held = clean * math.exp(down)
        lost += now[0, 0]
        for _ in range(steps):
            read = stage.unfound * _read(now[0], padded, free, held, down / cell, up / cell)
            read += _read(now[1], padded, free, clean, down / cell, up / cell)
            lookups += read * level.rounds / steps
            lost += now[0, 0]
        rounds += level.rounds
    found = 0.0
    for i in range(1, _CELLS + 1):
        height = bottom + (i - 0.5) * cell
        found += now[0, i] * min(max((height - _FAINTEST) / 2 + 0.5, 0), 1)
        reads = 1 if height > math.log(PLAIN) else _WEIGHING * (height > math.log(ACTIVE))
        lookups += rounds * reads * (now[0, i] * stage.unfound + now[1, i])
    return lookups, lost, found


@gtbench.kernel
def deepest_floor(table: Integers, stage: Stage, lookups: float, loss: float) -> float:
    """The floor at which a pass drops a defective with chance `loss`, or else takes `lookups`."""
    low, high = math.log(LOWEST), 0.0
    for _ in range(9):
        middle = (low + high) / 2
        cost, lost, _ = forecast(table, stage, math.exp(middle))
        if cost > lookups or lost < loss:
            low = middle
        else:
            high = middle
    return math.exp(high)


@gtbench.kernel
def _occupied(nodes: int, items: float) -> float:
    """How many of `nodes` hold at least one of so many random items."""
    return -nodes * math.expm1(-items / nodes)


@gtbench.kernel
def _steps(rounds: int, factors: Floats) -> tuple[int, float, float]:
    """How many steps stand for `rounds`, and how far one moves the log odds down or up.

    Under heavy noise a round moves them too little for a histogram, so several make one step.
    """
    down, up = math.log(factors[0]), math.log(factors[1])
    steps = max(math.ceil(rounds * min((up - down) / _STRIDE, 1) ** 2), 1)
    return steps, down * math.sqrt(rounds / steps), up * math.sqrt(rounds / steps)


@gtbench.kernel
def _read(
    histogram: Floats, padded: Floats, free: float, negative: float, down: float, up: float
) -> float:
    """Move `histogram` on by one test, and return the nodes that were read. `padded` is scratch."""
    total = histogram[0] = 0.0
    for i in range(1, _CELLS + 1):
        total += histogram[i]
        padded[_PADDING + i] = histogram[i]
        histogram[i] *= 1 - free
    _add_moved(histogram, padded, down, free * negative)
    _add_moved(histogram, padded, up, free * (1 - negative))
    return total


@gtbench.kernel
def _add_moved(histogram: Floats, padded: Floats, cells: float, share: float) -> None:
    """Add `share` of the `padded` histogram, moved up by `cells`. What leaves an end stays there.

    Each cell draws from two others. Unlike `_put`, such a loop can be vectorised.
    """
    cells = min(max(cells, -_CELLS), _CELLS)
    whole = math.floor(cells)
    far = share * (cells - whole)

    def arriving(i: int) -> float:
        source = _PADDING + i - whole
        return (share - far) * padded[np.uint64(source)] + far * padded[np.uint64(source - 1)]

    for i in range(_CELLS):
        histogram[i] += arriving(i)
    for i in range(whole + 1, 0):
        histogram[0] += arriving(i)
    for i in range(_CELLS, _CELLS + whole + 2):
        histogram[_CELLS] += arriving(i)


@gtbench.kernel
def _put(histogram: Floats, place: float, amount: float) -> None:
    """Share `amount` between the two cells around `place`."""
    place = min(max(place, 0.0), _CELLS - 1e-9)
    below = int(place)
    histogram[np.uint64(below)] += amount * (below + 1 - place)
    histogram[np.uint64(below + 1)] += amount * (place - below)
