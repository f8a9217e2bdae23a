"""The designs `regular` and `kautz-singleton`: their twins, their promises and their sizes."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import plan, tally, tolerance
from twins import flat as plain

import gtbench
from gtbench.model.decoder import read_only
from gtbench_baselines.flat import rounds
from gtbench_baselines.flat.kautz_singleton import KautzSingleton
from gtbench_baselines.flat.regular import Regular

KEYS = st.integers(0, 2**63 - 1)
SPECS = st.sampled_from(
    [
        *(f"regular:weight={weight}" for weight in (1, 2, 7, 20)),
        *(f"kautz-singleton:q={q}" for q in (2, 3, 7, 19)),
    ]
)


def make(spec, n, k=1, tests=None, key=0):
    return plan(f"{spec}+comp", n, k, budget=tests).design.replace(key=key)


def table_of(design, items=None):
    items = np.arange(design.problem.n) if items is None else np.array(items)
    return design.columns(items).tests.reshape(len(items), -1)


@given(SPECS, st.integers(1, 2**32), st.integers(20, 10**6), KEYS, st.lists(KEYS, max_size=5))
def test_columns_match_the_twin(spec, n, tests, key, items):
    design, items = make(spec, n, 1, tests, key), [n - 1, *(item % n for item in items)]
    twin = plain.DRAWS[design.name]
    assert table_of(design, items).tolist() == [twin(design, item) for item in items]


@given(SPECS, st.integers(1, 100), st.integers(20, 90), KEYS, st.sampled_from([0, 0, 1, 3, 1000]))
def test_screen_matches_the_twin_across_blocks(spec, n, tests, key, slack):
    design = make(spec, n, 1, tests, key)
    outcomes = read_only(np.random.default_rng(key).random(design.tests) < 0.7)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounds, "_BLOCK", 32)
        items, negatives, lookups = zip(*design.screen(outcomes, slack), strict=True)
    survivors, expected = plain.screen(plain.draws_of(design), outcomes, slack)
    assert np.concatenate(items).tolist() == list(survivors)
    assert (np.concatenate(negatives).tolist(), sum(lookups)) == ([*survivors.values()], expected)


@given(st.integers(0, 2**48), st.integers(1, 2**48))
@example(2**48, 1)
@example(2**48, 3)
@example(49, 49)
def test_the_fast_quotient_is_exact_on_both_sides_of_a_multiple(value, divisor):
    multiple = value - value % divisor
    for number in value, multiple, max(multiple - 1, 0):
        assert rounds.quotient(number, divisor) == number // divisor


@pytest.mark.parametrize("kind", [Regular, KautzSingleton])
def test_sizes_past_the_fast_quotient_are_refused(kind):
    with pytest.raises(gtbench.InputError, match=r"at most 2\^48"):
        kind(problem=gtbench.Problem(2**48 + 1, 1, make("regular", 9).problem.channel))


@pytest.mark.parametrize("name", ["regular", "kautz-singleton"])
@given(n=st.integers(1, 10**6), k=st.integers(1, 300), budget=st.integers(2, 10**5))
def test_any_budget_is_kept_and_the_resolved_keys_give_the_same_design(name, n, k, budget):
    design = make(name, n, min(k, n), budget)
    assert design.tests <= budget
    assert design.fit(design.tests) == design


@given(st.integers(1, 400), st.integers(1, 40), st.none() | st.integers(1, 5), st.integers(1, 9))
def test_pools_are_as_equal_as_can_be_and_within_the_cap(n, cap, weight, k):
    spec = f"regular:pool_size={cap}" + (f",weight={weight}" if weight else "")
    for tests in None, 5 * -(-n // cap):
        design = make(spec, n, min(k, n), tests, key=n)
        sizes = np.bincount(table_of(design).ravel(), minlength=design.tests)
        assert 1 <= sizes.min() >= sizes.max() - 1
        assert sizes.max() <= cap


@pytest.mark.parametrize(
    ("spec", "budget", "weight", "tests"),
    [
        ("regular:weight=1,pool_size=10", None, 1, 100),
        ("regular:weight=3,pool_size=300", None, 3, 12),
        ("regular:pool_size=1", None, 1, 1000),
        ("regular", 100, 7, 98),
        ("regular:pool_size=32", 100, 3, 99),
        ("regular:weight=2", 5000, 2, 2000),
    ],
)
def test_regular_sizes_itself(spec, budget, weight, tests):
    design = make(spec, 1000, 10, budget)
    assert (design.weight, design.tests) == (weight, tests)


@pytest.mark.parametrize("cap", [10, 32, 1000])
def test_a_cap_alone_takes_enough_rounds_for_comp(cap):
    errors = tally(plan(f"regular:pool_size={cap}+comp", 1000, 10), 600).errors
    assert errors / 600 <= 0.01 + tolerance(0.01, 600)


def test_two_items_share_a_pool_independently_in_each_round():
    table = table_of(make("regular:weight=4000", 100, 1, 20_000, key=3), [0, 1])
    shared = table[0] == table[1]
    assert shared.mean() == pytest.approx(19 / 99, abs=tolerance(19 / 99, 4000))
    assert abs(np.corrcoef(shared[1:], shared[:-1])[0, 1]) < 4 / 4000**0.5


@pytest.mark.parametrize(
    ("spec", "n", "k", "budget", "q", "turns"),
    [
        ("kautz-singleton", 10**6, 10, None, 37, 31),
        ("kautz-singleton", 10**6, 10, 1300, 37, 35),
        ("kautz-singleton", 10**6, 10, 300, 17, 17),
        ("kautz-singleton", 20, 10, None, 23, 1),
        ("kautz-singleton:q=23", 500, 10, None, 23, 11),
        ("kautz-singleton:q=23", 500, 10, 100, 23, 4),
        ("kautz-singleton:rounds=3", 500, 2, None, 23, 3),
        ("kautz-singleton:rounds=3", 500, 2, 100, 31, 3),
    ],
)
def test_kautz_singleton_sizes_itself(spec, n, k, budget, q, turns):
    design = make(spec, n, k, budget)
    assert (design.q, design.rounds, design.tests) == (q, turns, q * turns)


@pytest.mark.parametrize(("n", "k"), [(25, 2), (49, 3), (125, 2), (50, 1)])
def test_by_default_no_k_items_cover_another(n, k):
    design = make("kautz-singleton", n, k)
    masks = [sum(1 << test for test in column) for column in table_of(design).tolist()]
    masks = np.array(masks, np.uint64)
    assert design.tests < n
    for chosen in itertools.combinations(masks, k):
        assert np.count_nonzero(masks & ~np.bitwise_or.reduce(chosen) == 0) == k


def test_one_round_fewer_lets_comp_err():
    assert tally(plan("kautz-singleton:q=7,rounds=4+comp", 49, 3), 100).errors == 0
    assert tally(plan("kautz-singleton:q=7,rounds=3+comp", 49, 3), 100).errors > 0


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("regular:weight=2,pool_size=10", "nothing fits in 150 tests; these keys need 200"),
        ("regular:pool_size=5", "these keys need 200"),
        ("regular:weight=151", "these keys need 151"),
        ("kautz-singleton:q=9", "q must be a prime, such as 7 or 11, not 9"),
        ("kautz-singleton:q=5,rounds=6", "rounds must be at most q = 5, not 6"),
        ("kautz-singleton:q=151", "these keys need 151"),
        ("kautz-singleton:rounds=13", "these keys need 169"),
    ],
)
def test_keys_that_cannot_be_met_are_refused(spec, words):
    with pytest.raises(gtbench.InputError, match=words):
        make(spec, 1000, 5, 150)
