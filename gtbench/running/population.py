"""The items of a sampled trial. A clean item is drawn when a screening first lets it through."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtbench.errors import InputError
from gtbench.model.columns import Columns, Items, Outcomes
from gtbench.model.design import Design, Draw
from gtbench.model.limits import MAX_ENTRIES, SEEDS

_MAX_CELLS = 2**24


class Law(NamedTuple):
    """What `Design.sample_survivors` returns."""

    chances: NDArray[np.float64]
    lookups: float
    draw: Draw

    def within(self, allowed: Items) -> NDArray[np.bool_]:
        """Which cells of `chances` pass, if weight w may have `allowed[w]` negative tests."""
        return np.arange(self.chances.shape[1]) <= allowed[:, None]

    def entries(self, allowed: Items) -> float:
        """The mean number of entries that an item adds to the survivors: its label and tests."""
        passing = self.chances.sum(axis=1, where=self.within(allowed))
        return float(passing @ np.arange(1, len(passing) + 1))


def law_of(design: Design, outcomes: Outcomes, slack: int) -> Law:
    """The design's answer for `slack`, once it is seen to be well formed."""
    shape = (design.max_weight or design.tests) + 1, slack + 1
    if math.prod(shape) > _MAX_CELLS:
        raise InputError(
            f"columns of up to {shape[0] - 1:,} tests, with {slack:,} negative ones, "
            "are too large for sampled screening"
        )
    law = Law(*design.sample_survivors(outcomes, slack))
    chances = law.chances
    if chances.shape != shape or not (chances.min() >= 0 and chances.sum() < 1 + 1e-6):
        raise ValueError(
            f"`sample_survivors` of design {design.name!r} must give chances of shape {shape} "
            "that add up to 1 at most"
        )
    return law


class Layer(NamedTuple):
    """The items that one screening was the first to let through, in ascending order.

    Their columns are made anew on each call of `columns`, so a decoder may have them to keep.
    """

    items: Items
    weights: Items
    negatives: Items
    draw: Callable[[Items, Items], Items]
    defectives: Columns

    def columns(self) -> Columns:
        starts = np.concatenate([[0], self.weights.cumsum()])
        tests = self.draw(self.weights, self.negatives)
        if tests.dtype != np.int64 or tests.shape != (starts[-1],):
            raise TypeError(
                f"the `draw` of `sample_survivors` must return int64 ({starts[-1]},), "
                f"not {tests.dtype} {tests.shape}"
            )
        # Drawing for the defectives too, and then writing over that, spares a merge.
        columns = Columns(self.items.copy(), starts, tests)
        places = self.items.searchsorted(self.defectives.items)
        tests[_entries_at(columns, places)] = self.defectives.tests
        return columns


class Population:
    """The defectives, and the clean items drawn so far."""

    def __init__(self, design: Design, outcomes: Outcomes, defectives: Items, secret: int) -> None:
        self.defectives = design.columns(np.sort(defectives))
        self._negatives = self.defectives.sum_per_item(~outcomes[self.defectives.tests])
        self._n, self._rng = design.problem.n, np.random.default_rng(secret)
        self._layers: list[Layer] = []
        self._joined: Columns | None = None
        # For each weight, the most negative tests up to which all items are drawn.
        self._drawn: Items | None = None
        self._undrawn_chance = 1.0

    def survivors(self, law: Law, allowed: Items) -> Columns | None:
        """The items of each weight w in at most `allowed[w]` negative tests. None if too many."""
        if self._drawn is None or (allowed > self._drawn).any():
            self._add_layer(law, allowed)
        parts = [(one, one.negatives <= allowed[one.weights]) for one in self._layers]
        if sum((layer.weights + 1).sum(where=kept) for layer, kept in parts) > MAX_ENTRIES:
            return None
        if len(parts) == 1 and parts[0][1].all():
            return self._layers[0].columns()
        return self.columns(np.sort(np.concatenate([layer.items[kept] for layer, kept in parts])))

    def columns(self, items: Items) -> Columns | None:
        """The columns of `items`, or None if one of them has not been drawn."""
        if self._joined is None:
            none = self.defectives.select(np.zeros(len(self.defectives.items), np.bool_))
            joined = Columns.join([layer.columns() for layer in self._layers] or [none])
            self._joined = _take(joined, joined.items.argsort())
        items = np.asarray(items, np.int64)
        places = _find(self._joined.items, items)
        return None if (places < 0).any() else _take(self._joined, places)

    def _add_layer(self, law: Law, allowed: Items) -> None:
        drawn = np.full(len(allowed), -1) if self._drawn is None else self._drawn
        chances = np.where(law.within(allowed) & ~law.within(drawn), law.chances, 0).ravel()
        chance = float(chances.sum())
        clean = draw_items(self._rng, self._n, chance / max(self._undrawn_chance, chance, 1e-300))
        for taken in self.defectives, *self._layers:
            places = _find(clean, taken.items)
            clean = np.delete(clean, places[places >= 0])
        cells = self._rng.choice(len(chances), len(clean), p=chances / chance) if chance else clean
        weights, negatives = np.divmod(cells, law.chances.shape[1])

        own, against = self.defectives, self._negatives
        new = (drawn[own.weights] < against) & (against <= allowed[own.weights])
        own = own.select(new)
        places = clean.searchsorted(own.items)
        self._layers.append(
            Layer(
                np.insert(clean, places, own.items),
                np.insert(weights, places, own.weights),
                np.insert(negatives, places, against[new]),
                partial(_keyed, law.draw, int(self._rng.integers(SEEDS))),
                own,
            )
        )
        self._drawn, self._joined = np.maximum(drawn, allowed), None
        self._undrawn_chance -= chance


def draw_items(rng: np.random.Generator, n: int, chance: float) -> Items:
    """Each item below `n` with probability `chance`, independently, in ascending order."""
    if chance > 1 / 8:
        return np.flatnonzero(rng.random(n) < chance)
    # The items hit by a Poisson number of uniform throws. A binomial's arithmetic fails at 2^60,
    # and geometric gaps are floats, whose low bits would tell them from the defectives.
    throws = np.sort(rng.integers(n, size=rng.poisson(-n * math.log1p(-chance))))
    return throws[np.diff(throws, prepend=-1) > 0]


def _keyed(draw: Draw, key: int, weights: Items, negatives: Items) -> Items:
    return draw(weights, negatives, key)


def _find(ascending: Items, items: Items) -> Items:
    """The place of each of `items` in `ascending`, or -1."""
    places = ascending.searchsorted(items)
    return np.where(ascending.searchsorted(items, "right") > places, places, -1)


def _entries_at(columns: Columns, places: Items) -> Items:
    """Where in `columns.tests` the columns at `places` lie, one after another."""
    weights = columns.starts[places + 1] - columns.starts[places]
    return (columns.starts[places + 1] - weights.cumsum()).repeat(weights) + np.arange(
        weights.sum()
    )


def _take(columns: Columns, places: Items) -> Columns:
    weights = columns.starts[places + 1] - columns.starts[places]
    starts = np.concatenate([[0], weights.cumsum()])
    return Columns(columns.items[places], starts, columns.tests[_entries_at(columns, places)])
