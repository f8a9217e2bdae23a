"""Designs that list their ones: pool-and-sample pairs, or a line of pools for each sample."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gtbench.pooling.cells import PREAMBLE, Row, without_margin
from gtbench.pooling.grid import Axis, Grid
from gtbench.pooling.headings import OTHER, Side, heading, kind, side_of, stem
from gtbench.pooling.records import Records, Selection
from gtbench.pooling.source import MAX_PAIRS, Source, quote, some
from gtbench.pooling.words import EMPTY, fold, is_value, is_whole, printed, repeated, style

_DASH = r"(?:-|\u2013|\.\.| to )"
_PADDING = re.compile(r"(?<=^[a-p])0(?=\d$)")  # Of a well, as in A01.
_DIGIT = re.compile(r"\d").search
_RANGE = re.compile(rf"([^\W\d]*)(\d{{1,9}}){_DASH}\1(\d{{1,9}})")


class Entry(NamedTuple):
    """One line: a sample and its pools, or a pool and its samples."""

    line: int
    owner: str
    members: list[str]


def read_bare(source: Source, rows: list[Row], layout: str | None) -> list[Grid]:
    """Every layout that rows without a header can be in, the most usual first."""
    rows = _without_titles(source, _split_names(without_margin(rows)))
    plain = expand([Entry(n, str(i), split(row)) for i, (n, row) in enumerate(rows, 1)])
    named = expand([Entry(line, row[0], split(row[1:])) for line, row in rows])
    pairs = [Entry(line, row[0], row[1:]) for line, row in rows]
    twice = repeated(entry.owner for entry in named)
    faults = {
        "lists": _fault_in_lists(plain) or (not layout and _odd_one(plain, _DIGIT)),
        "pairs": _fault_in_pairs(pairs),
        "named-lists": _fault_in_lists(named) or (twice is not None and f"{quote(twice)} recurs"),
    }
    if layout and faults[layout]:
        raise source.error(f"this is not --layout {layout}: {faults[layout]}")
    possible = [name for name, fault in faults.items() if not fault and layout in (name, None)]
    if not possible:
        fault = faults["named-lists" if twice is None else "lists"] or faults["pairs"]
        raise source.error(f"this is no 0/1 table, pairs or lists of pools: {fault}")
    if "named-lists" in possible and "pairs" in possible:
        possible.remove("pairs" if any(len(e.members) > 1 for e in named) else "named-lists")
    if "lists" in possible and len(possible) > 1 and _starts_with_names(named):
        possible.remove("lists")
    entries = {"lists": plain, "pairs": pairs, "named-lists": named}
    return [gather(source, entries[name], name, None) for name in possible]


def split(cells: Iterable[str]) -> list[str]:
    """The names in some cells, each of which may hold several, as `1;5;6` or `[1, 5, 6]` does."""
    members: list[str] = []
    for cell in cells:
        for piece in [cell] if cell.isalnum() else re.split(r"[,;|]", cell.strip("[]{}")):
            words = re.sub(rf"(?<=\d) ?{_DASH} ?", "-", piece).split() if " " in piece else [piece]
            alike = len(words) < 2 or len({style(word.partition("-")[0]) for word in words}) == 1
            members += filter(None, words) if alike else [piece.strip()]
    return members


def expand(entries: list[Entry]) -> list[Entry]:
    """Write out `1-3` and `S1-S3`. They are names instead if any descends, or two overlap."""
    members = [member for entry in entries for member in entry.members]
    ranges = {found[0]: found.groups() for found in map(_RANGE.fullmatch, set(members)) if found}
    spans = {name: range(int(low), int(high) + 1) for name, (_, low, high) in ranges.items()}
    sizes = [len(spans[member]) for member in members if member in spans]
    if not sizes or min(sizes) < 2 or sum(sizes) > MAX_PAIRS:
        return entries
    names = {m: [f"{p}{i:0{len(low)}}" for i in spans[m]] for m, (p, low, _) in ranges.items()}
    full = [e._replace(members=[x for m in e.members for x in names.get(m, [m])]) for e in entries]
    return entries if repeated(f"{e.owner},{m}" for e in full for m in e.members) else full


def _split_names(rows: list[Row]) -> list[Row]:
    """Split off names that have a separator of their own, as in `S1: 2,5` or `S1,2;5`."""
    if not all(re.fullmatch(r".+?(?::.*|,\s*\d+)", row.cells[0]) for row in rows[len(rows) // 2 :]):
        return rows
    return [Row(n, [*re.split(r"\s*[:,]\s*", c[0], maxsplit=1), *c[1:]]) for n, c in rows]


def _traits(row: Row) -> set[str]:
    rest = split(row.cells[1:] or row.cells)
    found = {
        "several": len(row.cells) > 1,
        "digits": all(map(_DIGIT, rest)),
        "numbers": all(is_whole(cell) or re.fullmatch(r"\d{1,3}-\d+", cell) for cell in rest),
        "letters": all(len(cell) == 1 and cell.isalpha() for cell in rest),
        "numbered": is_whole(row.cells[0].strip("[]{}:")),
    }
    return {trait for trait, present in found.items() if present}


def _without_titles(source: Source, rows: list[Row]) -> list[Row]:
    """Drop the leading rows of words that are unlike the rows further down."""
    usual = set.intersection(*map(_traits, rows[len(rows) // 2 :][-PREAMBLE:]))
    for start, row in enumerate(rows):
        # Below a heading such as `Volume`, a column must not become one more pool.
        titles = row.cells[1:PREAMBLE] if len(row.cells) == len(rows[-1].cells) else []
        worded = any(kind(x, exact=True) or re.search(r"(?i)\b(?:last|to)\b", x) for x in titles)
        if worded and len(set(map(stem, titles))) > 1:
            advice = "give --column pool=HEADING and --column sample=HEADING"
            raise source.error(f"which of {some(row.cells)} to read is ambiguous; {advice}")
        numbering = len(row.cells) > 1 and "numbers" in usual and side_of(row.cells)
        is_header = numbering or all(map(heading, row.cells if rows[1:] else row.cells[:1]))
        if not is_header and (usual <= _traits(row) or _is_damaged(row, rows[start + 1 :][:1])):
            break
    else:
        raise source.error("the file has a header but no data")
    if start:
        source.note(f"the data is taken to start on line {row.line}")
    # Above S1, S2 and S3, `Run,3` may be a title, or a control in pool 3.
    first, *rest = (style(row.cells[0]) for row in rows[start:][:PREAMBLE])
    if len(rest) > 2 and len(set(rest)) == 1 and first != rest[0]:
        advice = f"if {quote(row.cells[0])} begins a title, start it with '# '"
        source.note(f"line {row.line} is read as data, though unlike those below it; {advice}")
    return rows[start:]


def _is_damaged(row: Row, following: list[Row]) -> bool:
    """Whether an odd row is data with a slip in it. To skip it would renumber the samples."""
    if not re.search(r"[^\W\d]", row.cells[0]):
        return any(cell.isalnum() for cell in row.cells)
    alike = [(r.line - 1, len(r.cells)) for r in following] == [(row.line, len(row.cells))]
    return alike and any(map(is_whole, row.cells))


def _odd_one(entries: list[Entry], usual: Callable[[str], object] = is_whole) -> str | None:
    """A word among numbers is a slip or a comment, and must not become one more pool."""
    lines = {member: entry.line for entry in reversed(entries) for member in entry.members}
    odd = sorted((line, name) for name, line in lines.items() if not usual(name))
    mixed = 0 < len(odd) < len(lines)
    return f"line {odd[0][0]} has {quote(odd[0][1])} among numbers" if mixed else None


def _fault_in_lists(entries: list[Entry]) -> str | None:
    if not any(entry.members for entry in entries):
        return "no line lists anything"
    for line, _, members in entries:
        if len(set(members)) < len(members):
            return f"line {line} lists {quote(repeated(members) or '')} twice"
    return _odd_one(entries)


def _fault_in_pairs(entries: list[Entry]) -> str | None:
    if odd := [entry for entry in entries if len(entry.members) != 1 or not entry.owner]:
        return f"line {odd[0].line} is not a pair"
    twice = repeated(f"{entry.owner}, {entry.members[0]}" for entry in entries)
    return twice and f"the pair {quote(twice)} is repeated"


def _starts_with_names(entries: list[Entry]) -> bool:
    """Whether the first cells are names of another series than the rest, as S1 is beside P1."""
    owners = {entry.owner for entry in entries}
    members = {member for entry in entries for member in entry.members}
    # Rows and columns of a plate are two series too, but there each meets every one of the other.
    plate = len(entries) == len(owners) * len(members) > len(owners)
    return not plate and set(map(style, owners)).isdisjoint(map(style, members))


def gather(source: Source, entries: list[Entry], layout: str, stated: Side | None) -> Grid:
    """The grid that has a row for each owner. A header has `stated` which side they are."""
    links = [(entry.owner, member) for entry in entries if entry.owner for member in entry.members]
    source.check_count(len(links), "pairs", MAX_PAIRS)
    owners = _axis([owner for owner, _ in links], [e.owner for e in entries if e.owner])
    members = _axis([member for _, member in links], [m for e in entries for m in e.members])
    linked = {owner for owner, _ in links}, {member for _, member in links}
    for line, owner, listed in entries:
        # A lost value looks like this, and would silently drop a pair.
        if (owner in linked[0] and not listed) or (not owner and linked[1].intersection(listed)):
            raise source.error(f"line {line} lacks its pool or its sample")
    pools = [e._replace(members=[e.owner]) for e in entries if stated == "pools" and e.owner]
    if stated and (fault := _odd_one(pools or entries)):
        raise source.error(fault)
    if layout == "lists":
        owners = Axis(owners.size, owners.indices)
        if entries[-1].line - entries[0].line >= len(entries):
            source.note("empty lines are skipped, and take no number")
    return Grid(owners, members, layout, stated or side_of(owners.names, members.names))


def _axis(linked: list[str], mentioned: list[str]) -> Axis:
    """The distinct names, with numbers in order and other names as they first appear."""
    cells = list(dict.fromkeys(mentioned))
    shown = dict(zip(cells, printed(cells), strict=True))
    numbered = all(map(is_whole, cells))
    keys = {x: int(shown[x]) if numbered else _PADDING.sub("", fold(x)) for x in cells}
    names = {keys[cell]: shown[cell] for cell in cells[::-1]}
    order = sorted(names) if numbered else list(dict.fromkeys(keys.values()))
    index = {key: place for place, key in enumerate(order)}
    indices = np.array([index[keys[cell]] for cell in linked], np.int64)
    return Axis(len(order), indices, tuple(names[key] for key in order), listed=True)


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


def _decides(names: list[str], values: list[str]) -> bool:
    """Whether each name always stands beside the same value."""
    pairs = {(fold(name), value) for name, value in zip(names, values, strict=True) if name}
    return len(pairs) == len(dict(pairs))


class Worklist(Records):
    """Below a header, each line has a name and its members. A name alone is an unused one."""

    def read(self) -> Grid:
        header, roles = self.header, {side: self._columns(side) for side in OTHER}
        plural = {side: fold(header[roles[side][-1]]).endswith(("s", "list")) for side in OTHER}
        side = min(OTHER, key=lambda side: (len(roles[side]) > 1, plural[side], roles[side]))
        owner, members = self.only(side[:-1], roles[side]), roles[OTHER[side]]
        if owner in members:
            raise self.error(f"{self.title(owner)} can't hold both the pools and the samples")
        self._fill_merged(owner)
        if len(roles["pools"]) == 1 and not plural["pools"]:
            self._fill_merged(roles["pools"][0])
        self.select()
        entries = self._entries(owner, members, several=side == "samples" or plural["samples"])
        grid = gather(self.source, entries, "pairs", side)
        spare = set(range(len(header))) - {owner, *members}
        pools, samples = (self.cells(roles[side][0]) for side in OTHER)
        self.refuse_flags(spare, list(zip(pools, self.lines, strict=True)))
        matter = [column for column in spare if self._sorts_pairs(column, pools, samples)]
        if matter and len(entries) == grid.rows.size * grid.columns.size:
            raise self.error(f"every pair is listed; choose by --where '{header[matter[0]]}=...'")
        self.refuse_mixed(matter, self.lines)
        self.account(spare, pools=roles["pools"], samples=roles["samples"])
        return grid

    def _columns(self, side: Side) -> list[int]:
        """A side's columns: by `--column`, or those under one heading, which may be numbered."""
        header, role = self.header, side[:-1]
        chosen = self.given.chosen(role, header)
        # A heading that the outcomes have too may have been meant only for them.
        if role in dict(set(self.given.within(header).column) - set(self.given.taken)):
            return chosen
        found = list(dict.fromkeys(chosen + _headed(header, side)))
        own = [c for c in found if stem(header[c]) == stem(header[found[0]])]
        known = set(names := self.cells(own[0])) - {""}
        opposite = _headed(header, OTHER[side]) + self.given.chosen(OTHER[side][:-1], header)
        # A rival shows by its heading or by its cells. Second names for the same things are none.
        for column in sorted(set(range(len(header[:PREAMBLE]))) - {*own, *opposite, *self.settled}):
            cells, title = self.cells(column), header[column]
            headed = column in found or re.fullmatch(rf"\w+[ _]{role}", stem(title))
            # A few small numbers, or an F for female, may be among the names by chance.
            common, others = known.intersection(cells), set(cells) - known - {""}
            alike = not all(map(is_value, common)) or (not others and 2 * len(common) > len(known))
            shares = alike and cells != names and kind(title) in (None, side)
            alias = not any(cells) or (headed and _decides(names, cells) and _decides(cells, names))
            if shares or (headed and not alias):
                self.only(role, [own[0], column])
        return own

    def _sorts_pairs(self, column: int, pools: list[str], samples: list[str]) -> bool:
        """Whether a column puts the lines in classes, such as plates, that may not all count."""
        title, cells = self.header[column], self.cells(column)
        if column in self.settled or kind(title) in ("aside", "serial", "volume"):
            return False
        of_pool, of_sample = _decides(pools, cells), _decides(samples, cells)
        if kind(title) in ("plate", "target"):
            # Plates do no harm if no name is on two. A pool may draw on several source plates.
            return not (of_sample and (of_pool or re.search("(?i)source|sample|rack", title)))
        return not (of_pool or of_sample) and 1 < len(set(cells) - {""}) <= len(cells) / 2

    def _fill_merged(self, column: int) -> None:
        """Carry names down, if each is given once and at least half have empty cells below."""
        names = list(filter(None, cells := self.cells(column)))
        continued = sum(bool(name) and not below for name, below in pairwise(cells))
        if 2 * continued >= len(names) and (repeated(names) is None or self.of_kind("plate")):
            self.fill_down(column)

    def _entries(self, owner: int, members: list[int], several: bool) -> list[Entry]:
        """If the heading allows `several` members, or each name has one cell, cells are lists."""
        width, entries = len(self.header), []
        listing = several or (len(members) == 1 and repeated(self.cells(owner)) is None)
        for row in self.lines:
            if row.cells[width:] and not (several and members[-1] == width - 1):
                raise self.error(f"line {row.line} has more cells than the header")
            cells = [x for x in [*map(row.at, members), *row.cells[width:]] if fold(x) not in EMPTY]
            entries.append(Entry(row.line, row.at(owner), split(cells) if listing else cells))
        entries = expand(entries) if listing else entries
        # What was not split, as `a+b` or `6-4`, is suspect if its parts are names or all is such.
        names = {name: re.split("[ +/&:-]+", name) for entry in entries for name in entry.members}
        alone = len(names) == len({e.owner for e in entries}) and min(map(len, names.values())) > 1
        numbered = 2 * sum(map(is_whole, names)) > len(names)
        for name, parts in (item for item in names.items() if len(item[1]) > 1):
            # So is `4:6` among numbers, or the date that a spreadsheet makes of `1-3`.
            ranged = (numbered or (listing and parts[0] in names)) and any(map(is_whole, parts))
            if ranged or (listing and (alone or len(names.keys() & parts) > 1)):
                raise self.error(f"is {quote(name)} one name or several? Give each its own cell")
        return entries
