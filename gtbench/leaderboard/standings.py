"""Entries with their places, as rows and as text for a terminal."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from gtbench.leaderboard.archive import Entry
from gtbench.leaderboard.suite import SIZES, TARGET, VERSION
from gtbench.model.numbers import pretty
from gtbench.results.formats import duration, plain_table

FIELDS = (
    *("size", "channel", "work", "place", "scheme", "needed", "needed_low", "needed_high"),
    *("operations", "archived", "command", "n", "k", "bound", "keys", "trials"),
    *("decode_seconds", "note"),
)


class Standing(NamedTuple):
    """An entry and its place, which is None if it found no setting in its class."""

    entry: Entry
    place: int | None
    archived: bool


def standings_of(archived: Iterable[Entry], new: Iterable[Entry] = ()) -> list[Standing]:
    """The entries in order. Those whose intervals overlap, even through others, share a place."""
    field = [Standing(each, None, True) for each in archived]
    field += [Standing(each, None, False) for each in new]
    field.sort(key=lambda s: (s.entry.contest, not s.entry.needed, s.entry.needed or 0))
    placed = []
    for _, group in groupby(field, attrgetter("entry.contest")):
        rivals, place = list(group), 1
        for ahead, standing in enumerate(rivals):
            reach = max((each.entry.needed_high or 0 for each in rivals[:ahead]), default=0)
            if all((each.entry.needed_low or reach + 1) > reach for each in rivals[ahead:]):
                place = ahead + 1
            placed.append(standing._replace(place=place) if standing.entry.needed else standing)
    return placed


def rows_of(standings: Iterable[Standing]) -> list[dict[str, Any]]:
    """A row for each entry that has a place."""
    rows = (
        vars(SIZES[each.entry.size]) | vars(each.entry) | each._asdict()
        for each in standings
        if each.place
    )
    return [{name: row[name] for name in FIELDS} for row in rows]


def _interval(entry: Entry) -> str:
    return f"{entry.needed_low:,}-{entry.needed_high:,}"


def _operations(entry: Entry) -> str:
    return "?" if entry.operations is None else f"{entry.operations:,.0f}"


def _decoding(entry: Entry) -> str:
    return "?" if entry.decode_seconds is None else duration(entry.decode_seconds)


def as_text(standings: Sequence[Standing]) -> str:
    """A table for each size and channel."""
    problems = groupby(standings, lambda each: (each.entry.size, each.entry.channel))
    legend = (
        f"Suite {VERSION}: the tests needed for {TARGET:.0%} error, "
        "within work x K lg N operations a trial.\n"
    )
    return "\n".join([legend, *(_problem(*key, list(group)) for key, group in problems)])


def _problem(size: str, channel: str, standings: list[Standing]) -> str:
    placed = [each for each in standings if each.place]
    entries = [each.entry for each in placed]
    columns = {
        "work": [each.work for each in entries],
        "place": [str(each.place) for each in placed],
        "scheme": list(map(_name, placed)),
        "needed": [f"{each.needed:,}" for each in entries],
        "95% interval": list(map(_interval, entries)),
        "operations": list(map(_operations, entries)),
        "decoding": list(map(_decoding, entries)),
        "note": [each.note for each in entries],
    }
    bound = f", bound = {entries[0].bound:,.0f}" if entries else ""
    lines = [f"{size}: N = {pretty(SIZES[size].n)}, K = {SIZES[size].k}, {channel}{bound}\n"]
    lines.append(plain_table(columns, ("work", "scheme", "note")))
    absent: dict[tuple[str, str], list[str]] = {}
    for each in standings:
        if not each.place:
            absent.setdefault((each.entry.work, each.entry.note), []).append(_name(each))
    lines += [f"Not in {work}: {', '.join(names)} ({why})" for (work, why), names in absent.items()]
    lines += dict.fromkeys(f"* {each.entry.command}" for each in placed if not each.archived)
    return "\n".join(lines).rstrip() + "\n"


def _name(standing: Standing) -> str:
    return standing.entry.scheme + " *" * (not standing.archived)
