"""Kernels that hash the tree's nodes into tests, many in step so that the hashing vectorises."""

from typing import NamedTuple

import numpy as np
from numba import carray

from gtbench.kernels.arrays import Booleans, Integers
from gtbench.kernels.compiler import kernel
from gtbench.kernels.hashing import mix, pick
from gtbench.kernels.vectors import BLOCK, find_places, stack_block


class TreeShape(NamedTuple):
    """A tree as kernels see it.

    Levels `top` + 1 to `bottom` branch, and the chain runs on to level `last`. Each has `repeats`
    rounds of `width` tests. Item x belongs to node x >> max(bottom - level, 0).
    """

    key: int
    n: int
    top: int
    bottom: int
    last: int
    repeats: int
    width: int


@kernel
def item_tests(tree: TreeShape, items: Integers) -> Integers:
    """The tests of each item, int64 (items, rounds)."""
    rounds = (tree.last - tree.top) * tree.repeats
    keys, shifts = np.empty(rounds, np.int64), np.empty(rounds, np.int64)
    for turn in range(rounds):
        keys[turn] = mix(tree.key, turn)
        shifts[turn] = max(tree.bottom - (tree.top + 1 + turn // tree.repeats), 0)
    tests = np.empty((len(items), rounds), np.int64)
    for i in range(len(items)):
        item, row = items[i], tests[i]
        for turn in range(rounds):
            row[turn] = turn * tree.width + pick(keys[turn], item >> shifts[turn], tree.width)
    return tests


@kernel
def count_positives(tree: TreeShape, outcomes: Booleans, level: int, nodes: Integers) -> Integers:
    """How many of its `repeats` tests are positive, for each node of `level`."""
    if not tree.top < level <= tree.last:
        raise IndexError("only levels top + 1 to last of a tree have tests")
    positives, tests = np.zeros(len(nodes), np.int64), np.empty(len(nodes), np.uint32)
    first = (level - tree.top - 1) * tree.repeats
    for number in range(first, first + tree.repeats):
        key, row = mix(tree.key, number), outcomes[number * tree.width :]
        for i in range(len(nodes)):
            tests[i] = pick(key, nodes[i], tree.width)
        for i in range(len(nodes)):
            positives[i] += row[tests[i]]
    return positives


@kernel
def label_nodes(
    tree: TreeShape, outcomes: Booleans, level: int, nodes: Integers, quorum: int
) -> tuple[Booleans, int]:
    """Whether each node of `level` has at least `quorum` positive tests, and the look-ups made.

    A node's tests are read in round order, and only until its label is decided.
    """
    if not tree.top < level <= tree.last:
        raise IndexError("only levels top + 1 to last of a tree have tests")
    if not 1 <= quorum <= tree.repeats:
        raise ValueError("a label's quorum must be from 1 to the tree's repeats")
    labels = np.empty(len(nodes), np.bool_)
    lookups = 0
    for start in range(0, len(nodes), BLOCK):
        lookups += _label_block(
            tree, outcomes, level, nodes[start : start + BLOCK], quorum, labels[start:]
        )
    return labels, lookups


@kernel
def _label_block(
    tree: TreeShape, outcomes: Booleans, level: int, nodes: Integers, quorum: int, labels: Booleans
) -> int:
    """Write the labels of at most `BLOCK` nodes, a round at a time. Returns the look-ups made."""
    # By place in the block: the positive tests still needed less one, and whether that is open.
    short, undecided = carray(stack_block(np.int16), BLOCK), carray(stack_block(np.bool_), BLOCK)
    # For the open labels: their places, their nodes, and their tests in this round.
    places, live = carray(stack_block(np.uint32), BLOCK), carray(stack_block(np.int64), BLOCK)
    tests = carray(stack_block(np.uint32), BLOCK)
    # Loops run over whole vectors where they can, because a remainder goes one entry at a time.
    count, padded = len(nodes), (len(nodes) + 127) & -128
    for i in range(padded):
        short[i] = (quorum - 1) | -(i >= count)
    for i in range(count):
        live[i] = nodes[i]
    certain = min(quorum, tree.repeats - quorum + 1)  # No label is decided in fewer rounds.
    size, lookups = count, 0
    for turn in range(tree.repeats):
        if turn >= certain:
            for i in range(padded):
                undecided[i] = np.uint16(short[i]) < np.uint16(tree.repeats - turn)
            size = find_places(undecided[: (count + 7) & -8], places)
            if size == 0:
                break
            for i in range(size):
                live[i] = nodes[places[i]]
        number = (level - tree.top - 1) * tree.repeats + turn
        key, row = mix(tree.key, number), outcomes[number * tree.width :]
        for i in range((size + 7) & -8):
            tests[i] = pick(key, live[i], tree.width)
        if turn < certain:
            for i in range(size):
                short[i] -= row[tests[i]]
        else:
            for i in range(size):
                short[places[i]] -= row[tests[i]]
        lookups += size
    for i in range(count):
        labels[i] = short[i] < 0
    return lookups
