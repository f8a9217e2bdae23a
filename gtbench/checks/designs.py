"""Checks of a design, fitted and keyed."""

import secrets

import numpy as np

from gtbench.builtin.tree import Tree
from gtbench.checks.broken import require
from gtbench.checks.samplers import samples_its_survivors
from gtbench.checks.traces import require_no_trace
from gtbench.kernels.tree import item_tests
from gtbench.model.columns import Columns, Items
from gtbench.model.decoder import read_only
from gtbench.model.design import Design


def lists_of(design: Design, items: Items) -> list[list[int]]:
    columns = design.columns(items)
    return [sorted(tests.tolist()) for tests in np.split(columns.tests, columns.starts[1:-1])]


def keeps_no_trace(design: Design) -> None:
    """keeps no trace of the items asked for"""
    unused = design.replace(key=secrets.randbits(63))  # A used key's memo may be full already.
    items = np.arange(design.problem.n)
    require_no_trace(unused, lambda copy, turn: copy.columns(items[turn::100].copy()))


def well_formed(design: Design) -> None:
    """gives one column for each item asked"""
    for items in (np.arange(design.problem.n), np.arange(0)):
        columns = design.columns(items)
        require(isinstance(columns, Columns), "`columns` must return a gtbench.Columns")
        arrays = (columns.items, columns.starts, columns.tests)
        require(
            all(a.dtype == np.int64 and a.ndim == 1 for a in arrays)
            and np.array_equal(columns.items, items)
            and len(columns.starts) == len(items) + 1
            and (columns.starts[0], columns.starts[-1]) == (0, len(columns.tests)),
            "the columns' arrays don't fit the items; build them with Columns.from_table",
        )


def in_range(design: Design) -> None:
    """test indices are in range"""
    for item, tests in enumerate(lists_of(design, np.arange(design.problem.n))):
        for test in tests[:1] + tests[-1:]:
            require(
                0 <= test < design.tests,
                f"item {item} is in test {test}; keep tests from 0 to self.tests - 1 = "
                f"{design.tests - 1}, or set `tests` in `fit`",
            )
        require(
            len(set(tests)) == len(tests),
            f"item {item} is listed twice in one test; Columns.from_table removes repeats",
        )
        require(
            len(tests) <= (design.max_weight or design.tests),
            f"item {item} is in {len(tests)} tests; raise `max_weight` from {design.max_weight}",
        )


def repeatable(design: Design) -> None:
    """the same seed gives the same columns"""
    items = np.arange(design.problem.n)
    whole = lists_of(design, items)
    require(
        whole == lists_of(design.replace(), items),
        "two copies with one key gave different columns; draw all randomness from self.key",
    )
    require(
        whole[::-7] == lists_of(design, items[::-7].copy()),
        "a column depends on which other items are asked for; hash each item with gtbench.pick",
    )


def screens_its_columns(design: Design) -> None:
    """`screen` agrees with the columns"""
    columns = design.columns(np.arange(design.problem.n))
    rng = np.random.default_rng(0)
    for slack in (0, 2):
        outcomes = read_only(rng.random(design.tests) * columns.weights.mean() > slack + 1)
        negatives = columns.sum_per_item(~outcomes[columns.tests])
        expected = {item: int(count) for item, count in enumerate(negatives) if count <= slack}
        found = {
            int(item): int(count)
            for items, counts, _ in design.screen(outcomes, slack)
            for item, count in zip(items, counts, strict=True)
        }
        require(
            found == expected, f"at slack {slack} it keeps other items; mend or remove `screen`"
        )


def nodes_agree(design: Design) -> None:
    """a tree's nodes agree with its items' columns"""
    if isinstance(design, Tree):
        items, shape = np.arange(design.problem.n), design.shape
        end = (shape.last - shape.top) * shape.repeats * shape.width
        for item, tests in enumerate(lists_of(design, items)):
            require(
                [t for t in tests if t < end]
                == item_tests(shape, items[item : item + 1])[0].tolist(),
                f"item {item} is not in exactly the tests of its nodes; keep the columns of Tree "
                f"for tests below {end}, and put your own after them",
            )


CHECKS = (
    keeps_no_trace,
    well_formed,
    in_range,
    repeatable,
    screens_its_columns,
    samples_its_survivors,
    nodes_agree,
)
