"""Exact intervals for an error rate."""

from functools import lru_cache


@lru_cache(maxsize=64)
def interval(errors: int, trials: int) -> tuple[float, float]:
    """The two-sided 95% Clopper-Pearson interval.

    It also holds for a case that stops at a given error: the exact interval for that rule has
    the same lower end and a smaller upper one.
    """
    # Imported here so that printing the leaderboard does not wait for SciPy.
    from scipy.special import betaincinv

    low = betaincinv(errors, trials - errors + 1, 0.025) if errors else 0
    high = betaincinv(errors + 1, trials - errors, 0.975) if errors < trials else 1
    return float(low), float(high)
