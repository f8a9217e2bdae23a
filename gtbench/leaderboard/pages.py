"""The tables of the README and of docs/ranking.md, made from the archive."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path

from gtbench.files import save
from gtbench.leaderboard.archive import Entry
from gtbench.leaderboard.standings import Standing, as_text, standings_of
from gtbench.leaderboard.suite import CHANNELS, SIZES, WORKS

_SIZE, _CHANNEL = "large", "bsc:0.05"


def fresh_pages(archived: Sequence[Entry], root: Path) -> Iterator[tuple[Path, str]]:
    """Each page of the project at `root`, and its text with the marked blocks filled in."""
    standings = standings_of(archived)
    pages = {
        "README.md": {"ranking": _headline(archived)},
        "docs/ranking.md": {"example": _example(standings), "leaders": _leaders(standings)},
    }
    for name, blocks in pages.items():
        if (page := root / name).exists():
            text = page.read_text("utf-8")
            for mark, block in blocks.items():
                around = re.split(rf"(?s)(?<=<!-- {mark} -->\n).*?(?=<!-- /{mark} -->)", text)
                text = block.join(around)
            yield page, text


def refresh_pages(archived: Sequence[Entry], root: Path) -> None:
    for page, text in fresh_pages(archived, root):
        save(text.encode(), page)


def _headline(entries: Sequence[Entry]) -> str:
    """The class `any`, with the schemes that come nearest to a bound first."""
    entries = [each for each in entries if (each.size, each.work) == (_SIZE, "any") and each.needed]
    entries.sort(key=lambda each: (each.needed or 0) / (each.bound or 1))
    cells = {"*counting bound*": {each.channel: f"{each.bound:,.0f}" for each in entries}}
    for each in entries:
        mark = " (rough)" * each.rough
        cells.setdefault(f"`{each.scheme}`", {})[each.channel] = f"{each.needed:,}{mark}"
    rows = ([name, *(row.get(channel, "") for channel in CHANNELS)] for name, row in cells.items())
    return _table(["Scheme", *(f"`{channel}`" for channel in CHANNELS)], rows, "--:")


def _example(standings: Sequence[Standing]) -> str:
    shown = [s for s in standings if (s.entry.size, s.entry.channel) == (_SIZE, _CHANNEL)]
    command = f"gtbench rank --size {_SIZE} --channel {_CHANNEL}"
    return f"```sh\n{command}\n```\n\n```text\n{as_text(shown)}```\n"


def _leaders(standings: Sequence[Standing]) -> str:
    """Who has first place in each class, and the fewest tests among them."""

    def cell(contest: tuple[str, str, str]) -> str:
        first = [e for e, at, _ in standings if at == 1 and (e.size, e.channel, e.work) == contest]
        names = ", ".join(f"`{each.scheme}`" for each in first)
        return f"{first[0].needed:,}: {names}" if first else ""

    rows = (
        [f"`{size}`", f"`{channel}`", *(cell((size, channel, work)) for work in WORKS)]
        for size, channel in product(SIZES, CHANNELS)
    )
    return _table(["Size", "Channel", *(f"Work `{work}`" for work in WORKS)], rows, "---")


def _table(head: list[str], rows: Iterable[list[str]], alignment: str) -> str:
    rule = ["---", *[alignment] * (len(head) - 1)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (head, rule, *rows))
