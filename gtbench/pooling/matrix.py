"""Read a pooling design: choose among the ways in which a file can be read, or ask."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gtbench.errors import unknown
from gtbench.pooling import arrays, lists
from gtbench.pooling.cells import read_text, read_workbook, split_text, unpack_digits
from gtbench.pooling.grid import Axis, Grid, Pooling
from gtbench.pooling.selection import Given, Selection
from gtbench.pooling.source import MAX_PAIRS, MAX_SIDE, Source, some
from gtbench.pooling.table import looks_like_table, read_table
from gtbench.pooling.words import OTHER, Side, heading, is_total, natural, style, whole

LAYOUTS = ("table", "pairs", "lists", "named-lists")

# Whether the outcomes of a run can be those of these pools.
Fits = Callable[[Axis], bool]


class Reading(NamedTuple):
    """One way to read a file: a grid, and what its rows are."""

    grid: Grid
    rows: Side

    @property
    def pools(self) -> Axis:
        return self.grid.rows if self.rows == "pools" else self.grid.columns

    @property
    def samples(self) -> Axis:
        return self.grid.columns if self.rows == "pools" else self.grid.rows

    def __str__(self) -> str:
        return f"{self.samples.size:,} samples in {self.pools.size:,} pools"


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
    fits: Fits | None = None,
) -> Pooling:
    """The design in a file of any supported format. Whatever it had to assume is a warning.

    The options are those of the command line. `fits` brings the outcomes in as evidence.
    """
    layout = _option("--layout", layout, LAYOUTS)
    rows = _option("--rows", rows, tuple(OTHER))
    start = _option("--first", first, ("0", "1"))
    first = None if start is None else int(start)
    source = Source(path)
    if any(Selection.of(column, where, without)):
        raise source.error("this reader can't apply --column, --where or --without")
    readings = [
        Reading(grid, side)
        for grid in _read_grids(source, layout, encoding, sheet)
        for side in _sides(grid)
        if (rows or grid.stated) in (side, None)
    ]
    if not readings[0].pools.size or not readings[0].samples.size:
        raise source.error("no sample is in any pool")
    reading = _choose(source, readings, first, fits)
    pools = _settle_pools(source, reading.pools, first, fits)
    if unused := reading.samples.unused():
        source.note(f"samples in no pool, of which the outcomes say nothing: {some(unused)}")
    if unused := pools.unused():
        source.note(f"pools with no sample: {some(unused)}")
    source.warn()
    return Pooling(pools, reading.samples)


def _option(name: str, given: object, choices: tuple[str, ...]) -> str | None:
    if given is None:
        return None
    if (text := str(given).strip().lower()) not in choices:
        raise unknown("value", text, choices, f" for {name}")
    return text


def _read_grids(
    source: Source, layout: str | None, encoding: str | None, sheet: str | None
) -> list[Grid]:
    found = arrays.read_array(source, sheet, "--sheet")
    text = "" if found or source.archive() else read_text(source, encoding)
    if arrays.is_matrix_market(text):
        found = arrays.read_matrix_market(source, text)
    if found:
        if layout not in (None, "table"):
            raise source.error(f"an array is always a 0/1 table, so --layout {layout} can't apply")
        return [arrays.as_grid(source, *found)]
    cells = (
        read_workbook(source, sheet, "--sheet") if source.archive() else split_text(source, text)
    )
    rows = cells.filled()
    if len(rows) > 1 and is_total(rows[-1].cells[0]):
        rows.pop()
    header = lists.find_header(rows)
    if layout in (None, "table"):
        table = unpack_digits(rows)
        both_headed = header and heading(rows[header.position].cells[header.members[0]])
        if layout or (not both_headed and looks_like_table(table)):
            return [read_table(source, table, cells)]
    # Refuse before the slow work. The cells that hold no pair are a name, or under the header.
    spare = len(rows[header.position].cells) if header else 1
    source.check_count(sum(max(len(row.cells) - spare, 0) for row in rows), "pairs", MAX_PAIRS)
    if header:
        return [lists.read_headed(source, rows, header)]
    return lists.read_bare(source, rows, layout)


def _sides(grid: Grid) -> tuple[Side, Side]:
    """What the rows may be, the usual side first."""
    return ("samples", "pools") if grid.layout.endswith("lists") else ("pools", "samples")


def _choose(
    source: Source, readings: list[Reading], first: int | None, fits: Fits | None
) -> Reading:
    """Narrow the readings by each piece of evidence in turn, the strongest first."""

    def fits_outcomes(reading: Reading) -> bool:
        return fits is not None and any(map(fits, _numberings(reading.pools, first)))

    def saves_tests(reading: Reading) -> bool:
        # A line for each pool is too unusual to assume from the shape alone.
        per_pool = reading.grid.layout.endswith("lists") and reading.rows == "pools"
        return reading.pools.size < reading.samples.size and not per_pool

    left, decisive = readings, None
    for evidence in fits_outcomes, lambda reading: reading.grid.hinted == reading.rows, saves_tests:
        if len(left) > 1:
            left, decisive = [reading for reading in left if evidence(reading)] or left, evidence
    several = len({reading.grid.layout for reading in readings}) > 1

    def options(reading: Reading) -> str:
        return f"--layout {reading.grid.layout} " * several + f"--rows {reading.rows}"

    if len(left) > 1:
        what = "layout" if len({reading.grid.layout for reading in left}) > 1 else "orientation"
        choices = ", or ".join(f"{options(reading)} for {reading}" for reading in left)
        raise source.error(f"the {what} is ambiguous; give {choices}")
    (chosen,) = left
    by_shape = decisive is saves_tests and chosen is not readings[0]
    if by_shape or (decisive and chosen.pools.size > chosen.samples.size):
        source.note(f"taken as {chosen}, as with {options(chosen)}")
    return chosen


def _numberings(pools: Axis, first: int | None) -> list[Axis]:
    """The pools that a list may mean, the likeliest first: its numbers may skip unused pools."""
    numbers = [whole(name) for name in pools.names or ()] if pools.listed else [None]
    pools = replace(pools, listed=False)
    if not numbers or numbers[0] is None or numbers[-1] is None or None in numbers:
        return [pools]
    low, high = numbers[0], numbers[-1]
    if first is not None:
        return (
            [_renumber(pools, first, high + 1 - first)] if first <= low <= high <= MAX_SIDE else []
        )
    if low <= 1 and pools.size < high + 1 - low <= min(2 * pools.size, MAX_SIDE):
        return [_renumber(pools, low, high + 1 - low), pools]
    return [pools]


def _renumber(pools: Axis, first: int, size: int) -> Axis:
    places = np.array([int(name) - first for name in pools.labels], np.int64)
    return Axis(size, places[pools.indices], tuple(map(str, range(first, first + size))))


def _settle_pools(source: Source, pools: Axis, first: int | None, fits: Fits | None) -> Axis:
    """Put listed pools in the order that outcomes without names come in."""
    if not pools.listed:
        return pools
    if not all(name.isdecimal() for name in pools.labels):
        return _sorted(pools)
    choices = _numberings(pools, first)
    if not choices:
        raise source.error(
            f"with --first {first}, pools run from {first} to at most {MAX_SIDE:,}, "
            f"but these run from {pools.labels[0]} to {pools.labels[-1]}"
        )
    low, high = int(pools.labels[0]), int(pools.labels[-1])
    if fits and not any(map(fits, choices)) and high < MAX_SIDE:
        # The outcomes may also count an unused pool at either end.
        wider = {
            (start, size): _renumber(pools, start, size)
            for start in ((0, 1) if first is None else (first,))
            for size in (high + 1 - start, high + 2 - start)
            if start <= low
        }
        choices = [axis for axis in wider.values() if fits(axis)] or choices
        if first is None and choices[0] in wider.values():
            raise source.error(
                f"the numbering is ambiguous: it uses pools {low} to {high}, but there are "
                f"{choices[0].size} outcomes; if a pool is unused, give the first one's number "
                f"with {' or '.join(f'--first {axis.labels[0]}' for axis in choices)}"
            )
    return next(filter(fits, choices), choices[0])


def _sorted(pools: Axis) -> Axis:
    """Names in natural order. They stay `listed` if that order is only a guess."""
    labels = pools.labels
    names = tuple(sorted(labels, key=natural))
    index = {name: i for i, name in enumerate(names)}
    places = np.array([index[name] for name in labels], np.int64)
    certain = names == labels or len(set(map(style, names))) == 1
    return Axis(pools.size, places[pools.indices], names, listed=not certain)
