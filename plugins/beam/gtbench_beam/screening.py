"""Kernels that hash nodes into tests: one finds their tests, and one sifts a level's children."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import gtbench
from gtbench import mix, pick

Integers = NDArray[np.int64]
BLOCK = 512  # Children sifted together: few enough that the scratch arrays stay in cache.
MAX_NODES = 2**24  # More survivors than this count as an exploding search: 2 GB downstream.
_LOW = 2**16 - 1


class Level(NamedTuple):
    """One level as kernels see it. Item x belongs to node x >> `shift`.

    A parent has 2^`bits` children, and the level has `nodes` in all. Its `rounds` rounds of `width`
    tests begin with round `first` of the design.
    """

    key: int
    bits: int
    shift: int
    nodes: int
    first: int
    rounds: int
    width: int


@gtbench.kernel
def slot(level: Level, key: int, node: int) -> int:
    """The place of `node` in the round with this key. Where there is room, nodes never share."""
    return node if level.nodes <= level.width else pick(key, node, level.width)


@gtbench.kernel
def level_at(table: Integers, j: int) -> Level:
    """Level `j` from a table with a row for each level."""
    key, bits, shift, nodes, first, rounds, width = table[j]
    return Level(key, bits, shift, nodes, first, rounds, width)


@gtbench.kernel
def item_tests(table: Integers, items: Integers) -> Integers:
    """The tests of each item at all the levels of a table, int64 (items, rounds)."""
    last = level_at(table, len(table) - 1)
    tests = np.empty((len(items), last.first + last.rounds), np.int64)
    for j in range(len(table)):
        level = level_at(table, j)
        for turn in range(level.first, level.first + level.rounds):
            key = mix(level.key, turn)
            for i in range(len(items)):
                tests[i, turn] = turn * level.width + slot(level, key, items[i] >> level.shift)
    return tests


@gtbench.kernel
def node_tests(level: Level, nodes: Integers) -> Integers:
    """The tests of each node, int64 (nodes, rounds)."""
    keys = np.empty(level.rounds, np.int64)
    for turn in range(level.rounds):
        keys[turn] = mix(level.key, level.first + turn)
    tests = np.empty((len(nodes), level.rounds), np.int64)
    for i in range(len(nodes)):
        node, row = nodes[i], tests[i]
        for turn in range(level.rounds):
            row[turn] = (level.first + turn) * level.width + slot(level, keys[turn], node)
    return tests


@gtbench.kernel
def screen(
    level: Level, outcomes: gtbench.Outcomes, parents: Integers, slacks: Integers, limit: int
) -> tuple[Integers, Integers, int]:
    """The children with no more negative tests than their parent's slack, in order.

    Returns them, a state for each (see `unpack`) and the look-ups made. A child is read only until
    it fails, and not at all if the slack is negative. Returns early once past `limit`.
    """
    found, marks = np.empty(4 * BLOCK, np.int64), np.empty(4 * BLOCK, np.int64)
    tests = np.empty(BLOCK, np.uint32)
    size = lookups = parent = done = 0
    while parent < len(parents) and lookups <= limit:
        if size > MAX_NODES:
            return found[:0], marks[:0], limit + 1
        if size + BLOCK > len(found):
            found, marks = doubled(found), doubled(marks)
        live, states = found[size:], marks[size:]
        filled, safe = 0, level.rounds
        while parent < len(parents) and filled < BLOCK:
            eldest, slack = parents[parent] << level.bits, slacks[parent]
            family = min(1 << level.bits, level.nodes - eldest) if slack >= 0 else 0
            taken = min(family - done, BLOCK - filled)
            for i in range(taken):
                place = np.uint64(filled + i)
                live[place], states[place] = eldest + done + i, (parent << 16) + slack + 1
            safe = min(safe, slack) if taken else safe
            filled, done = filled + taken, done + taken
            if done == family:
                parent, done = parent + 1, 0
        kept, made = _sift(level, outcomes, live, states, tests, filled, safe)
        size, lookups = size + kept, lookups + made
    return found[:size], marks[:size], lookups


def unpack(states: Integers) -> tuple[Integers, Integers]:
    """Each child's place in `parents`, and the slack that it has left."""
    return states >> 16, (states & _LOW) - 1


@gtbench.kernel
def _sift(
    level: Level,
    outcomes: gtbench.Outcomes,
    live: Integers,
    states: Integers,
    tests: NDArray[np.uint32],
    size: int,
    safe: int,
) -> tuple[int, int]:
    """Move those of `live[:size]` that pass to the front. None can fail in its first `safe` rounds.

    A round at a time and without branches, so that hashing vectorises.
    """
    lookups = 0
    for turn in range(level.rounds):
        key = mix(level.key, level.first + turn)
        row = outcomes[(level.first + turn) * level.width :]
        for i in range(size):
            tests[i] = slot(level, key, live[i])
        lookups += size
        if turn < safe:
            for i in range(size):
                states[i] += row[tests[i]] - 1
            continue
        kept = np.uint64(0)
        for i in range(size):
            state = states[i] + row[tests[i]] - 1
            live[kept], states[kept] = live[i], state
            kept += np.uint64(state & _LOW != 0)
        size = int(np.int64(kept))
        if size == 0:
            break
    return size, lookups


@gtbench.kernel
def doubled(values: NDArray[Any]) -> NDArray[Any]:
    """`values` at the front of an array twice as long."""
    grown = np.empty(2 * len(values), values.dtype)
    for i in range(len(values)):
        grown[i] = values[i]
    return grown
