"""One figure: some rows that may be compared, and how to draw and describe them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from matplotlib.axes import Axes

from gtbench.model.question import USUAL
from gtbench.report.points import Point, grouped
from gtbench.report.ticks import size_text
from gtbench.results.formats import PROBLEM_CELLS

Held = dict[str, Any]

# What makes a problem, beside the question, and its label on an axis.
QUANTITIES = {
    "n": "number of items, N",
    "k": "bound on the defectives, K",
    "defectives": "number of defectives",
    "channel": "channel",
}
PROBLEM = (*QUANTITIES, *vars(USUAL))
OPERATIONS = "decoding operations per trial"
SUCCESS = "success probability"
_MAX_NAMES = 6


@dataclass(frozen=True)
class Chart(ABC):
    """`limit` is the error rate up to which a row counts as solving its problem."""

    points: Sequence[Point]
    limit: float

    name: ClassVar[str]
    heading: ClassVar[str]
    needs: ClassVar[str]

    @classmethod
    def all_of(cls, points: Iterable[Point], limit: float) -> list[Self]:
        """A chart for each problem that has something to compare."""
        groups = grouped(points, lambda point: tuple(cls([point], limit).held.items()))
        return [chart for group in groups.values() if (chart := cls(group, limit)).supported]

    @property
    def held(self) -> Held:
        """What all the points have in common."""
        first = self.points[0]
        held = {name: getattr(first, name) for name in PROBLEM}
        return held | {"defectives": "K"} if first.defectives == first.k else held

    @property
    def title(self) -> str:
        held = self.held
        sizes = [
            f"{name} = {size_text(value)}"
            for key, name in {"n": "N", "k": "K", "defectives": "defectives"}.items()
            if isinstance(value := held.get(key), int)
        ]
        question = PROBLEM_CELLS["question"](vars(self.points[0]))
        return ", ".join(filter(None, [held.get("scheme"), *sizes, held.get("channel"), question]))

    @property
    def tests_label(self) -> str:
        return "mean tests, with retests" if self.points[0].retest else "number of tests"

    @property
    def table(self) -> list[dict[str, str]]:
        """Numbers to print below the figure."""
        return []

    @property
    @abstractmethod
    def supported(self) -> bool:
        """Whether the points meet `needs`."""

    @property
    @abstractmethod
    def caption(self) -> str: ...

    @abstractmethod
    def draw(self, ax: Axes) -> None: ...

    def error_remark(self) -> str:
        first = self.points[0]
        if not first.allow_missed and not first.allow_wrong:
            return "A trial succeeds only with the exact set."
        return (
            f"A trial succeeds with at most {first.allow_missed:,} missed "
            f"and {first.allow_wrong:,} wrong items."
        )

    def bound_remark(self) -> str:
        first = self.points[0]
        if first.bound is None:
            return "No counting bound is known here."
        other = first.defectives not in (None, first.k)
        caveat = f", for K defectives and not the {first.defectives:,} drawn here" if other else ""
        return f"The dashed line is the counting bound, {first.bound:,.0f} tests{caveat}."

    def uncounted_remark(self) -> str:
        names = some_names(point for point in self.points if point.operations is None)
        return f"Not drawn, as their operations are unknown or 0: {names}." if names else ""

    def needed_remark(self) -> str:
        return (
            "A cross gives the tests that a tuned row needs for its target error, with a 95% "
            "interval."
        ) * any(point.needed for point in self.points)


def some_names(points: Iterable[Point]) -> str:
    names = list(dict.fromkeys(point.series.label for point in points))
    more = f" and {len(names) - _MAX_NAMES:,} more" * (len(names) > _MAX_NAMES)
    return ", ".join(names[:_MAX_NAMES]) + more


def as_percent(rate: float) -> str:
    return f"{rate * 100:.10f}".rstrip("0").rstrip(".") + "%"
