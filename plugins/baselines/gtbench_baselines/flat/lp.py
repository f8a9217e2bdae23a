"""The linear programming relaxation of the likeliest set, solved by HiGHS."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import gtbench
from gtbench import Items, Outcomes
from gtbench_baselines.flat.screening import Floats, ScreeningDecoder, best, prior_odds

_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Lp(ScreeningDecoder):
    """Minimise the sum of x in [0, 1] that covers each positive test, with priced slack."""

    name = "lp"
    # The operation limit can't reach into the solver, so only the program's size bounds its time.
    max_entries = 2**21
    price: float = gtbench.parameter(
        1.0,
        "scales the price of slack; 1 follows the likelihood",
        above=0,
        maximum=10**6,
        tune=(0.5, 0.7, 1.0, 1.4, 2.0),
    )

    def decode(self, view: gtbench.Observation) -> Items:
        columns, count = self.candidates(view), view.problem.count
        x = self.relax(view, columns)
        if count is None:
            return columns.items[x > 0.5 - _TOLERANCE]
        # Rounding keeps the solver's last digits from choosing among equals.
        return columns.items[best(x.round(6), count)]

    def relax(self, view: gtbench.Observation, columns: gtbench.Columns) -> Floats:
        """An optimal x for the items of `columns`. It adds up to the count, if that is known."""
        # Imported here so that runs without this decoder don't wait for them.
        from scipy.optimize import milp
        from scipy.sparse import eye_array, hstack

        positive = view.read(columns.tests)
        view.count(None)
        if not positive.any():
            return np.zeros(len(columns.items))
        # A positive test that holds no candidate gets no row: no x could cover it.
        cover = cover_matrix(columns, positive)
        rows = cover.shape[0]
        item, uncovered, contradicted = log_prices(view.problem)
        negatives = columns.weights - np.diff(cover.indptr)
        costs = np.ones(len(negatives))
        costs[negatives > 0] += self.price * contradicted / item * negatives[negatives > 0]
        # One item covers any test, so slack dearer than all items is as good as forbidden.
        slack = np.full(rows, min(self.price * uncovered / item, costs.max() + 1))
        constraints = [(hstack([cover, eye_array(rows, format="csc")]), 1, np.inf)]
        # No x gains by passing 1, and HiGHS is faster without that bound and without presolve.
        most = np.inf
        if view.problem.count is not None:
            total, most = min(view.problem.count, len(costs)), 1
            constraints.append((np.r_[np.ones(len(costs)), np.zeros(rows)], total, total))
        result = milp(
            np.concatenate([costs, slack]),
            bounds=(0, most),
            constraints=constraints,
            options={"presolve": False},
        )
        if not result.success:
            raise RuntimeError(f"HiGHS found no optimum: {result.message}")
        return result.x[: len(costs)]


def cover_matrix(columns: gtbench.Columns, wanted: Outcomes) -> Any:
    """A sparse matrix of the entries that are `wanted`, with a row for each test that has one."""
    from scipy.sparse import csc_array

    _, rows = np.unique(columns.tests[wanted], return_inverse=True)
    starts = np.concatenate([[0], wanted.cumsum()])[columns.starts]
    # Before SciPy 1.15, HiGHS takes only 32-bit indices.
    return csc_array((np.ones(len(rows)), rows.astype(np.int32), starts.astype(np.int32)))


def log_prices(problem: gtbench.Problem) -> tuple[float, float, float]:
    """Log odds against an item, an uncovered positive test, and an item in a negative test."""
    false_positive, false_negative = problem.flips
    # A clean item's tests are negative at this rate when half of all tests hold a defective.
    negative = (1 - false_positive + false_negative) / 2
    return (
        max(-math.log(prior_odds(problem)), 1),
        _log_ratio(1 - false_negative, false_positive),
        _log_ratio(negative, false_negative),
    )


def _log_ratio(likely: float, unlikely: float) -> float:
    return math.log(max(likely, unlikely)) - math.log(unlikely) if unlikely else math.inf
