"""The check of a design's `sample_survivors` against its own columns and screening.

Each comparison is a statistical test that a sound sampler fails less than once in 10,000 times.
"""

import numpy as np
from numpy.typing import NDArray

from gtbench.checks.broken import require
from gtbench.model.columns import Columns, Items, Outcomes
from gtbench.model.decoder import read_only
from gtbench.model.design import Design, offers_sampling
from gtbench.trials.population import Law, law_of

_KEYS = 30
_DEVIATIONS = 6
_PARTS = 8


def samples_its_survivors(design: Design) -> None:
    """`sample_survivors`, if offered, agrees with full screening"""
    if not offers_sampling(type(design)):
        return
    copies = [design.replace(key=key) for key in range(_KEYS)]
    columns = Columns.join([copy.columns(np.arange(design.problem.n)) for copy in copies])
    rng = np.random.default_rng(0)
    for slack in 0, min(2, design.max_weight or design.tests):
        # About a third of the items pass. Later tests are more often negative, to show up a
        # sampler that takes them all to be alike.
        negative = np.linspace(0, 2, design.tests) * (slack + 1) / max(columns.weights.mean(), 2)
        outcomes = read_only(rng.random(design.tests) >= negative)
        negatives = columns.sum_per_item(~outcomes[columns.tests])
        survivors, negatives = columns.select(negatives <= slack), negatives[negatives <= slack]
        law = law_of(design, outcomes, slack)
        _compare_chances(law, survivors.weights, negatives, len(columns.items))
        _compare_lookups(law, copies, outcomes, slack)
        drawn = _drawn(law, outcomes, survivors, negatives)
        again = law_of(copies[-1], outcomes, slack).draw(survivors.weights, negatives, 1)
        require(
            np.array_equal(drawn.tests, again),
            "`draw` gave different columns for one key; take all randomness from its own `key`",
        )
        _compare_columns(survivors, drawn, outcomes)


def _compare_chances(law: Law, weights: Items, negatives: Items, items: int) -> None:
    seen = np.zeros(law.chances.shape)
    np.add.at(seen, (weights, negatives), 1)
    # Cumulative counts reveal a small bias that is lost in the noise of any one cell.
    seen, expected = (table.cumsum(0).cumsum(1) for table in (seen, items * law.chances))
    # Bernstein's inequality, which also holds for cells that are nearly empty.
    allowed = _DEVIATIONS * np.sqrt(expected * (1 - expected / items).clip(0)) + _DEVIATIONS**2 / 3
    w, j = np.unravel_index(np.argmax(abs(seen - expected) / allowed), seen.shape)
    require(
        abs(seen[w, j] - expected[w, j]) <= allowed[w, j],
        f"of {items:,} items, {seen[w, j]:,.0f} are in at most {w} tests and {j} negative ones, "
        f"but `chances` expects {expected[w, j]:,.0f}; a test drawn twice counts once",
    )


def _compare_lookups(law: Law, copies: list[Design], outcomes: Outcomes, slack: int) -> None:
    means = np.array(
        [sum(made for *_, made in copy.screen(outcomes, slack)) / copy.problem.n for copy in copies]
    )
    require(
        abs(means.mean() - law.lookups) <= _DEVIATIONS * means.std(ddof=1) / _KEYS**0.5 + 1e-3,
        f"at slack {slack} `screen` makes {means.mean():.4g} look-ups an item, "
        f"not {law.lookups:.4g}",
    )


def _drawn(law: Law, outcomes: Outcomes, like: Columns, negatives: Items) -> Columns:
    """For each column of `like`, a drawn one with as many tests, and as many negative ones."""
    tests = law.draw(like.weights, negatives, 1)
    require(
        tests.dtype == np.int64
        and tests.shape == like.tests.shape
        and ((tests >= 0) & (tests < len(outcomes))).all(),
        "`draw` must return weights.sum() test indices from 0 to self.tests - 1, as int64",
    )
    drawn = Columns(like.items, like.starts, tests)
    pairs = np.arange(len(like.items)).repeat(like.weights) * len(outcomes) + tests
    require(np.diff(np.sort(pairs)).all(), "`draw` lists a test twice in one column")
    require(
        np.array_equal(drawn.sum_per_item(~outcomes[tests]), negatives),
        "`draw` must give each column exactly the number of negative tests asked for",
    )
    return drawn


def _compare_columns(real: Columns, drawn: Columns, outcomes: Outcomes) -> None:
    for (what, ours), theirs in zip(
        _features(real, outcomes).items(), _features(drawn, outcomes).values(), strict=True
    ):
        # Each difference is as likely to have either sign, if the two laws are the same.
        gaps = (ours - theirs).astype(float)
        require(
            (abs(gaps.sum(axis=1)) <= _DEVIATIONS * np.sqrt((gaps**2).sum(axis=1))).all(),
            f"drawn columns differ from those of `columns` in {what}, "
            "which would tell them from the defectives'",
        )


def _features(columns: Columns, outcomes: Outcomes) -> dict[str, NDArray[np.int64]]:
    """Rows of numbers, one for each column, under the name of what they measure."""
    tests = columns.tests
    turns = np.arange(len(tests)) - columns.starts[:-1].repeat(columns.weights)
    parts = tests * _PARTS // len(outcomes), tests % _PARTS
    counts = np.array([columns.sum_per_item(part == i) for part in parts for i in range(_PARTS)])
    rises = (np.diff(tests, prepend=0) > 0) & (turns > 0)
    order = [columns.sum_per_item(rises), columns.sum_per_item(turns * ~outcomes[tests])]
    return {
        "which tests they hold": counts,
        "which tests they hold together": counts**2,
        "the order of their tests": np.array(order),
    }
