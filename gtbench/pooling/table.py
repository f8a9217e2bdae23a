"""A 0/1 table among rows of cells, with or without names."""

import re

import numpy as np

from gtbench.pooling.cells import PREAMBLE, Row, Sheet, without_margin
from gtbench.pooling.grid import Axis, Grid
from gtbench.pooling.headings import OTHER, Side, heading, kind, side_of, stated_rows
from gtbench.pooling.records import Records, Selection
from gtbench.pooling.source import MAX_CELLS, MAX_SIDE, Source, quote
from gtbench.pooling.words import TICKS, fold, mark, printed, repeated, tidy, whole

_RESULT = re.compile(r"\b(?:result|outcome)s?\b|^(?:call|positive|detected|infected|pcr)\??$")
_ABOUT_ROW = ("status", "plate", "omit", "include", "volume")


def looks_like_table(rows: list[Row]) -> bool:
    """Whether the last rows are zeros and ones. A list never has the same pool twice."""
    rows = without_margin(rows)
    tail = [row.cells[:200] for row in rows[len(rows) // 2 :][-50:]]
    marks = [[mark(cell) for cell in cells if cell] for cells in tail]
    repeats = sum(row.count(True) > 1 or row.count(False) > 1 for row in marks)
    if len(rows) > 3 and 2 * repeats > len(tail) and any(len(row) > 2 for row in marks):
        return True
    start = next((i for i, row in enumerate(rows[:PREAMBLE]) if _is_data(row.cells)), len(rows))
    body = [row.cells for row in rows[start:][:200]]
    # What stands above the header must be titles, and not the first lines of a list.
    above = re.findall(r"[^\s,;]+", " ".join(" ".join(r.cells) for r in rows[: max(start - 1, 0)]))
    if not body or (len(body) <= start and any(whole(word) is not None for word in above)):
        return False
    if len({cells[0] for cells in body}) < len(body) or all(len(cells) == 1 for cells in body):
        # The first column can't be names, so it must be marks too.
        return all(mark(cells[0]) is not None and _is_data(cells) for cells in body)
    return all(_is_data(cells) or len(cells) == 1 for cells in body)


def _is_data(cells: list[str]) -> bool:
    marks = [mark(cell) for cell in cells[len(cells) > 1 : 200] if cell]
    return marks.count(True) > 1 or marks.count(False) > 1 or bool(marks and None not in marks)


def read_table(source: Source, rows: list[Row], sheet: Sheet, given: Selection) -> Grid:
    """Find the header, the column of names and the cells, and check every cell."""
    start, top = _find_top(source, inner := without_margin(rows), sheet.separator)
    # The margin is put back, so that messages count columns as the file does.
    margin = [""] * (len(rows[-1].cells) - len(inner[-1].cells))
    body = [Row(line, margin + cells) for line, cells in inner[start:]]
    header = margin + top.cells if top else []
    # R writes no cell above the names of the rows.
    short = top and top.cells[0] and len(header) == max(len(row.cells) for row in body) - 1
    if short and not _corner(header[len(margin)]) and _holds_text(body, len(margin), [], True):
        header.insert(0, "")
    records = Records(source, header, body, given)
    records.select()
    naming, columns = _find_columns(records)
    body = [row for row in records.lines if naming is None or not _is_summary(row.at(naming))]
    for line in sorted({row.line for row in records.lines} - {row.line for row in body}):
        source.note(f"left out line {line}, which is no pool or sample")
    if not columns or not body:
        raise source.error("found no table of 0 and 1")
    down = None if naming is None else _names(source, [(row, naming) for row in body])
    across = _names(source, [(Row(top.line, header), c) for c in columns]) if top else None
    ones = np.nonzero(_read_marks(source, body, columns, named=bool(down and across)))
    titles = [*sheet.remarks, *(" ".join(row.cells) for row in rows[:start] if row != top)]
    chosen = next((side for side in OTHER if given.chosen(side[:-1], header)), None)
    stated = chosen or stated_rows(titles) or side_of(down, across)
    axes = Axis(len(body), ones[0], down), Axis(len(columns), ones[1], across)
    corner = "" if naming is None else records.heading(naming)
    return Grid(*axes, "table", stated, _corner(corner))


def _find_columns(records: Records) -> tuple[int | None, list[int]]:
    """The column of names, and those of marks. Any other is left out, unless it matters."""
    source, header, body, given = records.source, records.header, records.lines, records.given
    width = max(len(header), *(len(row.cells) for row in body))
    source.check_count(max(len(body), width - PREAMBLE), "samples or pools", MAX_SIDE)
    source.check_count(len(body) * (width - 1), "cells", MAX_CELLS)
    used = [c for c in range(width) if records.heading(c) or any(row.at(c) for row in body)]
    # Without names, leaving out an empty column would renumber the ones after it.
    used = used if header else list(range(used[0], width))
    known = {c for c, title in enumerate(header) if _is_summary(title, *_ABOUT_ROW)}
    known |= {*records.settled, *given.chosen("outcome", header)}
    edge = next((c for c in used if c not in known), None)
    texts = [c for c in used if _holds_text(body, c, header, c == edge)]
    claims = [*given.chosen("pool", header), *given.chosen("sample", header)]
    claims += [c for c in texts if _corner(records.heading(c))] + [c for c in texts if c == edge]
    naming = next(iter(claims), None)
    spare = {*known, *texts} - set(claims[:1]) if header else set()
    records.refuse_mixed(spare.intersection(records.of_kind("plate", "target")), body)
    records.refuse_flags(spare, [("" if naming is None else row.at(naming), row) for row in body])
    if spare - records.settled:
        source.note(f"left out {records.title(*sorted(spare - records.settled))}")
    return naming, [c for c in used if c != naming and c not in spare]


def _is_summary(name: str, *kinds: str) -> bool:
    """Whether a name is that of results, totals or one of `kinds`. `Plate1_A1` is a sample's."""
    plain = re.sub(r"^(?:source|destination|transfer) |.*\d.*", "", text := fold(name))
    return bool(_RESULT.search(text)) or kind(plain, exact=True) in ("total", *kinds)


def _find_top(source: Source, rows: list[Row], separator: str | None) -> tuple[int, Row | None]:
    """Where the data starts, and the header if there is one. Above them are only titles."""
    width = max(sum(map(bool, row.cells)) for row in rows[len(rows) // 2 :])

    def is_wide(row: Row) -> bool:
        filled = sum(map(bool, row.cells))
        return 2 * filled > width or (filled == width - 1 and not row.cells[0])

    for index, row in enumerate(rows[:PREAMBLE]):
        after_header = index > 0 and is_wide(rows[index - 1]) and len(rows[index - 1].cells) > 2
        # In a narrow table, `pool,1` and `,0,1` are headers although they hold only marks.
        corner = heading(row.cells[0]) or (not row.cells[0] and rows[-1].cells[0])
        numbering = corner and row.cells[1:] in (["0"], ["1"], ["0", "1"])
        fits = is_wide(row) or after_header or mark(row.cells[0]) is not None
        if fits and _is_data(row.cells) and not numbering:
            break
    else:
        raise source.error("found no row of 0 and 1; for a list of pools, give --layout")
    # Where only the ones are written, a row may hold nothing but its name.
    top = start = index
    while top and len(rows[top - 1].cells) == 1:
        top -= 1
    if top and is_wide(rows[top - 1]) and len(rows[top - 1].cells) > 2:
        start = top
    header = rows[start - 1] if start and is_wide(rows[start - 1]) else None
    for row in rows[: start - bool(header)]:
        if all(whole(cell) is not None for cell in row.cells):
            raise source.error(f"line {row.line} is neither a title nor a row of 0 and 1")
        twin = header and (header.line, len(header.cells)) == (row.line + 1, len(row.cells))
        if twin and sum(map(bool, row.cells)) >= width - 1 > 2:
            raise source.error(f"lines {row.line} and {row.line + 1} are two headers; keep one")
    # A sentence falls apart at its commas or spaces, but not into a name for each column.
    missing = len(rows[-1].cells) - len(header.cells) if header else 0
    odd = missing > (mark(rows[-1].cells[0]) is None) or (missing < 0 and separator == " ")
    if header and odd and header.cells[0] and not _corner(header.cells[0]):
        source.note(f"line {header.line} has no name for each column, so it is taken as a title")
        return start, None
    return start, header


def _holds_text(body: list[Row], column: int, header: list[str], is_first: bool) -> bool:
    """Whether a column holds names or comments, and not marks with a slip among them."""
    cells = [cell for row in body[:200] if (cell := row.at(column))]
    marks, title = sum(mark(cell) is not None for cell in cells), Row(0, header).at(column)
    if not cells or repeated(cells) is not None:
        return bool(cells) and not marks
    if not marks or (is_first and header and not title) or _corner(title):
        return True
    # Rows that are numbered or lettered may be called 0, 1, F or N.
    numbers = [number for cell in cells if (number := whole(cell)) is not None]
    serial = len(numbers) == len(cells) and (len(cells) > 3 or numbers == sorted(numbers))
    return is_first and marks < len(cells) and (serial or not numbers)


def _corner(cell: str) -> Side | None:
    """The side that `Pool` or `pool/sample` puts in the rows."""
    return heading(re.split(r"[/\\]", cell)[0])


def _names(source: Source, places: list[tuple[Row, int]]) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for row, column in places:
        name = tidy(row.at(column))
        if not name or name in names:
            fault = f"repeats the name {quote(name)}" if name else "has no name"
            raise source.error(f"line {row.line}, column {column + 1} {fault}")
        names[name] = None
    return tuple(printed(names))


def _read_marks(source: Source, body: list[Row], columns: list[int], named: bool) -> np.ndarray:
    table = [[row.at(column) for column in columns] for row in body]
    meanings = {cell: mark(cell) for cell in set().union(*table)}
    # An empty cell is a zero only in a table that writes no zeros, and whose names fix its size.
    if "" in meanings and named and False not in meanings.values():
        meanings[""] = False
    # Among digits a dash stands for a missing value, and among ticks an x may mean either.
    unclear = "-" * ("0" in meanings) + "xX" * bool(TICKS.intersection(map(fold, meanings)))
    meanings |= dict.fromkeys(meanings.keys() & unclear)
    if None in meanings.values():
        row, c = next((row, c) for row in body for c in columns if meanings[row.at(c)] is None)
        raise source.error(f"line {row.line}, column {c + 1} has {quote(row.at(c))}, not 0 or 1")
    return np.array([[meanings[cell] for cell in cells] for cells in table], np.bool_)
