"""How one setting's error falls with its tests, and where it crosses a target.

The curve is fitted to the hazard, -ln(1 - error), which is about the number of mistakes in a trial.
Its logarithm is nearly straight in ln(tests). But it can bend, and some decoders have a floor that
no number of tests removes, so the fit weighs several shapes and does not pick one.
"""

import math
from collections import Counter

import numpy as np
from scipy.special import xlogy

from gtbench.model.columns import Floats
from gtbench.results.intervals import interval


def _bent(bend: float) -> Floats:
    """The slope shrinks by e^`bend` each time the hazard falls by e."""
    return -np.log(np.maximum(1 + bend * _PAST, 1e-30)) / bend


def _two_causes(share: float, speed: float) -> Floats:
    """A `share` of the hazard falls at only `speed` times the rate of the rest; 0 is a floor."""
    past = _PAST / (share * speed + 1 - share)
    return np.logaddexp(math.log(share) - speed * past, math.log1p(-share) - past)


# A shape is ln(hazard / the target's hazard) at each of these distances past the crossing, scaled
# so that it falls with slope 1 at the crossing.
_PAST = np.linspace(-12, 12, 2401)
_SHAPES = np.array(
    [
        -_PAST,
        *(_bent(bend) for bend in (-0.25, -0.1, 0.2)),
        *(_two_causes(share, 0) for share in (0.3, 0.6, 0.85)),
        *(_two_causes(*pair) for pair in ((0.7, 0.15), (0.97, 0.15), (0.95, 0.04), (0.999, 0.05))),
    ]
).clip(-20, 20)
_SLOPES = np.geomspace(0.5, 200, 30)[:, None]
_SLOPE_PRIOR = np.exp(-(np.log(_SLOPES / 10) ** 2) / 2)
# Crossings to weigh, in ln(tests) from the grid's centre: 0.06% apart there, and wider far off.
_OFFSETS = 0.01 * np.sinh(np.linspace(-7.5, 7.5, 241))
_PRIOR_WIDTH = 0.15  # Of a Cauchy law around the guess, in ln(tests).
_BIN = 0.001


class Curve:
    """A posterior over the crossing, the slope and the shape, on a grid of all three.

    More tests can cost more operations, so that under a limit the error rises again. `ceiling` is
    the least size at which that was seen, and the fit leaves out the sizes from there on.
    """

    def __init__(self, target: float, guess: int) -> None:
        self.target, self.ceiling = target, math.inf
        self._guess = math.log(guess)
        at_target = -math.log1p(-target)
        # The cap keeps one lucky trial at a hopeless size from ruling a curve out.
        self._hazard = np.minimum(at_target * np.exp(_SHAPES.T), 6 + 2 * at_target)
        self._log_error = np.log(-np.expm1(-self._hazard))
        self._batches: list[tuple[int, int, int]] = []
        self._aborted: Counter[int] = Counter()
        self._centre_on(self._guess)

    @property
    def trials(self) -> int:
        return sum(trials for _, _, trials in self._batches)

    @property
    def sizes(self) -> list[int]:
        """The numbers of tests that were tried, ascending."""
        return sorted({tests for tests, _, _ in self._batches})

    def always_errs(self, tests: int) -> bool:
        """Whether this size has had enough trials, all errors, that more would tell nothing."""
        counts = [(errors, trials) for size, errors, trials in self._batches if size == tests]
        return len(counts) > 1 and all(errors == trials for errors, trials in counts)

    def add(self, tests: int, errors: int, trials: int, aborted: int) -> None:
        """Take in a batch. Its trials must be independent of the other batches'."""
        self._batches.append((tests, errors, trials))
        self._aborted[tests] += aborted
        self._likelihood += self._log_likelihood(tests, errors, trials)
        self._weigh()
        while ceiling := next(filter(self._outgrows_limit, self.sizes[:0:-1]), None):
            self.ceiling = ceiling
            self._batches = [batch for batch in self._batches if batch[0] < ceiling]
            self._centre_on(self._guess)
        low, middle, high = np.log(self.crossing())
        if abs(middle - self._centre) > high - low:
            self._centre_on(middle)

    def crossing(self) -> Floats:
        """The tests at which the error is the target: the 2.5%, 50% and 97.5% points."""
        mass = self._weights.sum((1, 2))
        return np.exp(np.interp([0.025, 0.5, 0.975], mass.cumsum() - mass / 2, self._crossings))

    def tests_for(self, hazard_ratio: float) -> float:
        """The median of the tests at which the hazard is this many times the target's."""
        reached = np.greater(_SHAPES[:, :-1], math.log(hazard_ratio)).sum(1)
        shifts = _PAST[reached] / _SLOPES
        places = np.rint((self._crossings[:, None, None] + shifts) / _BIN).astype(int)
        mass = np.bincount((places - places.min()).ravel(), self._weights.ravel())
        return math.exp((places.min() + np.searchsorted(mass.cumsum(), 0.5)) * _BIN)

    @property
    def slope(self) -> float:
        """By how many per cent the error falls at the crossing, for 1% more tests."""
        return math.exp((self._weights.sum(0) * np.log(_SLOPES)).sum())

    def _outgrows_limit(self, tests: int) -> bool:
        """Whether aborts from this size on clearly pass both the target and those below it."""

        def aborts(above: bool) -> tuple[float, float]:
            aborted = sum(self._aborted[size] for size in self.sizes if (size >= tests) == above)
            trials = sum(count for size, _, count in self._batches if (size >= tests) == above)
            return interval(aborted, trials)

        return aborts(above=True)[0] > max(self.target, aborts(above=False)[1])

    def _centre_on(self, centre: float) -> None:
        self._centre, self._crossings = centre, centre + _OFFSETS
        density = 1 / (1 + ((self._crossings - self._guess) / _PRIOR_WIDTH) ** 2)
        self._prior = (density * np.gradient(_OFFSETS))[:, None, None] * _SLOPE_PRIOR
        self._likelihood = np.zeros((len(_OFFSETS), len(_SLOPES), len(_SHAPES)))
        for batch in self._batches:
            self._likelihood += self._log_likelihood(*batch)
        self._weigh()

    def _log_likelihood(self, tests: int, errors: int, trials: int) -> Floats:
        table = errors * self._log_error - (trials - errors) * self._hazard
        past = (math.log(tests) - self._crossings)[:, None] * _SLOPES.T
        return table[np.rint(np.interp(past, _PAST, np.arange(len(_PAST)))).astype(int)]

    def _weigh(self) -> None:
        best = self._likelihood.max()
        weights = np.exp((self._likelihood - best) / self._dispersion(best)) * self._prior
        self._weights = weights / weights.sum()

    def _dispersion(self, best: float) -> float:
        """How much more the sizes scatter about the best curve than chance explains, or else 1.

        Rounded keys make some curves jagged. Their trials then count for that much less.
        """
        sizes = self.sizes
        if len(sizes) < 4:
            return 1
        tests, *counts = np.array(self._batches).T
        errors, trials = (np.bincount(np.searchsorted(sizes, tests), each) for each in counts)
        exact = xlogy(errors, errors / trials) + xlogy(trials - errors, 1 - errors / trials)
        # A size with no error, or with nothing else, fits any curve that is steep enough.
        telling = np.count_nonzero((errors > 0) & (errors < trials))
        return max(1, 2 * (exact.sum() - best) / max(telling, 3))
