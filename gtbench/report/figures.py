"""The kinds of figure, and drawing one on a user's axes or into a file's bytes."""

import io
import warnings
from typing import TYPE_CHECKING, Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gtbench.errors import InputError, unknown
from gtbench.model.numbers import whole_number
from gtbench.report import growth
from gtbench.report.chart import PROBLEM, Chart
from gtbench.report.error import ErrorChart
from gtbench.report.layout import fit_height
from gtbench.report.phase import PhaseChart
from gtbench.report.points import COLUMNS_DRAWN, Point, points_of
from gtbench.report.series import is_instance_of
from gtbench.report.success import SuccessChart
from gtbench.report.tradeoff import TradeoffChart

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_LIMIT = 0.1
DEFAULT_WIDTH = 8.6  # Inches.
KINDS: list[type[Chart]] = [
    SuccessChart,
    TradeoffChart,
    ErrorChart,
    PhaseChart,
    growth.TestsInN,
    growth.OperationsInN,
    growth.TestsInK,
    growth.OperationsInK,
]
_COUNTS = ("n", "k", "defectives", "allow_missed", "allow_wrong")
# Text stays text, in fonts that publishers take, and equal figures give equal files.
_STYLE = {"svg.fonttype": "none", "pdf.fonttype": 42, "savefig.dpi": 200}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plot(
    rows: "pd.DataFrame",
    figure: str,
    ax: Axes | None = None,
    *,
    error: float = DEFAULT_LIMIT,
    width: float | None = None,
    x: str | None = None,
    y: str | None = None,
    **problem: float | str | None,
) -> Axes:
    """Draw one of the report's figures from the rows of `run`, `tune` or `load`.

    `figure` is "success", "error", "tradeoff", "phase", "growth-n-tests", "growth-n-operations",
    "growth-k-tests" or "growth-k-operations". It goes on `ax`, or else on a new pyplot figure that
    is `width` inches wide. For a journal's column:

        gtbench.plot(gtbench.load("results.db"), "success", width=3.4).figure.savefig("success.pdf")

    Where the rows give several figures, choose one with `scheme`, `n`, `k`, `defectives`,
    `channel`, `known`, `prevalence`, `allow_missed`, `allow_wrong` or `retest`. Colours and markers
    come from all the rows, so they agree between such calls. A row that errs more often than
    `error` is kept off the Pareto front and out of fits. `x` and `y` choose the axes of "phase".
    """
    kinds = {kind.name: kind for kind in KINDS}
    if figure not in list(kinds):
        raise InputError(f"unknown figure {figure!r}; choose from {', '.join(kinds)}")
    if ax is not None and width is not None:
        raise InputError("give ax or width, not both: axes have their own width")
    kind, limit, points = kinds[figure], read_limit(error), points_of(_records(rows))
    for name, given in problem.items():
        points = _choose(points, name, given)
    if kind is PhaseChart:
        chart = _only(kind, [*PhaseChart.all_of(points, limit, x, y)])
    elif x is None and y is None:
        chart = _only(kind, kind.all_of(points, limit))
    else:
        raise InputError(f"x and y choose the axes of 'phase'; those of {figure!r} are fixed")
    if ax is None:
        from matplotlib import pyplot

        inches = read_width(DEFAULT_WIDTH if width is None else width)
        return _fill(pyplot.figure(figsize=(inches, 4), layout="constrained"), chart)
    chart.draw(ax)
    return ax


def read_limit(given: object) -> float:
    if 0 < (limit := _number(given)) <= 0.5:
        return limit
    raise InputError(f"the error limit must be above 0 and at most 0.5, not {given!r}")


def read_width(given: object) -> float:
    if 2.5 <= (width := _number(given)) <= 20:
        return width
    raise InputError(f"a figure's width must be from 2.5 to 20 inches, such as 3.4, not {given!r}")


def render(chart: Chart, form: str, width: float) -> bytes:
    """The chart as a file, whatever the user's matplotlib settings are."""
    # The salt keeps apart the ids of figures that share a page.
    style = {**_STYLE, "svg.hashsalt": f"{chart.name} {chart.title} {width}"}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        if form == "svg":  # The viewer's fonts draw the text.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure, file = Figure((width, 4), layout="constrained"), io.BytesIO()
        _fill(figure, chart)
        figure.savefig(file, format=form, metadata=_UNDATED.get(form))
    return file.getvalue()


def _fill(figure: Figure, chart: Chart) -> Axes:
    ax = figure.add_subplot()
    chart.draw(ax)
    fit_height(figure, ax)
    return ax


def _number(given: object) -> float:
    try:
        return float(str(given))
    except ValueError:
        return float("nan")


def _records(rows: "pd.DataFrame") -> list[dict[str, Any]]:
    if not hasattr(rows, "columns"):
        raise InputError(
            f"rows must be a DataFrame from run, tune or load, not {type(rows).__name__}"
        )
    retested = "retest" in rows.columns and bool(rows["retest"].any())
    needed = ["note", *COLUMNS_DRAWN, *["total_tests"] * retested]
    if missing := [name for name in needed if name not in rows.columns]:
        raise InputError(f"the rows lack the columns {', '.join(missing)}; keep all of run's")
    # An empty note comes back from CSV as NaN.
    return [
        row | {name: str(row[name]) for name in ("scheme", "note")}
        for row in rows.to_dict("records")
    ]


def _choose(points: list[Point], name: str, given: object) -> list[Point]:
    if name not in ("scheme", *PROBLEM):
        raise unknown("keyword", name, ["scheme", *PROBLEM, "ax", "error", "width", "x", "y"])
    if name == "scheme":
        chosen = [point for point in points if is_instance_of(point.scheme, str(given))]
    else:
        value = whole_number(given, name) if name in _COUNTS else given
        chosen = [point for point in points if getattr(point, name) == value]
    if points and not chosen:
        present = dict.fromkeys(getattr(point, name) for point in points)
        some = ", ".join(map(repr, list(present)[:8]))
        raise InputError(f"no row to draw has {name}={given!r}; there are rows with {some}")
    return chosen


def _only(kind: type[Chart], charts: list[Chart]) -> Chart:
    if not charts:
        raise InputError(f"these rows give no {kind.name!r} figure, which needs {kind.needs}")
    first, *others = charts
    if others:
        choice = ", ".join(
            f"{name}={first.points[0].k if value == 'K' else value!r}"
            for name, value in first.held.items()
            if any(other.held.get(name, value) != value for other in others)
        )
        raise InputError(
            f"these rows give {len(charts):,} {kind.name!r} figures, one per problem; "
            f"choose one, such as with {choice}"
        )
    return first
