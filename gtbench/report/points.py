"""Rows as the points that figures draw."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from gtbench.model.question import USUAL
from gtbench.report.series import Series, series_of
from gtbench.results.rows import Row

Key = TypeVar("Key", bound=Hashable)

# The columns that every row to draw must have.
COLUMNS_DRAWN = [
    *("scheme", "n", "k", "defectives", "channel", "tests", "bound"),
    *("error_rate", "error_low", "error_high", "operations"),
]
_NEEDED = ("needed", "needed_low", "needed_high")


@dataclass(frozen=True)
class Point:
    """A row that has an error rate. `bound` and `operations` are None where unknown or 0.

    `tests` includes any retests. `needed` is a tuned row's estimate, and the ends of its interval.
    """

    series: Series
    scheme: str
    n: int
    k: int
    defectives: int | None
    channel: str
    known: bool
    prevalence: float | None
    allow_missed: int
    allow_wrong: int
    retest: bool
    tests: float
    needed: tuple[float, ...] | None
    trials: int
    error_rate: float
    error_low: float
    error_high: float
    bound: float | None
    operations: float | None


def points_of(rows: Sequence[Row], series: Sequence[Series] | None = None) -> list[Point]:
    """The rows that can be drawn. One that failed, or ran no trial, has nothing to draw."""
    points = []
    for row, own in zip(rows, series or series_of(rows), strict=True):
        given = {name: value for name, value in row.items() if _is_known(value)}
        if "error_rate" in given:
            values: Row = {name: given.get(name) for name in COLUMNS_DRAWN} | _question(row)
            values |= {name: given.get(name) or None for name in ("bound", "operations")}
            values |= {"tests": tests_of(row), "trials": given.get("trials", 0)}
            if "defectives" in given:  # One row with a prevalence makes floats of the column.
                values["defectives"] = int(given["defectives"])
            # `needed` leaves out retests, so it has no place on an axis that counts them.
            needed = tuple(given[n] for n in _NEEDED if n in given and not values["retest"])
            points.append(Point(own, needed=needed if len(needed) == 3 else None, **values))
    return points


def tests_of(row: Row) -> Any:
    """The tests that count, which include retests. None where those are unknown."""
    return row["total_tests" if _question(row)["retest"] else "tests"]


def grouped(points: Iterable[Point], key: Callable[[Point], Key]) -> dict[Key, list[Point]]:
    groups = defaultdict[Key, list[Point]](list)
    for point in points:
        groups[key(point)].append(point)
    return groups


def by_series(points: Iterable[Point]) -> dict[Series, list[Point]]:
    return grouped(points, lambda point: point.series)


def curves_of(points: Iterable[Point]) -> dict[Series, list[Point]]:
    """Each series' points, from the fewest tests up."""
    return by_series(sorted(points, key=lambda point: point.tests))


def _question(row: Row) -> dict[str, Any]:
    """A row's question, which is the usual one in columns that the row lacks."""
    return {
        name: (float if usual is None else type(usual))(row[name])
        if _is_known(row.get(name))
        else usual
        for name, usual in vars(USUAL).items()
    }


def _is_known(value: object) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))
