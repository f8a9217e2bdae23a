"""`permute` against its twin, and against the uniform distribution."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numba.core.errors import TypingError
from scipy.stats import chisquare
from twins import permutation as plain

from gtbench import kernel, permute

KEYS = st.integers(-(2**63), 2**63 - 1)
SIZES = st.integers(0, 60).flatmap(lambda bits: st.integers(2**bits // 2 + 1, 2**bits))


@kernel
def from_a_kernel(key, values, size):
    return permute(key, values[0], size), permute(key, values, size)


@given(KEYS, SIZES, st.lists(st.integers(0, 2**60), min_size=1, max_size=20))
@example(2**63 - 1, 2**60, [2**60 - 1])
@example(-(2**63), 2**60 - 1, [2**60 - 2])
def test_scalars_and_arrays_match_the_twin_from_python_and_from_a_kernel(key, size, values):
    values = np.array(values) % size
    expected = [plain.permute(key, value, size) for value in values.tolist()]
    assert [permute(key, value, size) for value in values.tolist()] == expected
    assert permute(key, values, size).tolist() == expected
    first, all_ = from_a_kernel(key, values, size)
    assert (first, all_.tolist()) == (expected[0], expected)


@pytest.mark.parametrize("size", [1, 2, 3, 63, 64, 65, 127, 255, 256, 257, 1000, 2**16 + 1])
def test_every_value_is_reached_once(size):
    values = np.arange(size)
    assert np.array_equal(np.sort(permute(size, values, size)), values)
    assert np.array_equal(values, np.arange(size))


def test_keys_and_values_broadcast():
    keys, values = np.arange(3)[:, None], np.arange(8).reshape(2, 4)
    table = [[plain.permute(key, value, 99) for value in range(8)] for key in range(3)]
    assert permute(keys, values.ravel(), 99).tolist() == table
    assert permute(1, values.T, 99).tolist() == np.reshape(table[1], (2, 4)).T.tolist()


@pytest.mark.parametrize(("value", "size"), [(0, 0), (0, 2**60 + 1), (-1, 5), (5, 5), (99, 99)])
def test_a_value_or_size_out_of_range_is_refused(value, size):
    for given_value in value, np.array([0, value]):
        with pytest.raises(ValueError, match="`permute` needs"):
            permute(1, given_value, size)


def test_a_fraction_is_refused_and_not_rounded():
    with pytest.raises(TypingError):
        permute(1, 2.5, 10)


@pytest.mark.parametrize("size", [2, 3, 4, 5, 6])
def test_every_order_of_a_few_values_is_equally_likely(size):
    orders = permute(np.arange(30_000)[:, None], np.arange(size), size)
    _, counts = np.unique(orders @ size ** np.arange(size), return_counts=True)
    assert len(counts) == math.factorial(size)
    assert chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("size", [64, 65, 100, 256])
@pytest.mark.parametrize("gap", [1, 16])
def test_two_values_land_on_every_pair_equally_often(size, gap):
    first, second = permute(
        np.arange(400_000 if size > 100 else 80_000)[:, None], np.array([3, 3 + gap]), size
    ).T
    counts = np.bincount(first * size + second, minlength=size**2).reshape(size, size)
    assert chisquare(counts[~np.eye(size, dtype=bool)]).pvalue > 1e-4


@pytest.mark.parametrize("size", [2**16, 2**18 + 1, 2**40 - 1, 2**60])
def test_values_in_one_row_or_column_of_the_grid_keep_no_trace_of_it(size):
    """With too few passes, their distance along the row or column survives twice as often."""
    side = 2 ** ((size.bit_length() - 1) // 2)
    first, *others = permute(np.arange(100_000)[:, None], np.array([0, 1, side]), size).T
    for other in others:
        for distance in (other - first), (other // side - first // side):
            assert chisquare(np.bincount(distance % 256)).pvalue > 1e-4


def test_even_and_odd_permutations_are_equally_likely():
    orders = [permute(key, np.arange(256), 256) for key in range(400)]
    odd = sum(np.triu(order[:, None] > order).sum() % 2 for order in orders)
    assert odd == pytest.approx(200, abs=40)
