"""Success against tests on linear axes, for one problem: the field's usual figure."""

from functools import cached_property

from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from gtbench.report.canvas import Canvas
from gtbench.report.chart import SUCCESS, Chart, some_names
from gtbench.report.points import Point, curves_of
from gtbench.report.ticks import count_ticks

_REACH = 1.5  # How far past the curves a lone row may stretch the axis, as a factor.


class SuccessChart(Chart):
    name = "success"
    heading = "Success against tests"
    needs = "one scheme at two numbers of tests on one problem, as from --tests 60:200:20"

    @cached_property
    def drawn(self) -> list[Point]:
        """All the curves, and the lone rows that would not squeeze them into a corner."""
        curves = [own for own in curves_of(self.points).values() if own[0].tests < own[-1].tests]
        end = _REACH * max((curve[-1].tests for curve in curves), default=-1)
        return [point for point in self.points if point.tests <= end]

    @property
    def supported(self) -> bool:
        return bool(self.drawn)

    @property
    def caption(self) -> str:
        beyond = some_names(point for point in self.points if point not in self.drawn)
        return (
            f"{self.error_remark()} Bands and bars are 95% Clopper-Pearson intervals. "
            + self.bound_remark()
            + f" Off the axis, with far more tests: {beyond}." * bool(beyond)
        )

    def draw(self, ax: Axes) -> None:
        curves = curves_of(self.drawn)
        canvas = Canvas(ax, curves)
        ax.set(xscale="linear", yscale="linear", ylim=(-0.04, 1.04))
        for series, points in curves.items():
            tests, rates = [p.tests for p in points], [1 - p.error_rate for p in points]
            spans = [(1 - point.error_high, 1 - point.error_low) for point in points]
            if tests[0] < tests[-1]:
                lows, highs = zip(*spans, strict=True)
                ax.fill_between(tests, lows, highs, color=canvas.colour(series), alpha=0.15, lw=0)
            else:
                canvas.span(series, tests, spans)
            canvas.join(series, tests, rates)
            canvas.mark(series, tests, rates)
        if bound := self.points[0].bound:
            ax.axvline(bound, **canvas.bound())
        if beyond := len(self.points) - len(self.drawn):
            canvas.explain(f"{beyond:,} off the axis", linestyle="none")
        count_ticks(ax.xaxis, bound)
        ax.yaxis.set_major_locator(MultipleLocator(0.2))
        canvas.finish(self.title, self.tests_label, SUCCESS)
