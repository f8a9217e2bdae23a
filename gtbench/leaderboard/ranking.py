"""`gtbench rank`: the archive, and any other schemes tuned on the same terms."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gtbench.errors import InputError, RunWarning
from gtbench.files import protect_database
from gtbench.leaderboard.archive import Entry, read_archive
from gtbench.leaderboard.standings import FIELDS, Standing, rows_of, standings_of
from gtbench.leaderboard.suite import read_channels, read_sizes
from gtbench.options import File, Plugin
from gtbench.planning.values import listed

if TYPE_CHECKING:
    import pandas as pd


def rank(
    schemes: str | Iterable[str] | None = None,
    *,
    size: str | Iterable[str] | None = None,
    channel: str | Iterable[str] | None = None,
    output: File | None = None,
    plugins: Plugin | Iterable[Plugin] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """The leaderboard, as `gtbench rank` gives it. `schemes` are tuned and placed in it.

    `output` also writes it as an HTML page. A scheme that fails, or gets no place, gives a warning.

    >>> rows = rank(size="large", channel="bsc:0.05")
    >>> sorted(set(rows.work)), bool((rows.needed > rows.bound).all())
    (['32', '512', 'any'], True)
    """
    import pandas as pd

    standings = find_standings(schemes, size, channel, output, plugins, jobs, scheduler)
    for complaint in complaints_of(standings):
        warnings.warn(complaint, RunWarning, stacklevel=2)
    frame = pd.DataFrame(rows_of(standings), columns=list(FIELDS))
    return frame.astype({"operations": "float64", "decode_seconds": "float64"})


def find_standings(
    schemes: object,
    size: object,
    channel: object,
    output: File | None,
    plugins: object,
    jobs: object,
    scheduler: str | None,
) -> list[Standing]:
    """Without `schemes` this only reads the archive, and loads no plugin."""
    sizes, channels = read_sizes(size), read_channels(channel)
    archived = [e for e in read_archive() if e.size in sizes and e.channel in channels]
    if output is not None:
        _check_output(Path(output))
    new = []
    if specs := listed(schemes):
        asked = channels if listed(channel) else None
        new = _tune(specs, sizes, asked, listed(plugins), jobs, scheduler)
    standings = standings_of(archived, new)
    if output is not None:
        from gtbench.report.leaderboard import write_leaderboard

        write_leaderboard(rows_of(standings), Path(output))
    return standings


def complaints_of(standings: Iterable[Standing]) -> list[str]:
    """A line for each problem on which a given scheme has no place in any class."""
    return [
        f"{entry.scheme} has no place on {entry.size}, {entry.channel}: {entry.note}"
        for entry, place, archived in standings
        if entry.work == "any" and not place and not archived
    ]


def _check_output(path: Path) -> None:
    """Refuse now what would be refused after minutes of tuning."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the leaderboard is a page, so name a .html file, not {str(path)!r}")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"can't write {str(path)!r}: name a file in a folder that can be written")
    protect_database(path)


def _tune(
    specs: list[str],
    sizes: list[str],
    channels: list[str] | None,
    plugins: list[Plugin],
    jobs: object,
    scheduler: str | None,
) -> list[Entry]:
    from gtbench.campaign import open_runner
    from gtbench.discovery.registry import load_registry
    from gtbench.leaderboard.entering import channels_for, enter, plan_entrant

    registry = load_registry(plugins)
    entrants, refusals = [], list[Entry]()
    for spec in specs:
        if not isinstance(spec, str):
            raise InputError(f"a scheme is text such as 'dd', not {spec!r}; classes go in plugins")
    for spec in dict.fromkeys(specs):
        problems = [(s, c) for s in sizes for c in channels or channels_for(spec, registry)]
        refused = []
        for size, channel in problems:
            try:
                entrants.append(plan_entrant(spec, size, channel, registry))
            except InputError as error:
                refused.append(Entry(size, channel, "any", spec, note=str(error)))
        if len(refused) == len(problems):
            raise InputError(refused[0].note)
        refusals += refused
    files = [os.fspath(each) for each in plugins if not isinstance(each, type)]
    with open_runner(jobs, scheduler) as runner:
        return refusals + [e for each in entrants for e in enter(each, registry, runner, files)]
