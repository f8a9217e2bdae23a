"""Pairs or lists below a header, such as `pool,sample` or `sample,pool 1,pool 2`."""

import re
from itertools import pairwise

from gtbench.pooling.cells import PREAMBLE, Row
from gtbench.pooling.grid import Grid
from gtbench.pooling.headings import OTHER, Side, heading, kind, stem
from gtbench.pooling.lists import Entry, expand, gather, split
from gtbench.pooling.records import Records, Selection
from gtbench.pooling.source import quote
from gtbench.pooling.words import bit, fold, repeated, whole


def find_header(rows: list[Row], given: Selection) -> tuple[int | None, bool]:
    """The row that names both sides, and whether it can't be a table's, as `pool,sample 1` can."""
    for top, (_, cells) in enumerate(rows[:PREAMBLE]):
        chosen = {side for side in OTHER if given.chosen(side[:-1], cells)}
        plain = chosen.union(filter(None, map(heading, cells[:PREAMBLE])))
        if plain and all(side in plain or _headed(cells, side) for side in OTHER):
            return top, len(plain) == 2
    return None, False


def _headed(header: list[str], side: Side) -> list[int]:
    found = [c for c, cell in enumerate(header) if heading(stem(cell)) == side]
    # Beside `Pool`, a column `Test` or `Group` means something else.
    return [c for c in found if "pool" in fold(header[c])] or found


def read_worklist(records: Records) -> Grid:
    """Each line has one name, and its members. A name alone on its line is an unused one."""
    header, roles = records.header, {side: _columns(records, side) for side in OTHER}
    plural = {side: fold(header[roles[side][-1]]).endswith(("s", "list")) for side in OTHER}
    side = min(OTHER, key=lambda side: (len(roles[side]) > 1, plural[side], roles[side]))
    owner, members = records.only(side[:-1], roles[side]), roles[OTHER[side]]
    if owner in members:
        raise records.error(f"{records.title(owner)} can't hold both the pools and the samples")
    _fill_merged(records, owner)
    if len(roles["pools"]) == 1 and not plural["pools"]:
        _fill_merged(records, roles["pools"][0])
    records.select()
    entries = _entries(records, owner, members, several=side == "samples" or plural["samples"])
    grid = gather(records.source, entries, "pairs", side)
    spare = set(range(len(header))) - {owner, *members}
    for column in spare if len(entries) == grid.rows.size * grid.columns.size else ():
        if set(map(bit, records.cells(column))) == {False, True}:
            raise records.error(f"every pair is listed; choose by --where '{header[column]}=...'")
    pools, samples = (records.cells(roles[side][0]) for side in OTHER)
    records.refuse_flags(spare, list(zip(pools, records.lines, strict=True)))
    for column in records.of_kind("plate", "target"):
        # Plates do no harm if no name is on two. A pool may draw on several source plates.
        plates, origin = records.cells(column), re.search("(?i)source|sample|rack", header[column])
        if not (_decides(samples, plates) and (origin or _decides(pools, plates))):
            records.refuse_mixed([column], records.lines)
    records.account(spare, pools=roles["pools"], samples=roles["samples"])
    return grid


def _columns(records: Records, side: Side) -> list[int]:
    """A side's columns: by `--column`, or those under one heading, which may be numbered."""
    header, role = records.header, side[:-1]
    chosen = records.given.chosen(role, header)
    # A heading that the outcomes have too may have been meant only for them.
    if role in dict(set(records.given.within(header).column) - set(records.given.taken)):
        return chosen
    found = list(dict.fromkeys(chosen + _headed(header, side)))
    own = [c for c in found if stem(header[c]) == stem(header[found[0]])]
    names = records.cells(own[0])
    words = {name for name in names if name and whole(name) is None}
    # A rival shows by its heading or by its cells. Second names for the same things are none.
    for column in sorted(set(range(len(header[:PREAMBLE]))) - {*own, *records.settled}):
        cells, title = records.cells(column), header[column]
        headed = column in found or re.fullmatch(rf"\w+[ _]{role}", stem(title))
        shares = cells != names and words.intersection(cells) and kind(title) in (None, side)
        alias = not any(cells) or (headed and _decides(names, cells) and _decides(cells, names))
        if shares or (headed and not alias):
            records.only(role, [own[0], column])
    return own


def _decides(names: list[str], values: list[str]) -> bool:
    """Whether each name always stands beside the same value."""
    pairs = {(fold(name), value) for name, value in zip(names, values, strict=True) if name}
    return len(pairs) == len(dict(pairs))


def _fill_merged(records: Records, column: int) -> None:
    """Carry names down, if each is given once and at least half have empty cells below."""
    names = list(filter(None, cells := records.cells(column)))
    continued = sum(bool(name) and not below for name, below in pairwise(cells))
    if 2 * continued >= len(names) and (repeated(names) is None or records.of_kind("plate")):
        records.fill_down(column)


def _entries(records: Records, owner: int, members: list[int], several: bool) -> list[Entry]:
    """If the heading allows `several` members, or each name has one cell, cells are lists."""
    width, entries = len(records.header), []
    listing = several or (len(members) == 1 and repeated(records.cells(owner)) is None)
    for row in records.lines:
        if row.cells[width:] and not (several and members[-1] == width - 1):
            raise records.error(f"line {row.line} has more cells than the header")
        cells = list(filter(None, [*map(row.at, members), *row.cells[width:]]))
        entries.append(Entry(row.line, row.at(owner), split(cells) if listing else cells))
    entries = expand(entries) if listing else entries
    # What was not split, as `ash+elm` or `6-4`, is suspect if its parts are names or all is such.
    names = {name: re.split("[ +/&-]+", name) for entry in entries for name in entry.members}
    alone = len(names) == len({e.owner for e in entries}) and min(map(len, names.values())) > 1
    if odd := [x for x in names if listing and (alone or len(names.keys() & names[x]) > 1)]:
        raise records.error(f"is {quote(odd[0])} one name or several? Give each a cell or a line")
    return entries
