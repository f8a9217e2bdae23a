"""The flat designs against their twins, and against the distributions that define them."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.stats import binom, chisquare
from support import plan, tolerance
from twins import flat as plain

import gtbench
from gtbench.model.decoder import read_only
from gtbench.trials.truth import count_defectives
from gtbench_baselines.flat.walks import step_table

KEYS = st.integers(0, 2**63 - 1)
SPECS = st.one_of(
    st.sampled_from([1e-300, 0.003, 0.05, 0.5, 1]).map("bernoulli:p={}".format),
    st.integers(1, 70).map("near-constant:weight={}".format),
)


def make(spec, n, tests, key, k=1):
    return plan(f"{spec}+comp", n, k, budget=tests).design.replace(key=key)


def as_lists(columns):
    return [part.tolist() for part in np.split(columns.tests, columns.starts[1:-1])]


def as_matrix(design):
    columns = design.columns(np.arange(design.problem.n))
    matrix = np.zeros((design.problem.n, design.tests), bool)
    matrix[columns.items.repeat(columns.weights), columns.tests] = True
    return matrix


def screened(design, outcomes, slack):
    survivors, total = [], 0
    for items, negatives, lookups in design.screen(outcomes, slack):
        survivors += zip(items.tolist(), negatives.tolist(), strict=True)
        total += lookups
    return survivors, total


@given(SPECS, st.integers(1, 200), KEYS, st.lists(st.integers(0, 2**32 - 1), min_size=1))
def test_columns_and_counts_match_the_twin(spec, tests, key, items):
    design = make(spec, 2**32, tests, key)
    draw = plain.bernoulli_draws if design.name == "bernoulli" else plain.near_constant_draws
    expected = [plain.distinct(draw(design, item)) for item in items]
    assert as_lists(design.columns(np.array(items))) == expected
    counts = [sum(test in column for column in expected) for test in range(tests)]
    assert count_defectives(design, np.array(items)).tolist() == counts


@pytest.mark.parametrize("p", [1 / 5000, 1 / 4097, 1 / 101, 1 / 11, 0.5, 0.75, 1 - 1e-12])
def test_a_tabled_step_holds_for_every_hash_with_those_leading_bits(p):
    steps = step_table(p)
    settled = np.flatnonzero(steps)
    assert len(settled) > len(steps) * 0.9
    # The least and the greatest uniform variate, each moved outward by `exponential`'s error.
    for uniform, error in (
        (settled / len(steps) + 2**-53, 1e-12),
        ((settled + 1) / len(steps), -1e-12),
    ):
        exact = 1 + np.floor((error - np.log(uniform)).clip(min=0) / -math.log1p(-p))
        assert (steps[settled] == exact).all()


@pytest.mark.parametrize("p", [1e-5, 1 / 5001, 1 / 5000, 0.5])
def test_long_walks_match_the_twin_whether_or_not_their_steps_are_tabled(p):
    design = make(f"bernoulli:p={p}", 500, round(20 / p), 7)
    expected = [plain.bernoulli_draws(design, item) for item in range(500)]
    assert as_lists(design.columns(np.arange(500))) == expected
    outcomes = read_only(np.random.default_rng(7).random(design.tests) < 0.9)
    survivors, lookups = plain.screen(plain.draws_of(design), outcomes, 1)
    assert screened(design, outcomes, 1) == (list(survivors.items()), lookups)


@given(
    SPECS,
    st.integers(1, 100),
    st.integers(1, 150),
    KEYS,
    st.sampled_from([0, 0.5, 0.9, 1]),
    st.sampled_from([0, 0, 1, 3, 20, 1000]),
)
@example("bernoulli:p=0.05", 2100, 60, 1, 0.5, 1)  # Several blocks.
@example("bernoulli:p=0.05", 50, 60, 1, 0.5, 2**63 - 1)
@example("bernoulli:p=1", 50, 60, 1, 0.9, 20)  # Every column has the most tests allowed.
@example("near-constant:weight=6", 2100, 20, 1, 0.5, 0)
@example("near-constant:weight=6", 2100, 20, 1, 0.5, 2)
@example("near-constant:weight=90", 200, 2048, 1, 0.5, 45)  # Each test has its own mark.
@example("near-constant:weight=90", 200, 5000, 1, 0.5, 45)  # Tests share marks.
def test_screen_matches_the_twin(spec, n, tests, key, positive, slack):
    design = make(spec, n, tests, key)
    outcomes = read_only(np.random.default_rng(key).random(tests) < positive)
    survivors, lookups = plain.screen(plain.draws_of(design), outcomes, slack)
    # Order matters: it breaks SCOMP's ties and sets BP's schedule.
    assert screened(design, outcomes, slack) == (list(survivors.items()), lookups)


@pytest.mark.parametrize("spec", ["bernoulli:p=0.5", "near-constant:weight=5000"])
def test_screen_meets_each_item_once_across_batches(spec):
    design, outcomes = make(spec, 2000, 10_000, 3), read_only(np.ones(10_000, bool))
    batches = [items for items, _, _ in design.screen(outcomes, 0)]
    assert len(batches) > 1
    assert np.concatenate(batches).tolist() == list(range(2000))


@pytest.mark.parametrize(
    ("spec", "k"), [("bernoulli", 10), ("near-constant", 10), ("tree:extra=0", 2**15)]
)
def test_survivors_do_not_keep_the_buffers_of_their_batches_alive(spec, k):
    design = make(spec, 2**21, 120, 1, k=k)
    view = gtbench.Observation(design, np.arange(120) % 3 == 0)
    view.survivors()
    tracemalloc.start()
    try:
        batches = [items for items, _, _ in design.screen(view.outcomes, 0)]
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 0 < sum(map(len, batches)) < 2**21 / 100
    assert held < 2**21


@pytest.mark.parametrize("spec", ["bernoulli", "near-constant"])
def test_no_items_give_no_columns(spec):
    columns = make(spec, 10, 10, 0).columns(np.arange(0))
    assert (columns.starts.tolist(), columns.tests.tolist()) == ([0], [])


def test_defaults_follow_k_and_the_budget():
    assert make("bernoulli", 500, 100, 0, k=10).p == 1 / 11
    assert make("near-constant", 500, 100, 0, k=10).weight == 7
    assert make("near-constant", 500, 3, 0, k=10).weight == 1


def test_bernoulli_weights_are_binomial():
    weights = make("bernoulli:p=0.1", 50_000, 40, 5).columns(np.arange(50_000)).weights
    masses = np.diff(binom.cdf([*range(11), 40], 40, 0.1), prepend=0)
    assert chisquare(np.bincount(weights.clip(max=11)), 50_000 * masses).pvalue > 1e-4


def test_near_constant_draws_with_replacement():
    weights = make("near-constant:weight=3", 50_000, 5, 5).columns(np.arange(50_000)).weights
    masses = np.array([1, 12, 12]) / 25
    assert chisquare(np.bincount(weights)[1:], 50_000 * masses).pvalue > 1e-4


@pytest.mark.parametrize(
    ("spec", "one", "both"),
    [
        ("bernoulli:p=0.2", 0.2, 0.04),
        ("near-constant:weight=4", 1 - 0.9**4, 1 - 2 * 0.9**4 + 0.8**4),
    ],
)
def test_tests_and_pairs_of_tests_hold_their_share_of_items(spec, one, both):
    matrix = as_matrix(make(spec, 50_000, 10, 7)).astype(float)
    shares = matrix.T @ matrix / 50_000
    assert shares.diagonal() == pytest.approx(one, abs=tolerance(one, 50_000))
    assert shares[np.triu_indices(10, 1)] == pytest.approx(both, abs=tolerance(both, 50_000))


@pytest.mark.parametrize("spec", ["bernoulli:p=0.2", "near-constant:weight=4"])
def test_neighbouring_items_and_neighbouring_keys_are_independent(spec):
    matrix, other = (as_matrix(make(spec, 50_000, 10, key)) for key in (7, 8))
    for first, second in (matrix[:-1], matrix[1:]), (matrix, other):
        correlations = np.corrcoef(first.T, second.T)[:10, 10:]
        assert np.abs(correlations).max() < 4.5 / math.sqrt(50_000)
