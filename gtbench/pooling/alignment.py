"""Give each pool its outcome: by the name beside it, or else by order."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from gtbench.errors import InputError
from gtbench.model.columns import Outcomes
from gtbench.pooling import words
from gtbench.pooling.cells import PREAMBLE, Row
from gtbench.pooling.grid import Axis
from gtbench.pooling.headings import NAMES, OTHER, OUTCOMES, kind
from gtbench.pooling.records import Records
from gtbench.pooling.source import quote, some
from gtbench.pooling.words import fold, is_value, style

# The style of a well's name. P1 is taken for a pool, although large plates have a row P.
_WELL = re.compile("[a-o]#")
_CONTROL = re.compile(r"std|standard|unkn|blank|control|ctrl|\b[np]t?c\b")
# The pool that is meant by `P1 again` or `Repeat of pool 1`.
_MENTION = re.compile(r"(?i).*\b(p(?:ool)?\W*\d+).*|(\D*\d+).*")
_BY_NUMBER = "no name is one of the design's, so pools are matched by the numbers in their names"
Lines = dict[int, Row]  # By the place of their pools.


class Results(NamedTuple):
    """The lines of an outcomes file. If it is `open_ended`, empty cells follow without end."""

    records: Records
    column: int
    threshold: float | None
    open_ended: bool

    def fits(self, pools: Axis) -> bool:
        """Whether the file has a line for each of `pools`. Numbers in other names prove nothing."""
        notes: list[str] = []
        try:
            _, assigned = self._assign(pools, notes)
        except InputError:
            return False
        return _BY_NUMBER not in notes and all(row.line for row in assigned.values())

    def align(self, pools: Axis) -> Outcomes:
        """The outcomes in the order of `pools`, less those of `--without`."""
        records, source = self.records, self.records.source
        naming, assigned = self._assign(pools, source.notes)
        omitted = set(pools.find(records.given.without))
        lines = [(name, assigned[i]) for i, name in enumerate(pools.labels) if i not in omitted]
        spare = {c for _, row in lines for c, cell in enumerate(row.cells) if cell} - {*naming}
        records.refuse_mixed(records.of_kind("target"), [row for _, row in lines])
        records.refuse_flags(spare, lines)
        outcomes = np.array([self._outcome(pool, row) for pool, row in lines], np.bool_)
        unclear = [c for c in records.of_kind(None, "mean", "status") if c in spare]
        rivals = [c for c in unclear if self._contradicts(c, [x for _, x in lines], outcomes)]
        records.only("outcome", [self.column, *rivals])
        if not any(row.at(self.column) for _, row in lines):
            source.note(f"{records.title(self.column)} is wholly empty, so every pool is negative")
        if outcomes.all():
            source.note(f"every pool is positive; is {records.title(self.column)} the outcome?")
        records.account(spare, pools=naming, outcomes=[self.column])
        source.warn()
        return outcomes

    def _contradicts(self, column: int, rows: list[Row], outcomes: Outcomes) -> bool:
        """Whether a column parts the pools in two in another way, and no option has settled it."""
        cells, records = [row.at(column) for row in rows], self.records
        numbers = list(filter(None, map(words.number, cells)))
        is_ct = all(5 < x <= words.MAX_CT for x in numbers) and not all(map(words.is_whole, cells))
        read = [words.outcome(x, self.threshold if numbers and is_ct else None) for x in cells]
        settled = column in records.settled or "outcome" in dict(records.given.column)
        return not settled and set(read) == {False, True} and len(set(outcomes == read)) > 1

    def _outcome(self, pool: str, row: Row) -> bool:
        cell, source = row.at(self.column), self.records.source
        if fold(cell) in words.NO_VALUE:
            source.note(f"{quote(cell.upper())} is taken as no signal, and so as negative")
        if (outcome := words.outcome(cell, self.threshold)) is not None:
            return outcome
        expected = "a Ct value" if self.threshold else "0/1, true/false, +/- or positive/negative"
        fault = f"expected {expected} in {self.records.title(self.column)}, not {quote(cell)}"
        is_ct = is_value(cell) and not self.threshold
        mend = "--threshold" if is_ct else f"--without {quote(pool)}"
        raise source.error(f"line {row.line}: {fault}; give {mend}, or --column outcome=HEADING")

    def _assign(self, pools: Axis, notes: list[str]) -> tuple[list[int], Lines]:
        """The column of names, if one is used, and the lines of the pools."""
        every, lines = self.records.lines, [row for row in self.records.lines if any(row.cells)]
        width = min(max(len(row.cells) for row in lines), PREAMBLE)
        cells = {c: [words.tidy(r.at(c)) for r in lines] for c in range(width) if c != self.column}
        if (column := _pool_column(self.records, cells, pools)) is None:
            padding = [Row(0, [])] * (pools.size - len(every)) if self.open_ended else []
            return [], self._in_order(every + padding if self.threshold else lines, pools, notes)
        if _count(_match(labels := cells[column], pools)) or pools.names:
            return [column], self._by_name(column, labels, pools, notes)
        # Names that the design lacks must be one sorted series, and no numbers may say otherwise.
        numbers = [x for x in cells.values() if _count(pools.find(x)) == pools.size]
        ordered = all(x == sorted(set(x), key=words.natural) for x in [labels, *numbers])
        if not ordered or len({_WELL.sub("p#", style(label)) for label in labels}) > 1:
            raise self.records.error(f"the design lacks {some(labels)}; their order is ambiguous")
        notes.append("the design does not name its pools, so they go by order")
        return [], self._in_order(lines, pools, notes)

    def _by_name(self, column: int, labels: list[str], pools: Axis, notes: list[str]) -> Lines:
        """Each pool needs exactly one line. The others are controls or unused wells."""
        records, error = self.records, self.records.error
        places, omitted = _match(labels, pools), set(pools.find(records.given.without))
        if omitted and not pools.names and "0" in map(words.pool_key, labels):
            raise error("--without is ambiguous: pools count from 0 here, and from 1 in the design")
        lines = list(zip(places, labels, (r for r in records.lines if any(r.cells)), strict=True))
        found = [(i, row) for i, _, row in lines if i is not None and i not in omitted]
        twice = words.repeated(pools.labels[place] for place, _ in found)
        if (wells := kind(records.heading(column)) == "well") or twice:
            records.refuse_mixed(records.of_kind("target", "plate"), [row for _, row in found])
        if twice:
            raise error(f"pool {quote(twice)} has more than one outcome; give --where or --without")
        others, known = [x for i, x, _ in lines if x and i is None], {*places, *omitted} - {None}
        if missing := some([name for i, name in enumerate(pools.labels) if i not in known]):
            has = f"{records.title(column)} has no outcome for the design's pools {missing}"
            has += f", but has {some(others)}" if others else ""
            raise error(f"{has}; mend that, or give --column pool=HEADING or --without POOL")
        # One more of the series is no control, and neither is `P1 again`.
        series = {style(label) for i, label, _ in lines if i is not None and not wells}
        again = pools.find([_MENTION.sub(r"\1\2", label) for label in others])
        if strays := [x for n, x in enumerate(others) if style(x) in series or again[n] in known]:
            raise error(f"the design has no pools {some(strays)}; choose lines with --where")
        skipped = dict.fromkeys([] if wells else others)
        for place, label, row in lines:
            if place is None and words.outcome(row.at(self.column), self.threshold):
                if not (label or any(map(row.at, records.of_kind(*NAMES, "serial")))):
                    raise error(f"line {row.line} is positive, but names no pool or well")
                skipped[label or f"line {row.line}"] = None
        if skipped:
            notes.append(f"left out {some(list(skipped))}, not in the design")
        if pools.names and places != pools.find(labels):
            notes.append(_BY_NUMBER)
        return dict(found)

    def _in_order(self, lines: list[Row], pools: Axis, notes: list[str]) -> Lines:
        error, written = self.records.error, [row for row in lines if any(row.cells)]
        if pools.listed:
            raise error(f"the order of {some(pools.labels)} is ambiguous; name each outcome's pool")
        if len(written) == pools.size:
            return dict(enumerate(written))
        # Otherwise every empty line is an empty Ct value, and there may be spare ones at the end.
        if len(lines) < pools.size or any(any(row.cells) for row in lines[pools.size :]):
            empty = f" and {len(lines) - len(written):,} empty cells" * (lines != written)
            raise error(f"{len(written)} outcomes{empty}, but the design has {pools.size} pools")
        blank = [name for name, row in zip(pools.labels, lines, strict=False) if not any(row.cells)]
        notes.append(f"empty cells are taken as the negative outcomes of pools {some(blank)}")
        return dict(enumerate(lines[: pools.size]))


def _pool_column(records: Records, cells: dict[int, list[str]], pools: Axis) -> int | None:
    """By `--column`, by the heading `Pool`, or as the only one that has the design's names."""
    if chosen := records.given.chosen("pool", records.header):
        return records.only("pool", [column for column in chosen if column in cells][-1:])
    ranks = {c: _rank(records.heading(c), cells[c], pools) for c in cells}
    columns = [c for c in cells if ranks[c] == max(ranks.values()) > 0]
    wells = records.of_kind("well")
    if any(c in wells and ranks[c] == 1 for c in columns) and not words.is_whole(pools.labels[0]):
        raise records.error("a well's number names no pool; if it does, give --column pool=HEADING")
    places = {c: pools.find(cells[c]) for c in columns}
    # Pools called C1 or P1 are among the wells too, by chance.
    least = {c: pools.size / (1 if c in wells else 2) for c in columns}
    if not any(_count(places[c]) >= least[c] for c in columns):
        places = {c: _match(cells[c], pools) for c in columns}
    rivals = {tuple(places[c]): c for c in columns if _count(places[c]) >= least[c]}
    nearest = sorted(columns, key=lambda c: (-_count(places[c]), least[c]))[:1]
    return records.only("pool", list(rivals.values()) or nearest) if columns else None


def _rank(title: str, cells: list[str], pools: Axis) -> int:
    """A column's claim to name the pools, from 4 under the heading `Pool` to 0 for none."""
    held, names = kind(title), set(cells) - {""}
    if held == "pools" and "pool" in fold(title):
        return 4
    measured = all(is_value(x) and words.whole(x) is None and len(x) > 1 for x in names)
    if len(names) < min(2, len(cells)) or (measured and held not in NAMES) or held in OUTCOMES:
        return 0
    numbers = [number for cell in cells if (number := words.number(cell)) is not None]
    if held == "well":
        return 1 if numbers else 2 + _are_wells(list(pools.labels))
    if held not in {None, *NAMES}:
        return int(2 * len(names) > len(cells))
    # Numbers that repeat, or that only count the lines, are not names unless the heading says so.
    counting = numbers == sorted(numbers) or 2 * len(names) <= len(cells)
    return 1 + bool(held) if counting and len(numbers) >= len(names) and held not in OTHER else 3


def _count(places: list[int | None]) -> int:
    return len(set(places) - {None})


def _match(labels: list[str], pools: Axis) -> list[int | None]:
    """The place of each label among the pools. If none is a pool's name, `Tube 3` is pool 3."""
    given, own = _serials(labels), _serials(list(pools.labels))
    if not pools.names and 0 in given.values():
        own = {label: serial - 1 for label, serial in own.items()}
    elif _count(places := pools.find(labels)) and not (own and _are_wells(labels)):
        return places
    numbered = {own[label]: place for place, label in enumerate(pools.labels) if label in own}
    return [numbered.get(given.get(label, -1)) for label in labels]


def _are_wells(names: list[str]) -> bool:
    return 2 * sum(bool(_WELL.fullmatch(style(name))) for name in names) > len(names)


def _serials(names: list[str]) -> dict[str, int]:
    """The number in each name of the commonest series. Wells and controls have none."""
    series = Counter(style(name) for name in names if name and not _CONTROL.search(fold(name)))
    usual = max(series, key=series.__getitem__, default="")
    if usual.count("#") != 1 or _are_wells(names):
        return {}
    found = {name: re.search(r"\d{1,18}", name) for name in names if style(name) == usual}
    return {name: words.whole(name) or int(digits[0]) for name, digits in found.items() if digits}
