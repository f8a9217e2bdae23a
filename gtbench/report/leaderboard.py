"""The leaderboard as one offline page. The browser draws it, so this loads no plotting library."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from math import log2
from pathlib import Path
from typing import Any

from gtbench.errors import InputError
from gtbench.files import save
from gtbench.model.numbers import pretty
from gtbench.report.markup import check_target, fill, ranked
from gtbench.report.palette import COLOURS
from gtbench.results.formats import duration

Entry = Mapping[str, Any]

# The classes of work, and their limits in units of K lg N operations.
_WORK = {"32": 32, "512": 512, "any": None}
_DRAWN = ("scheme", "archived", "work", "needed", "needed_low", "needed_high", "operations")


def write_leaderboard(entries: Sequence[Entry], path: Path | str) -> None:
    """Write a page with a chart and a table for each size and channel of `entries`.

    An entry is a row of `gtbench rank`. The page opens at the first that is not from the archive.
    """
    if not entries:
        raise InputError("there are no entries for a leaderboard")
    check_target(Path(path))
    groups = defaultdict[tuple[str, str], list[Entry]](list)
    for entry in entries:
        groups[entry["size"], entry["channel"]].append(entry)
    views = {key: sorted(group, key=_standing) for key, group in groups.items()}
    # The archive's schemes come first, so that they keep their looks beside a user's.
    schemes = sorted({(not entry["archived"], entry["scheme"]) for entry in entries})
    looks = {scheme: look for look, scheme in enumerate(schemes)}
    page = fill(
        "leaderboard.html",
        sizes={e["size"]: f"N = {pretty(e['n'])}, K = {e['k']:,}" for e in entries},
        channels=list(dict.fromkeys(channel for _, channel in views)),
        works={work: _work_text(work) for work in _WORK},
        first=next((entry for entry in entries if not entry["archived"]), entries[0]),
        headings=list(_CELLS),
        tables=[(_lines(view), _notes(view)) for view in views.values()],
        chart={"colours": COLOURS, "views": [_drawn(view, looks) for view in views.values()]},
    )
    save(page, Path(path))


def _standing(entry: Entry) -> tuple[int, bool, float]:
    return list(_WORK).index(entry["work"]), entry["needed"] is None, entry["needed"] or 0


def _drawn(view: Sequence[Entry], looks: Mapping[tuple[bool, str], int]) -> dict[str, Any]:
    """What the page's script needs for one chart."""
    first = view[0]
    unit = first["k"] * log2(first["n"])
    return {
        **{name: first[name] for name in ("size", "channel", "bound")},
        "limits": [[_work_text(work), limit * unit] for work, limit in _WORK.items() if limit],
        "entries": [
            {name: entry[name] for name in _DRAWN}
            | {"look": looks[not entry["archived"], entry["scheme"]]}
            for entry in view
        ],
    }


def _lines(view: Sequence[Entry]) -> list[dict[str, Any]]:
    columns = [ranked(list(map(cell, view))) for cell in _CELLS.values()]
    return [{"entry": entry, "cells": cells} for entry, *cells in zip(view, *columns, strict=True)]


def _notes(view: Sequence[Entry]) -> dict[str, list[str]]:
    """Each note, and the schemes that carry it."""
    return {
        note: sorted({entry["scheme"] for entry in view if entry["note"] == note})
        for note in dict.fromkeys(entry["note"] for entry in view if entry["note"])
    }


def _work_text(work: str) -> str:
    return f"{work} K lg N" if _WORK[work] else work


def _number(
    value: float | None, show: Callable[[float], str] = "{:,.0f}".format
) -> tuple[str, Any]:
    return "?" if value is None else show(value), value


def _interval(entry: Entry) -> tuple[str, Any]:
    (low, _), (high, order) = _number(entry["needed_low"]), _number(entry["needed_high"])
    return "?" if low == high == "?" else f"{low}\N{EN DASH}{high}", order


def _overhead(entry: Entry) -> tuple[str, Any]:
    needed, bound = entry["needed"], entry["bound"]
    return _number(needed / bound if needed and bound else None, "{:,.2f}".format)


# Under each heading, an entry's text and the value that it sorts by.
_CELLS: dict[str, Callable[[Entry], tuple[str, Any]]] = {
    "scheme": lambda entry: (entry["scheme"], entry["scheme"]),
    "place": lambda entry: _number(entry["place"]),
    "tests needed": lambda entry: _number(entry["needed"]),
    "95% interval": _interval,
    "tests / bound": _overhead,
    "work": lambda entry: (_work_text(entry["work"]), _standing(entry)[0]),
    "operations": lambda entry: _number(entry["operations"]),
    "decoding": lambda entry: _number(entry["decode_seconds"], duration),
    "trials": lambda entry: _number(entry["trials"]),
}
