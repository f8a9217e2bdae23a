"""Read a pooling design: choose among the ways in which a file can be read, or ask."""

import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gtbench.errors import unknown
from gtbench.pooling import arrays, cells, lists, table, worklist
from gtbench.pooling.grid import Axis, Grid, Pooling, as_fixed
from gtbench.pooling.headings import OTHER, Side, is_total
from gtbench.pooling.records import Given, Records, Selection
from gtbench.pooling.source import MAX_PAIRS, MAX_SIDE, Source, some
from gtbench.pooling.words import natural, style

LAYOUTS = ("table", "pairs", "lists", "named-lists")
# Whether the outcomes of a run can be those of these pools.
Fits = Callable[[Axis], bool]


class Reading(NamedTuple):
    """One way to read a file: a grid, what its rows are, and so which axis is which."""

    grid: Grid
    rows: Side
    pools: Axis
    samples: Axis


def read_matrix(
    path: str | os.PathLike[str],
    *,
    layout: str | None = None,
    rows: str | None = None,
    first: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    column: Given = None,
    where: Given = None,
    without: Given = None,
    fits: Fits = lambda pools: False,
    taken: Selection | None = None,
) -> Pooling:
    """The design in a file of any supported format. Whatever it had to assume is a warning.

    The options are those of the command line. Of a run's outcomes, `fits` brings in the evidence,
    and `taken` the options that they have used.
    """
    layout = _option("--layout", layout, LAYOUTS)
    rows = _option("--rows", rows, tuple(OTHER))
    first = int(start) if (start := _option("--first", first, ("0", "1"))) else None
    source, given = Source(path), Selection.of(column, where, without, taken)
    readings = []
    for grid in _read_grids(source, layout, encoding, sheet, given):
        source.check_count(max(grid.rows.size, grid.columns.size), "samples or pools", MAX_SIDE)
        if not grid.rows.size or not grid.columns.size:
            raise source.error("no sample is in any pool")
        axes = {"pools": (grid.rows, grid.columns), "samples": (grid.columns, grid.rows)}
        sides = sorted(OTHER, reverse=grid.layout.endswith("lists"))  # The usual side first.
        readings += [Reading(grid, x, *axes[x]) for x in sides if (rows or grid.stated or x) == x]
    reading = _choose(source, readings, first, fits)
    pools = _settle_pools(source, reading.pools, first, fits)
    omitted = pools.find(given.without)
    if None in omitted or len(set(omitted)) == pools.size:
        raise source.error(f"--without {some(given.without)} must be some of {some(pools.labels)}")
    kept = np.setdiff1d(range(pools.size), np.array(omitted, np.int64))
    fixed, samples = as_fixed(pools, reading.samples, kept), reading.samples.labels
    if unused := [samples[i] for i in np.flatnonzero(fixed.columns.weights == 0)]:
        source.note(f"samples in no pool, of which the outcomes say nothing: {some(unused)}")
    if unused := [pools.labels[i] for i in np.setdiff1d(kept, pools.indices)]:
        source.note(f"pools with no sample: {some(unused)}")
    source.warn()
    account = source.account or f"{reading.grid.layout}, with {reading.rows} down"
    return Pooling(fixed, tuple(pools.labels[i] for i in kept), samples, pools, account)


def _option(name: str, given: object, choices: tuple[str, ...]) -> str | None:
    text = None if given is None else str(given).strip().lower()
    if text is not None and text not in choices:
        raise unknown("value", text, choices, f" for {name}")
    return text


def _read_grids(
    source: Source, layout: str | None, encoding: str | None, sheet: str | None, given: Selection
) -> list[Grid]:
    if found := arrays.read_array(source, sheet, "--sheet") or arrays.read_market(source, encoding):
        if layout not in (None, "table"):
            raise source.error(f"an array is always a 0/1 table, so --layout {layout} can't apply")
        given.require(source, [])
        return [arrays.as_grid(source, *found)]
    page = cells.read_sheet(source, encoding, sheet, "--sheet")
    rows = page.filled()
    if len(rows) > 1 and is_total(rows[-1].cells[0]):
        rows.pop()
    top, sure = worklist.find_header(rows, given)
    digits = cells.unpack_digits(rows)
    if layout == "table" or (not layout and not sure and table.looks_like_table(digits)):
        return [table.read_table(source, digits, page, given)]
    # Refuse before the slow work. The cells that hold no pair are a name, or under the header.
    spare = 1 if top is None else len(rows[top].cells)
    source.check_count(sum(max(len(row.cells) - spare, 0) for row in rows), "pairs", MAX_PAIRS)
    if top is not None:
        return [worklist.read_worklist(Records(source, rows[top].cells, rows[top + 1 :], given))]
    given.require(source, [])
    return lists.read_bare(source, rows, layout)


def _choose(source: Source, readings: list[Reading], first: int | None, fits: Fits) -> Reading:
    """Narrow the readings by each piece of evidence in turn, the strongest first."""

    def fits_outcomes(reading: Reading) -> bool:
        return any(map(fits, _numberings(reading.pools, first)))

    def saves_tests(reading: Reading) -> bool:
        # A line for each pool is too unusual to assume from the shape alone.
        per_pool = reading.grid.layout.endswith("lists") and reading.rows == "pools"
        return reading.pools.size < reading.samples.size and not per_pool

    def options(reading: Reading) -> str:
        layout = f"--layout {reading.grid.layout} " * (readings[0].grid is not readings[-1].grid)
        size = f"{reading.samples.size:,} samples in {reading.pools.size:,} pools"
        return f"{layout}--rows {reading.rows} for {size}"

    left, decisive = readings, None
    for evidence in fits_outcomes, lambda reading: reading.grid.hinted == reading.rows, saves_tests:
        if len(left) > 1:
            left, decisive = [reading for reading in left if evidence(reading)] or left, evidence
    if len(left) > 1:
        what = "layout" if len({reading.grid.layout for reading in left}) > 1 else "orientation"
        raise source.error(f"the {what} is ambiguous; give {', or '.join(map(options, left))}")
    (chosen,) = left
    by_shape = decisive is saves_tests and chosen is not readings[0]
    if by_shape or (decisive and chosen.pools.size > chosen.samples.size):
        source.note(f"read as with {options(chosen)}")
    return chosen


def _numberings(pools: Axis, first: int | None) -> list[Axis]:
    """The pools that a list may mean, the likeliest first: its numbers may skip unused pools."""
    plain = Axis(pools.size, pools.indices, pools.names)
    if not (pools.listed and all(map(str.isdecimal, pools.labels))):
        return [plain]
    low, high = int(pools.labels[0]), int(pools.labels[-1])
    if first is not None:
        return [pools.arranged(range(first, high + 1))] if first <= low <= high <= MAX_SIDE else []
    gaps = low <= 1 and pools.size < high + 1 - low <= min(2 * pools.size, MAX_SIDE)
    return [pools.arranged(range(low, high + 1)), plain] if gaps else [plain]


def _settle_pools(source: Source, pools: Axis, first: int | None, fits: Fits) -> Axis:
    """Put listed pools in the order that outcomes without names come in."""
    if not pools.listed:
        return pools
    if not all(map(str.isdecimal, pools.labels)):
        names = tuple(sorted(pools.labels, key=natural))
        # They stay `listed` if the natural order is only a guess.
        return pools.arranged(names, names != pools.labels and len(set(map(style, names))) > 1)
    low, high = int(pools.labels[0]), int(pools.labels[-1])
    if not (choices := _numberings(pools, first)):
        span = f"{first} to at most {MAX_SIDE:,}, but these run from {low} to {high}"
        raise source.error(f"with --first {first}, pools run from {span}")
    if any(map(fits, choices)) or high >= MAX_SIDE:
        return next(filter(fits, choices), choices[0])
    # The outcomes may also count an unused pool at either end.
    starts = [start for start in (0, 1) if start <= low and first in (start, None)]
    wider = [pools.arranged(range(start, high + end)) for start in starts for end in (1, 2)]
    if (wider := list(filter(fits, wider))) and first is None:
        has = f"it uses pools {low} to {high}, but there are {wider[0].size} outcomes"
        advice = " or ".join(f"--first {axis.labels[0]}" for axis in wider)
        raise source.error(f"the numbering is ambiguous: {has}; if a pool is unused, give {advice}")
    return (wider or choices)[0]
