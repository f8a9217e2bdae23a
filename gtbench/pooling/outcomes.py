"""Read the outcomes of one run: find the lines, the header, and the column of outcomes."""

import re
from itertools import takewhile, zip_longest
from typing import Unpack

from gtbench.errors import InputError
from gtbench.options import File, ReadingOptions
from gtbench.pooling.alignment import Results
from gtbench.pooling.arrays import as_lines, read_array
from gtbench.pooling.cells import PREAMBLE, Row, Sheet, read_sheet, trim, unpack_digits
from gtbench.pooling.headings import NAMES, OUTCOMES, heading, kind
from gtbench.pooling.records import FAULT, Records, Selection
from gtbench.pooling.source import MAX_SIDE, Source, quote
from gtbench.pooling.words import MAX_CT, fold, is_value, number, repeated, style, whole


def read_outcomes(
    path: File, threshold: float | None = None, **options: Unpack[ReadingOptions]
) -> Results:
    """The outcomes in a file. With a `threshold` they are Ct values, positive up to it."""
    if threshold is not None and not 0 < threshold < float("inf"):
        raise InputError(f"--threshold must be a Ct value above 0, such as 37, not {threshold:g}")
    source, given = Source(path, options.get("encoding")), Selection.of(options)
    sheet, option, is_ct = options.get("sheet"), "--outcomes-sheet", threshold is not None
    if found := read_array(source, sheet, option):
        source.data = as_lines(source, found[0])
    page = read_sheet(source, sheet, option)
    rows = _upright(_rejoin(source, page, is_ct), given)
    source.check_count(len(rows) - PREAMBLE, "outcomes", MAX_SIDE)
    header, lines = _split(source, rows, given)
    # The other options may be meant for the design, whose reader refuses what neither file has.
    Selection([pair for pair in given.column if pair[0] == "outcome"]).require(source, header)
    own = given._replace(column=[pair for pair in given.column if pair[0] != "sample"])
    records = Records(source, header, lines, own.within(header))
    records.select()
    if long := [row for row in records.lines if header and any(row.cells[len(header) :])]:
        raise source.error(f"line {long[0].line} has more cells than the header")
    # A spreadsheet does not store the empty cells at the end of a column.
    open_ended = page.separator is None and not records.settled
    records.settled.add(column := _outcome_column(records, is_ct))
    return Results(records, column, threshold, open_ended)


def _rejoin(source: Source, sheet: Sheet, is_ct: bool) -> list[Row]:
    """Undo splits at the spaces in `Pool 1  not detected` and the comma in `23,5`. Split `0110`."""
    rows = sheet.filled()
    if not is_ct and len(rows[-1].cells) < len(unpack_digits(rows)[-1].cells):
        return unpack_digits(rows)
    if sheet.separator == " ":
        # In a bare column, the number in a title such as `Run 3` is no outcome.
        bare = all(is_value(" ".join(row.cells)) for row in rows[len(rows) // 2 :])
        return [Row(n, [" ".join(row)] if bare else _rejoin_words(row)) for n, row in sheet.rows]
    split = [",".join(row.cells) for row in rows if len(row.cells) > 1 and sheet.separator == ","]
    if not (is_ct and split and all(re.fullmatch(r"\d+,\d+", line) for line in split)):
        return sheet.rows
    firsts = sorted(int(row.cells[0][:18]) for row in rows if row.cells[0].isdecimal())
    in_sequence = firsts == list(range(firsts[0], firsts[0] + len(firsts)))
    if in_sequence and firsts[0] <= 1 < len(firsts):
        return sheet.rows
    if firsts[-1] > MAX_CT or (in_sequence and len(split) == len(rows) > 2):
        advice = "use decimal points, or add the header pool,Ct"
        raise source.error(f"{quote(split[-1])} is ambiguous, as one number or two; {advice}")
    return [Row(row.line, [",".join(trim(row.cells))]) for row in sheet.rows]


def _rejoin_words(words: list[str]) -> list[str]:
    # In `Pool 3` the number belongs to the name.
    if len(words) == 2 and heading(words[0]) and whole(words[1]) is not None:
        return [" ".join(words)]
    for name, value in (words[:-2], " ".join(words[-2:])), (words[:-1], " ".join(words[-1:])):
        if is_value(value) and not any(map(is_value, name[:1])):
            return [" ".join(name).rstrip(":="), value] if name else [value]
    return words


def _upright(rows: list[Row], given: Selection) -> list[Row]:
    """The rows, or the columns if the outcomes run along the last row."""
    filled = [row for row in rows if any(row.cells)]
    *above, last = (trim(row.cells) for row in filled)
    if len(above) > PREAMBLE or any(_is_header(row, given) for row in above):
        return rows
    if any(is_value(cell) for row in above for cell in row):
        across = len(last) > 2 and all(len(row) < 3 for row in above[:-1])
    else:
        across = len(last) > 2 or sum(map(is_value, last)) > 1
    names = list(takewhile(lambda row: len(row) >= len(last), reversed(above)))
    columns = zip_longest(*names[::-1], last if names else filled[-1].cells, fillvalue="")
    return [Row(filled[-1].line, list(column)) for column in columns] if across else rows


def _is_header(row: list[str], given: Selection) -> bool:
    """Whether a row has a heading for outcomes, and not merely such a word in a title."""
    exact = not _has_names(row)
    headed = any(kind(cell, exact) in OUTCOMES for cell in row[:PREAMBLE])
    return bool(given.chosen("outcome", row)) or (headed and set(map(number, row)) == {None})


def _has_names(row: list[str]) -> bool:
    return any(kind(cell, exact=True) in NAMES for cell in row[:PREAMBLE])


def _split(source: Source, rows: list[Row], given: Selection) -> tuple[list[str], list[Row]]:
    """The header, which may be empty, and the lines of data."""
    if headers := [i for i, row in enumerate(rows[:PREAMBLE]) if _is_header(row.cells, given)]:
        top = next((i for i in headers if _has_names(rows[i].cells)), headers[-1])
        return trim(rows[top].cells), rows[top + 1 :]
    last = [row.cells[:PREAMBLE] for row in rows if any(row.cells)][-PREAMBLE:]
    if not (places := [c for row in last for c, cell in enumerate(row) if is_value(cell)]):
        raise source.error("found no outcomes, such as 0/1, +/-, positive/negative or Ct values")
    column = max(set(places), key=lambda c: (places.count(c), c))
    start = next(i for i, row in enumerate(rows) if is_value(row.at(column)))
    # `pool,positive` is a header, and so is the `,0` that pandas writes above a series.
    first = trim(rows[start].cells)
    if first == ["", "0"] or _has_names([cell for cell in first if not is_value(cell)]):
        return first, rows[start + 1 :]
    # Above the first value, an empty line, a fault or a name of the same series is still data.
    series = [(c, style(cell)) for c, cell in enumerate(first) if c != column and cell]
    for top, row in reversed(list(enumerate(rows[:start], 1))):
        alike = any(style(row.at(c)) == usual for c, usual in series)
        if any(row.cells) and not alike and not FAULT.match(fold(row.at(column))):
            known = any(kind(x, exact=True) for x in row.cells) or any(given.within(row.cells)[:2])
            return trim(row.cells) if known and first[1:] and row.at(column) else [], rows[top:]
    return [], rows


def _outcome_column(records: Records, is_ct: bool) -> int:
    """By `--column`, by its heading, or as the only one that has values and no other use."""
    kinds = ("ct", "mean", "result", "status") if is_ct else ("result", "status", "ct")
    for headed in records.given.chosen("outcome", records.header), *map(records.of_kind, kinds):
        if headed:
            return records.only("outcome", headed)
    width = min(max(len(records.header), *(len(trim(r.cells)) for r in records.lines)), PREAMBLE)
    cells = [list(filter(None, records.cells(c))) for c in range(width)]
    left = next((c for c in range(width) if cells[c]), 0)
    # If every pool is negative, the column of Ct values may be empty.
    valued = [c for c in range(left, width) if any(map(is_value, cells[c] or ["0"] * is_ct))]
    found = [c for c in valued if not (_has_other_use(records.heading(c)) or c in records.settled)]
    if len(found) > 1:
        found = [c for c in found if not _are_names(cells[c], c == left)] or found
    column = records.only("outcome", found)
    if len(cells[column]) > 2 and _are_names(cells[column], is_first=False):
        # Pool numbers that have lost their Ct values would all pass for positives.
        raise records.error("it names the pools, but has no outcomes beside them")
    if is_ct and records.header and any((number(x) or 0) > MAX_CT for x in cells[column]):
        advice = "if they are Ct values, give --column outcome=HEADING"
        raise records.error(f"{records.title(column)} has numbers above {MAX_CT}; {advice}")
    return column


def _has_other_use(title: str) -> bool:
    naming = kind(title, exact=True) in {*NAMES, "plate"} and fold(title) not in ("test", "pos")
    return naming or kind(title) in ("aside", "control", "omit", "include", "volume", "serial")


def _are_names(column: list[str], is_first: bool) -> bool:
    """Whether cells that pass for values are pools: 1, 2, 3, or A to H, which has F."""
    numbers = sorted(serial for cell in column if (serial := whole(cell)) is not None)
    if 2 * len(numbers) <= len(column):
        return 2 * sum(map(is_value, column)) < len(column) and repeated(column) is None
    serial = numbers[0] <= 1 < numbers[-1] == numbers[0] + len(numbers) - 1
    return (is_first or serial) and repeated(column) is None
