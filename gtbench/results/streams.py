"""Print rows as they come, so that memory does not grow with their number."""

import csv
import json
from collections.abc import Iterable
from typing import TextIO

from gtbench.results.formats import heading_of, inert
from gtbench.results.rows import Row

_TABLE = ("trial", "error", "false_positives", "false_negatives", "operations")


class Stream:
    """The rows of trials as a `table`, `csv` or `json`. It prints nothing until it has begun."""

    def __init__(self, form: str, file: TextIO) -> None:
        self._form, self._file = form, file
        self._csv = csv.writer(file, lineterminator="\n")
        self._begun, self._rows = False, 0

    def begin(self) -> None:
        if self._form == "json" and not self._begun:
            self._file.write("[")
        self._begun = True

    def write(self, rows: Iterable[Row]) -> None:
        self.begin()
        write = {"table": self._line, "csv": self._record, "json": self._object}[self._form]
        for row in rows:
            write(row)
            self._rows += 1
        self._file.flush()

    def close(self) -> None:
        if self._form == "json" and self._begun:
            self._file.write("\n]\n")

    def _object(self, row: Row) -> None:
        self._file.write(f"{',' if self._rows else ''}\n{json.dumps(row)}")

    def _record(self, row: Row) -> None:
        if not self._rows:
            self._csv.writerow(row)
        self._csv.writerow(map(inert, row.values()))

    def _line(self, row: Row) -> None:
        if row["trial"] == 0:
            title = f"{row['scheme']}: {heading_of(row)}, tests = {row['tests']:,}"
            self._file.write("\n" * bool(self._rows) + f"{title}\n\n{'  '.join(_TABLE)}\n")
        shown = row | {"error": "yes" if row["error"] else "no"}
        cells = (f"{'?' if shown[name] is None else shown[name]:>{len(name)}}" for name in _TABLE)
        self._file.write("  ".join(cells) + "\n")
