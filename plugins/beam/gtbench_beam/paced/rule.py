"""The rule of the search `paced`: the tree with the fewest errors for its tests and look-ups.

A trial errs if the search drops a defective, or if the likeliest set is not the true one. The first
is forecast by playing the search's passes in expectation, and the second by tail bounds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import gtbench
from gtbench_beam.levels import MAX_ROUNDS, Integers, level_at, table_of
from gtbench_beam.paced.forecast import Stage, deepest_floor, forecast, nearly_done, usual_floor
from gtbench_beam.paced.search import HEADROOM, LEAP, PLANNED, STEP
from gtbench_beam.rounds import Floats, Round

_ZETAS = (1.0, 1.2, 1.4, 1.7, 2.0, 2.4, 3.0, 4.0)
_USUAL_ZETA = 1.4  # Leaves about half of the tests without a defective.
_DENSE = 64  # With no more items per defective than this, testing them singly may be cheaper.
_NEEDY = 30  # Each 1% of tests that a budget lacks makes look-ups about so many % cheaper,
_SHORTEST = 1.15  # up to this ratio of the tests wanted to the budget.
_HARD = 0.6  # In a hard trial, the tests look as if they held K + this x sqrt(K) defectives.
_PASSES = 30  # The most that are played before the deep one.
_ENOUGH = 0.4  # Where no defective is dropped, finding this share of them exposes the rest.
_POWERS = np.linspace(0.05, 1, 20)  # Those at which Gallager's bound is tried.
_SLACK = 0.4  # The true chance of an exchange is about this share of that bound.
# Directions in which to change a shape: each of its numbers alone, and some together.
_MOVES = np.vstack(
    [
        np.eye(5),
        [[1, 1, 0, 0, 0], [1, 1, 1, 0, 0], [0, 1, 1, 0, 0], [1, 0, 1, 0, 0], [1, 0, 0, 1, 0]],
    ]
)


@dataclass(frozen=True)
class Aim:
    """The `error` to reach for at most `k` of `n` items, under flips at rates `fp` and `fn`.

    The search stops at `cutoff`, or after `limit` look-ups. Short of that, `dear` look-ups are as
    bad as the whole of `error`.
    """

    n: int
    k: int
    fp: float
    fn: float
    error: float
    cutoff: float
    limit: float
    dear: float

    def width(self, zeta: float) -> int:
        return min(max(math.ceil(zeta * self.k), 2), self.n)

    def round(self, width: int) -> Round:
        return Round(self.k, width, self.fp, self.fn, shared=width < self.n)


class Tree(NamedTuple):
    """A layout, its forecast `errors`, and its `cost`: those plus the price of its look-ups."""

    cost: float
    errors: float
    width: int
    bits: tuple[int, ...]
    rounds: tuple[int, ...]

    @property
    def tests(self) -> int:
        return self.width * sum(self.rounds)


def tree_within(aim: Aim, budget: int, width: int | None = None) -> Tree:
    """The best tree of at most `budget` tests, in rounds of this `width` if one is given.

    Otherwise the rounds are about as wide as those of the smallest tree, and fill the budget.
    """
    smallest = smallest_tree(aim, width)
    if width:
        narrowest = width
    elif smallest.width == aim.n:
        narrowest = aim.n if aim.n <= budget else aim.width(_USUAL_ZETA)
    else:
        narrowest = math.ceil(smallest.width * (1 - 0.5 / sum(smallest.rounds)))
    total = min(max(budget // narrowest, 1), MAX_ROUNDS)
    width = width or min(budget // total, aim.n)
    # The shorter of tests it is, the more look-ups a tree may spend to make up for them.
    shortfall = min(max(smallest.tests / (width * total), 1), _SHORTEST)
    return best_tree(replace(aim, dear=aim.dear * shortfall**_NEEDY), width, total)


@lru_cache(maxsize=256)
def smallest_tree(aim: Aim, width: int | None = None) -> Tree:
    """The tree with the fewest tests that meets the aim, or else the one that comes nearest."""
    if width:
        return _fewest_rounds(aim, width)

    def rank(tree: Tree) -> tuple[float, float]:
        # A tree that beats the aim has part of a round to spare.
        spare = min(tree.width, 2 * aim.k) * min(math.log(aim.error / (tree.errors + 1e-300)), 1)
        return max(tree.errors, aim.error), tree.tests - spare

    widths = sorted({aim.width(zeta) for zeta in _ZETAS})
    start = widths.index(aim.width(_USUAL_ZETA))
    best = _fewest_rounds(aim, widths[start])
    for onward in (widths[start + 1 :], widths[:start][::-1]):
        for each in onward:
            other = _fewest_rounds(aim, each, best.tests)
            if rank(other) < rank(best):
                best = other
            elif best.errors <= aim.error:
                break
        if best.width != widths[start]:
            break
    if aim.n <= _DENSE * aim.k:
        best = min(best, _fewest_rounds(aim, aim.n), key=rank)
    return best


def _fewest_rounds(aim: Aim, width: int, guess: int | None = None) -> Tree:
    """Bisect on the rounds. Reading the outcomes may take at most half of the look-ups."""
    most = int(min(max(aim.limit / 2 // width, 1), MAX_ROUNDS))
    # Start above the rounds that would be too few even for a tree of one level.
    ladder = np.unique(np.geomspace(1, most, 100).round())
    low = int(ladder[:-1][_misjudged(aim, width, ladder[:-1]).sum(0) > aim.error].max(initial=0))
    high, tried = min(max(low + 1, (guess or 0) // width), most), []
    while (tree := best_tree(aim, width, high)).errors > aim.error:
        tried.append(tree)
        if high == most or (len(tried) > 1 and tried[-2].cost <= min(tree.cost, 0.5)):
            return min(tried)
        low, high = high, min(high + 1 + high * len(tried) // 8, most)
    while high - low > 1 + high // 100:
        middle = (low + high) // 2
        if (other := best_tree(aim, width, middle)).errors <= aim.error:
            tree, high = other, middle
        else:
            low = middle
    return tree


@lru_cache(maxsize=4096)
def best_tree(aim: Aim, width: int, total: int) -> Tree:
    """The best way found to share `total` rounds of `width` tests among the bits of an index."""
    depth, top = (aim.n - 1).bit_length(), (aim.k - 1).bit_length()
    counts = np.unique(np.geomspace(1, total, 64).round())
    log_risks = np.log(_misjudged(aim, width, counts) + 1e-300)
    risks = np.exp([np.interp(np.arange(total + 1), counts, row) for row in log_risks])
    start = Stage(0.0, aim.k + _HARD * aim.k**0.5, aim.k / aim.n, aim.fp, aim.fn)

    @cache
    def rated(before: tuple[int, ...]) -> Tree:
        """The tree that has `before[b]` of its rounds before bit b, and the rest after it."""
        cuts = [bit for bit in range(1, depth) if before[bit] > before[bit - 1]]
        bits, rounds = _gaps(cuts, depth), _gaps([before[bit] for bit in cuts], total)
        table = table_of(0, aim.n, bits, rounds, width)
        lost, lookups = _play(table, start, aim.limit - width * total, aim.cutoff)
        errors = lost + float(risks[np.arange(len(before)), total - np.array(before)].sum())
        return Tree(errors + aim.error * lookups / aim.dear, errors, width, bits, rounds)

    def shaped(shape: Floats) -> Tree:
        """The tree that gives the share `upper` of its rounds to the bits `first` to `last`.

        The first of those bits takes the share `lead` of them. The others take even parts of the
        rest, or with a `bend` above 0 rising parts.
        """
        first, last, upper, lead, bend = shape
        along = ((np.arange(1, depth) - first + 1) / max(min(last, depth) - first, 1)).clip(0, 1)
        share = np.where(along > 0, lead + (1 - lead) * along ** math.exp(bend), 0).clip(0, 1)
        before = np.rint(share * min(max(upper * total, 0), total - 1)).astype(int)
        return rated((0, *before.tolist()))

    flat = rated((0,) * max(depth, 1))
    if width >= aim.n or depth < 2:
        return flat
    starts = [
        np.array([min(top + lead, depth - 1), depth - early, upper, 0.1, 0])
        for lead, early in ((1, 0), (4, 0), (4, 3), (7, 5))
        for upper in (0.45, 0.6, 0.75)
    ]
    steps = np.array([2, 2, max(0.05, 2 / total), 0.08, 0.25])
    return min(flat, _climb(shaped, min(starts, key=shaped), steps))


def _gaps(cuts: list[int], end: int) -> tuple[int, ...]:
    """The lengths of the pieces that `cuts` make of the range from 0 to `end`."""
    return tuple(high - low for low, high in pairwise([0, *cuts, end]))


def _climb(tree_at: Callable[[Floats], Tree], point: Floats, steps: Floats) -> Tree:
    """A pattern search: move along one axis while that helps, and then halve the steps."""
    best = tree_at(point)
    for scale in (1, 0.5):
        moves, before = np.concatenate([_MOVES, -_MOVES]) * steps * scale, math.inf
        while best.cost < 0.99 * before:
            before = best.cost
            for move in moves:
                while (tree := tree_at(point + move)).cost < best.cost:
                    best, point = tree, point + move
    return best


@gtbench.kernel
def _play(table: Integers, start: Stage, limit: float, cutoff: float) -> tuple[float, float]:
    """The defectives that the search is forecast to lose within `limit`, and its look-ups."""
    _, k, prior, fp, fn = start
    last = level_at(table, len(table) - 1)
    flipped = min(fn * (last.first + last.rounds), 1)  # The chance of any false negative.
    stage, spent, floor = start, 0.0, usual_floor(table, start) / HEADROOM
    for number in range(_PASSES):
        cost, lost, found = forecast(table, stage, floor)
        if number == 0 and flipped < lost < 1:
            # Only a false negative can drop a defective here. The rest is the histogram's blur.
            found *= (1 - flipped) / (1 - lost)
        if spent + cost > PLANNED * limit:
            # Errors are certain. Rank such trees by how far they overspend.
            return stage.unfound * (
                1 + math.log((spent + cost) / max(PLANNED * limit, 1))
            ) + 1, limit
        spent += cost
        unfound = stage.unfound * max(1 - found, 0)
        if number == 0 and k * flipped < cutoff and found > _ENOUGH:
            return k * flipped, spent
        floor /= STEP if found * stage.unfound > 0.5 else LEAP
        stage = Stage(k - unfound, unfound, prior, fp, fn)
        if unfound < 0.5 or nearly_done(stage, last.width):
            break
    stage = Stage(k - stage.unfound, max(stage.unfound, 0.5), prior, fp, fn)
    floor = deepest_floor(table, stage, PLANNED * (limit - spent), cutoff / k)
    cost, lost, _ = forecast(table, stage, floor)
    return k * lost, spent + cost


def _misjudged(aim: Aim, width: int, rounds: Floats) -> Floats:
    """The errors of a decoder that knows all the other defectives: (bits of an index, `rounds`).

    Row b is for two items whose indices first differ in bit b, and whom `rounds` rounds tell apart.
    A clean item may replace a defective or join it, and a defective may pass for a clean item.
    """
    turn, price = aim.round(width), math.log(aim.n / aim.k)
    bit = np.arange(max((aim.n - 1).bit_length(), 1))[:, None]
    rivals = aim.n / 2.0 ** (bit + 1)
    exchanged = (
        _POWERS * np.log(rivals)[..., None] + rounds[..., None] * turn.exchange(_POWERS)
    ).min(-1)
    # The chance that the nearest other defective first differs in this bit.
    nearest = -np.diff(-np.expm1(-(aim.k - 1) / 2.0 ** (bit + 1)), axis=0, prepend=1)
    errors: Floats = aim.k * (
        _SLACK * np.exp(exchanged)
        + nearest * aim.n / aim.k * np.exp(-turn.alarm.surprise(price, rounds))
        + nearest * np.exp(-turn.miss.surprise(-price, rounds))
    )
    return errors
