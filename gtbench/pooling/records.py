"""Lines below a header: which column has each role, which lines count, and what is flagged."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from gtbench.errors import InputError, unknown
from gtbench.pooling.cells import PREAMBLE, Row
from gtbench.pooling.headings import kind
from gtbench.pooling.source import Source, quote, some
from gtbench.pooling.words import fold, mark, number, pool_key

ROLES = ("pool", "sample", "outcome")
FAULT = re.compile(
    r"(?<!no )(?<!not )\b(?:invalid|not valid|omit|exclu|fail|error|reject|void|inconclusive"
    r"|indeterminate|equivocal|contaminat)|^#[a-z/0]+[!?]$"
)
# One text as on the command line, a list of them, or for `column` and `where` a mapping.
Given = str | Iterable[str] | Mapping[str, Any] | None


class Selection(NamedTuple):
    """`--column` as (role, heading), `--where` as (heading, value), and `--without`."""

    column: Sequence[tuple[str, str]] = ()
    where: Sequence[tuple[str, str]] = ()
    without: Sequence[str] = ()
    # Those of the pairs that the outcomes have used, and so that the design need not.
    taken: Sequence[tuple[str, str]] = ()

    @classmethod
    def of(cls, column: Given, where: Given, without: Given, used: Self | None = None) -> Self:
        roles = [(role.lower(), name) for role, name in _pairs(column, "--column ROLE=HEADING")]
        if wrong := [role for role, _ in roles if role not in ROLES]:
            raise unknown("role", wrong[0], ROLES, " for --column")
        taken = [*used.column, *used.where] if used else []
        return cls(roles, _pairs(where, "--where HEADING=VALUE"), _texts(without), taken)

    def chosen(self, role: str, header: list[str]) -> list[int]:
        """The columns that `--column` gives this role."""
        return [c for given, name in self.column if given == role for c in _headed(name, header)]

    def within(self, header: list[str]) -> Self:
        """The options whose headings are in `header`."""
        column = [pair for pair in self.column if _headed(pair[1], header)]
        return self._replace(column=column, where=[p for p in self.where if _headed(p[0], header)])

    def require(self, source: Source, header: list[str]) -> None:
        """Refuse an option that neither file has the heading for."""
        own = self.within(header)
        if unmet := {*self.column, *self.where} - {*own.column, *own.where, *self.taken}:
            has = some([cell for cell in header if cell]) or "no header with pools and samples"
            raise source.error(f"no heading fits {'='.join(min(unmet))!r}; it has {has}")


def _texts(given: Any) -> list[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(one).strip() for one in (given if several else [given]) if one is not None]


def _pairs(given: Given, form: str) -> list[tuple[str, str]]:
    if isinstance(given, Mapping):
        given = [f"{key}={value}" for key, values in given.items() for value in _texts(values)]
    texts = _texts(given)
    if wrong := [text for text in texts if text.find("=") < 1]:
        raise InputError(f"expected {form}, not {wrong[0]!r}")
    return [(key.strip(), value.strip()) for key, value in (text.split("=", 1) for text in texts)]


def _headed(name: str, header: list[str]) -> list[int]:
    return [column for column, cell in enumerate(header) if cell and fold(cell) == fold(name)]


class Records:
    """The `lines` below a `header`, which is empty if the file has none."""

    def __init__(self, source: Source, header: list[str], lines: list[Row], given: Selection):
        given.require(source, header)
        self.source, self.header, self.lines, self.given = source, header, lines, given
        self.error, self.heading = source.error, Row(0, header).at
        # The columns that need no check, since `--where` or a role has dealt with them.
        self.settled = {c for name, _ in given.where for c in _headed(name, header)}

    def title(self, *columns: int) -> str:
        names = [quote(self.heading(c)) if self.heading(c) else f"column {c + 1}" for c in columns]
        return ", ".join(names[:30]) + ", ..." * (len(names) > 30)

    def of_kind(self, *kinds: str) -> list[int]:
        return [column for column, cell in enumerate(self.header[:PREAMBLE]) if kind(cell) in kinds]

    def cells(self, column: int) -> list[str]:
        return [row.at(column) for row in self.lines]

    def only(self, role: str, columns: Sequence[int]) -> int:
        """The one candidate for a role."""
        if len(columns) == 1:
            return columns[0]
        fault = f"is ambiguous: {self.title(*columns)}" if columns else "was not found"
        advice = f"{'add a header and ' * (not self.header)}name it with --column {role}=HEADING"
        raise self.error(f"the {role} column {fault}; {advice}")

    def fill_down(self, column: int) -> None:
        """Repeat a name in the empty cells below it, as merged cells show it."""
        above = ""
        for row in (row for row in self.lines if any(row.cells)):
            row.cells.extend([""] * (column + 1 - len(row.cells)))
            above = row.cells[column] = row.cells[column] or above

    def select(self) -> None:
        """Keep the lines that have, under each heading of `--where`, one of its values."""
        for column in sorted(self.settled):
            if kind(name := self.header[column]) == "plate":
                self.fill_down(column)
            wanted = {_value(value) for key, value in self.given.where if fold(key) == fold(name)}
            present = sorted(set(self.cells(column)))
            if not wanted <= set(map(_value, present)):
                raise self.error(f"for --where, {quote(name)} has only {some(present)}")
            self.lines = [row for row in self.lines if _value(row.at(column)) in wanted]
        if not any(any(row.cells) for row in self.lines):
            raise self.error("it has a header but no data" + ", after --where" * bool(self.settled))

    def refuse_mixed(self, columns: Iterable[int], lines: Sequence[Row]) -> None:
        """Lines of several plates or dyes must not pass for those of one."""
        for column in sorted(set(columns) - self.settled):
            if len(values := sorted({row.at(column) for row in lines} - {""})) > 1:
                advice = f"choose, as with --where {quote(f'{self.header[column]}={values[0]}')}"
                raise self.error(f"{self.title(column)} mixes {some(values)}; {advice}")

    def refuse_flags(self, columns: Iterable[int], lines: Sequence[tuple[str, Row]]) -> None:
        """Refuse a line, given with its pool, that one of `columns` marks as not to be used."""
        without = set(map(pool_key, self.given.without))
        lines = [(pool, row) for pool, row in lines if not without or pool_key(pool) not in without]
        for column in sorted(set(columns) - self.settled):
            flags = _flags(kind(self.heading(column)), {row.at(column) for _, row in lines})
            for pool, row in (line for line in lines if line[1].at(column) in flags):
                flag = f"line {row.line} has {quote(row.at(column))} under {self.title(column)}"
                advice = f"give --without {quote(pool or 'POOL')}, or choose lines with --where"
                raise self.error(f"{flag}; {advice}")

    def account(self, spare: Iterable[int], **roles: Sequence[int]) -> None:
        """Record what was read, and which columns were not."""
        parts = [f"{role} in {self.title(*columns)}" for role, columns in roles.items() if columns]
        parts += [f"only {'='.join(pair)}" for pair in self.given.within(self.header).where]
        if unused := sorted(set(spare) - self.settled):
            parts.append(f"not used: {self.title(*unused)}")
        self.source.account = "; ".join(parts)


def _value(cell: str) -> float | str:
    return fold(cell) if (value := number(cell)) is None else value


def _flags(held: str | None, cells: set[str]) -> set[str]:
    """The cells of a column of this kind that say that their line does not count."""
    found = {cell for cell in cells if FAULT.search(fold(cell)) or (held == "omit" and mark(cell))}
    if held == "include":
        found |= {x for x in cells if mark(x) is False or (not x and any(map(mark, cells)))}
    if held == "volume" and any(cells):
        found |= {cell for cell in cells if not re.search("[1-9]", cell)}
    return found
