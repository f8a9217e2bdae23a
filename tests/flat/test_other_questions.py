"""Error rates under tolerances, prevalence, retests and a known count, and of the newer schemes.

Expected values are exact, or else from a separate dense simulation of the stated number of trials.
"""

import math

import numpy as np
import pytest
from scipy.stats import binom
from support import plan, tally, tolerance

N, K, P = 500, 10, 0.1
BERNOULLI = f"bernoulli:p={P}"


def assert_error(case, trials, rate, *reference_trials):
    within = tolerance(rate, trials, *reference_trials)
    assert tally(case, trials).errors / trials == pytest.approx(rate, abs=within)


@pytest.mark.parametrize(("allowed", "rate"), [(2, 0.5472), (5, 0.1839)])
def test_comp_with_some_wrong_items_allowed(allowed, rate):
    negative = np.arange(141)
    past = binom.sf(allowed, N - K, (1 - P) ** negative)
    assert binom.pmf(negative, 140, (1 - P) ** K) @ past == pytest.approx(rate, abs=0.00005)
    assert_error(plan(f"{BERNOULLI}+comp", N, K, budget=140, allow_wrong=allowed), 3000, rate)


def test_sampled_dd_with_two_missed_items_allowed():
    case = plan("near-constant+dd", 2**30, 256, budget=8500, sampled=True, allow_missed=2)
    assert_error(case, 1000, 0.021, 10_000)


@pytest.mark.parametrize(
    ("decoder", "tests", "rate"),
    [("comp", 140, 0.7391), ("dd", 140, 0.3706), ("comp", 200, 0.3858), ("dd", 200, 0.1177)],
)
def test_comp_and_dd_at_a_prevalence(decoder, tests, rate):
    assert_error(plan(f"{BERNOULLI}+{decoder}", N, 21, budget=tests, prevalence=0.02), 3000, rate)


def test_dorfmans_scheme_with_imperfect_tests(gt):
    trials, held = 4000, 1 - 0.99**10
    (row,) = gt(
        "run regular:weight=1+comp --n 1000 --tests 100 --prevalence 0.01 --channel bsc:0.01 "
        f"--retest --trials {trials} --jobs 1 --format json"
    ).rows
    positive = 0.99 * held + 0.01 * (1 - held)
    spread = 10 * math.sqrt(100 * positive * (1 - positive) / trials)
    assert row["total_tests"] == pytest.approx(203.7, abs=4 * spread)
    # Each rate with the items behind it. A pool's items err together, which widens it by under 10%.
    rates = {
        "sensitivity": (0.9801, 10),
        "specificity": (0.99905, 990),
        "precision": (0.9127, 10.7),
    }
    for column, (rate, items) in rates.items():
        assert row[column] == pytest.approx(rate, abs=1.1 * tolerance(rate, items * trials)), column


@pytest.mark.parametrize(
    ("decoder", "weight", "tests", "rate"),
    [("comp", 7, 98, 0.977), ("dd", 7, 98, 0.657), ("comp", 8, 120, 0.778), ("dd", 8, 120, 0.121)],
)
def test_the_regular_design(decoder, weight, tests, rate):
    assert_error(plan(f"regular:weight={weight}+{decoder}", N, K, budget=tests), 2000, rate, 20_000)


@pytest.mark.parametrize(("tests", "rate"), [(100, 0.515), (120, 0.201)])
def test_the_smallest_satisfying_set(tests, rate):
    assert_error(plan(f"{BERNOULLI}+sss", N, K, budget=tests), 200, rate, 3000)


@pytest.mark.parametrize(
    ("keys", "tests", "rate"), [("slack=5,alone=4", 400, 0.182), ("slack=7,alone=6", 500, 0.068)]
)
def test_noisy_dd(keys, tests, rate):
    case = plan(f"{BERNOULLI}+ndd:{keys}", N, K, "bsc:0.05", budget=tests)
    assert_error(case, 2000, rate, 10_000)


def test_knowing_the_count_halves_the_error_of_bp():
    told, untold = (
        plan("bernoulli:p=0.067+bp", N, K, "bsc:0.05", budget=200, known=known)
        for known in (True, False)
    )
    assert tally(told, 1000).errors / 1000 <= 0.17
    assert_error(untold, 1000, 0.30)


@pytest.mark.parametrize("name", ["ncomp", "bp", "lp"])
def test_a_scheme_is_sized_for_k_whatever_the_count(name):
    told = (plan(name, N, K, "bsc:0.05", known=True, defectives=count) for count in (0, K, 50))
    assert {case.design.tests for case in told} == {plan(name, N, K, "bsc:0.05").design.tests}


def test_without_noise_the_scheme_bp_keeps_up_with_scomp():
    plain, polished, scomp = (
        tally(plan(spec, N, K, budget=100), 3000).errors / 3000
        for spec in ("near-constant+bp", "bp", "scomp")
    )
    # The three meet the same trials, so most of the sampling error cancels.
    assert polished < scomp + 0.01 < plain - 0.02


@pytest.mark.parametrize("decoder", ["sss", "ndd", "bp:polish=true"])
def test_the_newer_decoders_work_on_sampled_survivors(decoder):
    case = plan(f"near-constant+{decoder}", 2**40, K, budget=600, sampled=True)
    comp = plan("near-constant+comp", 2**40, K, budget=600, sampled=True)
    assert tally(case, 50).errors <= 2 < tally(comp, 50).errors
