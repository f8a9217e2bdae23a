"""What `odds` should do on a tree, in expectation.

It is enough to follow the odds of one defective's node down the tree: among the nodes at odds x,
there are 1 / x clean ones for each defective one.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, xlogy

import gtbench
from gtbench_beam.soft.odds import Floats, evidence_by_positives, positive_chances

# Log odds are kept on a grid, from some way below the cutoff to where a defective is safe.
_STEP, _BELOW, _SAFE = 0.25, 5, 10


@dataclass(frozen=True)
class Descent:
    """The forecast at the last branching level.

    `defectives` is the expected number that are left at each of the `odds`, and `read` the number
    of nodes whose tests were read on the way.
    """

    repeats: int
    hit: float
    alarm: float
    odds: Floats
    defectives: Floats
    lost: float
    read: float

    def lookups(self, extra: int) -> float:
        """The look-ups of a trial. On the chain, a clean item is dropped after about two levels."""
        return self.repeats * (self.read + float(self.defectives @ (extra + 2 / self.odds)))

    def errors(self, extra: int) -> float:
        """The missed and wrong items after `extra` chain levels, which bound the error rate."""
        tests = self.repeats * extra
        evidence = evidence_by_positives(tests, self.hit, self.alarm)
        order = np.argsort(evidence)
        too_weak = np.searchsorted(evidence[order], 1 / np.minimum(self.odds, 1), "right")

        def unreported(positive: float) -> Floats:
            return np.append(0, _binomial(tests, positive)[order].cumsum())[too_weak]

        missed = self.defectives @ unreported(self.hit)
        wrong = self.defectives / self.odds @ (1 - unreported(self.alarm))
        return self.lost + float(missed + wrong)


def descend(problem: gtbench.Problem, repeats: int, width: int, cutoff: float) -> Descent:
    """Forecast the branching levels of a tree with `repeats` rounds of `width` tests each."""
    hit, alarm = positive_chances(problem, width, problem.k)
    evidence = evidence_by_positives(repeats, hit, alarm)
    floor = math.log(max(cutoff, 1e-20)) - _BELOW + _STEP / 2
    odds = np.exp(np.arange(floor, _SAFE, _STEP))
    # Where prior odds are small, `inherit` takes odds x to own / (2 / x + the sibling's own).
    by_sibling = _moves(odds, 1 / np.add.outer(2 / odds, evidence), _binomial(repeats, alarm))
    by_own = _moves(odds, np.outer(odds, evidence), _binomial(repeats, hit))
    by_own[:, : round(_BELOW / _STEP)] = 0

    levels = branching_levels(problem)
    roots = ((problem.n - 1) >> levels) + 1
    defectives = _moves(odds, np.array([[problem.k / roots]]), np.array([problem.k]))[0]
    nodes, parents = float(roots), 0.0
    for _ in range(levels):
        parents += nodes
        defectives = defectives @ by_sibling @ by_own
        nodes = float(defectives @ (1 + 1 / odds))
    lost = max(problem.k - float(defectives.sum()), 0)
    return Descent(repeats, hit, alarm, odds, defectives, lost, 2 * parents)


def branching_levels(problem: gtbench.Problem) -> int:
    return problem.bits - (problem.k - 1).bit_length()


def _moves(grid: Floats, ends: Floats, chances: Floats) -> Floats:
    """The matrix that takes row i to `ends[i, j]` with `chances[j]`, between two grid points."""
    size = len(grid)
    places = np.log(ends.clip(grid[0], grid[-1]) / grid[0]) / _STEP
    below = np.minimum(places.astype(int), size - 2)
    cells = (below + size * np.arange(len(ends))[:, None]).ravel()
    upper = (places - below) * chances
    matrix = np.bincount(cells, (chances - upper).ravel(), len(ends) * size)
    matrix += np.bincount(cells + 1, upper.ravel(), len(ends) * size)
    return np.asarray(matrix, np.float64).reshape(-1, size)


def _binomial(trials: int, p: float) -> Floats:
    """The chance of 0, 1, ... `trials` successes. `scipy.stats` takes half a second to import."""
    some = np.arange(trials + 1)
    chances: Floats = np.exp(_log_ways(trials) + xlogy(some, p) + xlogy(trials - some, 1 - p))
    return chances


@lru_cache(maxsize=1024)
def _log_ways(trials: int) -> Floats:
    log_factorials = gammaln(np.arange(1, trials + 2))
    return log_factorials[-1] - log_factorials - log_factorials[::-1]
