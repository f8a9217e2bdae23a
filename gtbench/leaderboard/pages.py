"""The tables of the README and of docs/ranking.md, made from the archive."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from gtbench.files import save
from gtbench.leaderboard.archive import Entry
from gtbench.leaderboard.standings import (
    Standing,
    decoding_of,
    interval_of,
    operations_of,
    standings_of,
)
from gtbench.leaderboard.suite import CHANNELS, WORKS

_SIZE = "large"
_BLOCK = re.compile(r"(?<=<!-- ranking -->\n).*?(?=<!-- /ranking -->)", re.DOTALL)


def fresh_pages(archived: Sequence[Entry], root: Path) -> Iterator[tuple[Path, str]]:
    """Each page of the project at `root`, and its text with the tables filled in."""
    standings = standings_of(each for each in archived if each.size == _SIZE)
    tables = {
        "README.md": _headline([each.entry for each in standings if each.place]),
        "docs/ranking.md": "\n".join(_channel(channel, standings) for channel in CHANNELS),
    }
    for name, text in tables.items():
        if (page := root / name).exists():
            yield page, text.join(_BLOCK.split(page.read_text("utf-8")))


def refresh_pages(archived: Sequence[Entry], root: Path) -> None:
    for page, text in fresh_pages(archived, root):
        save(text.encode(), page)


def _headline(entries: Sequence[Entry]) -> str:
    """The class `any`, with the schemes that come nearest to a bound first."""
    entries = [each for each in entries if each.work == "any"]
    entries.sort(key=lambda each: (each.needed or 0) / (each.bound or 1))
    cells = {"*counting bound*": {each.channel: f"{each.bound:,.0f}" for each in entries}}
    for each in entries:
        mark = " (rough)" * ("extrapolated" in each.note)
        cells.setdefault(f"`{each.scheme}`", {})[each.channel] = f"{each.needed:,}{mark}"
    rows = ([name, *(row.get(channel, "") for channel in CHANNELS)] for name, row in cells.items())
    return _table(["Scheme", *(f"`{channel}`" for channel in CHANNELS)], rows)


def _channel(channel: str, standings: Sequence[Standing]) -> str:
    """A row for each distinct setting, with its place in each class that it stands in."""
    places: dict[tuple[str, str], dict[str, str]] = {}
    entries = {}
    for entry, place, _ in standings:
        if entry.channel == channel and place:
            entries[entry.scheme, entry.command] = entry
            places.setdefault((entry.scheme, entry.command), {})[entry.work] = str(place)
    rows = (
        [
            f"`{entry.scheme}`",
            *(places[key].get(work, "") for work in WORKS),
            f"{entry.needed:,} ({interval_of(entry)})",
            f"{entry.trials:,}",
            operations_of(entry),
            decoding_of(entry),
        ]
        for key, entry in sorted(entries.items(), key=lambda item: item[1].needed or 0)
    )
    head = ["Scheme", *(f"Place in `{work}`" for work in WORKS), "Tests needed", "Trials"]
    return f"### `{channel}`\n\n{_table([*head, 'Operations', 'Decoding'], rows)}"


def _table(head: list[str], rows: Iterable[list[str]]) -> str:
    rule = ["---", *["--:"] * (len(head) - 1)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (head, rule, *rows))
