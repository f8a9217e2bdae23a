"""The hash is uniform and independent on the consecutive values that a tree gives it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from twins import hashing as plain

from gtbench import exponential, kernel, mix, pick

WORDS = st.integers(-(2**63), 2**63 - 1)
STARTS = [0, 2**29, 2**59 + 12_345]
SAMPLES = 2**18
SIGNIFICANCE = 1e-5


@given(WORDS, WORDS, st.integers(1, 2**31))
def test_the_hash_matches_its_twin(key, value, size):
    assert mix(key, value) == plain.mix(key, value)
    assert pick(key, value, size) == plain.pick(key, value, size)
    assert pick(key, np.array([value]), size).tolist() == [plain.pick(key, value, size)]
    assert exponential(key, value) == pytest.approx(plain.exponential(key, value), abs=1e-12)


def uses(bits):
    """Expressions that LLVM would simplify wrongly if it took `bits` for a product that fits."""
    return bits >= 0, bits < 0, bits > 2**62, bits < -(2**62), bits == 0, bits % 7 == 3


@kernel
def compiled_uses(key, count):
    # A counter tells LLVM the value's range, and a constant key tells it more.
    return [
        (compiled(mix(key, i)), compiled(mix(0, i)), compiled(mix(mix(key, 1), -i)))
        for i in range(count)
    ]


@kernel
def count_signs(key, count):
    nonnegative = negative = upper = 0
    for i in range(count):
        nonnegative += mix(key, i) >= 0
        negative += mix(key, count + i) < 0
        upper += pick(key, i, 2**31) >= 2**30
    return nonnegative, negative, upper


compiled = kernel(uses)


@given(WORDS)
def test_a_kernel_that_tests_the_hash_agrees_with_plain_integers(key):
    bits = [plain.mix(key, i) for i in range(100)]
    signs = sum(x >= 0 for x in bits[:50]), sum(x < 0 for x in bits[50:])
    assert count_signs(key, 50) == (*signs, 50 - signs[0])
    assert compiled_uses(key, 50) == [
        (uses(bits[i]), uses(plain.mix(0, i)), uses(plain.mix(bits[1], -i))) for i in range(50)
    ]


@pytest.mark.parametrize(
    "values",
    [np.arange(-6, 6)[::-2], np.arange(-3, 3, dtype=np.int32), np.arange(6).reshape(2, 3).T],
    ids=["strided", "narrow", "transposed"],
)
def test_arrays_are_hashed_entry_by_entry(values):
    hashed = mix(-5, values)
    assert hashed.dtype == np.int64
    assert hashed.tolist() == np.frompyfunc(plain.mix, 2, 1)(-5, values).tolist()


def looks_uniform(cells, size):
    """Two-sided, since counts that are too even betray a hash as surely as lumpy ones."""
    p = stats.chisquare(np.bincount(cells, minlength=size)).pvalue
    return SIGNIFICANCE < p < 1 - SIGNIFICANCE


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("size", [2, 431, 4096])
def test_consecutive_nodes_fall_uniformly(start, size):
    assert looks_uniform(pick(mix(1, 0), start + np.arange(SAMPLES), size), size)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    "relative",
    [
        pytest.param(lambda x: (0, x + 1), id="sibling"),
        pytest.param(lambda x: (0, x ^ 2**20), id="cousin"),
        pytest.param(lambda x: (1, x), id="next round"),
        pytest.param(lambda x: (1, 2 * x), id="child"),
    ],
)
def test_a_nodes_test_says_nothing_of_its_relatives(start, relative):
    nodes = start + 2 * np.arange(SAMPLES)
    turn, others = relative(nodes)
    assert looks_uniform(61 * pick(mix(1, 0), nodes, 61) + pick(mix(1, turn), others, 61), 61**2)


def test_a_weak_hash_fails_the_same_criterion():
    one_multiplication = (np.arange(SAMPLES) * 2_654_435_761 % 2**32) * 431 >> 32
    assert not looks_uniform(one_multiplication, 431)


def test_every_input_bit_flips_every_output_bit_half_the_time():
    values = np.arange(2**14)
    for bit in range(60):
        changed = mix(7, values) ^ mix(7, values ^ (1 << bit))
        shares = np.unpackbits(changed.view(np.uint8)).reshape(-1, 64).mean(axis=0)
        # Each pair of values can occur twice, which halves the sample.
        assert np.abs(shares - 0.5).max() < 5.5 * 0.5 / np.sqrt(len(values) / 2)
