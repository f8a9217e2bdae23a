"""The search `paced` keeps to any limit, counts what it reads, and does as it was forecast to."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import plan, tally, tolerance
from twins.beam import PlainTree
from twins.passes import plain_descent

from gtbench.model.decoder import Observation
from gtbench.trials.trial import play
from gtbench_beam.paced import forecast as forecasting
from gtbench_beam.paced.forecast import Stage, ceiling, factors_at, forecast
from gtbench_beam.paced.sifting import descend

CHANNELS = ["noiseless", "fpc:0.05", "bac:0.05,0.01", "bsc:0.05"]
TREES = [("5/2/2", "3/2/4", 500), ("1/1/3/3", "1/2/2/3", 131), ("7", "5", 100), ("0", "2", 1)]
MOVES, CHANCES = st.floats(-200, 200), st.floats(0, 1)


def one_pass(tree, seed, limit):
    """The kernel's pass and its twin's, on random marks, members and odds."""
    bits, rounds, n = tree
    design = plan(f"wide-tree:bits={bits},rounds={rounds}+beam", n, min(n, 5)).design
    design, rng = design.replace(key=seed), np.random.default_rng(seed)
    levels = len(design.levels)
    marks = rng.choice(4, design.tests, p=[0.25, 0.35, 0.1, 0.3]).astype(np.uint8)
    factors = np.ones((levels, 4))
    factors[:, :2] = rng.uniform([0.05, 1.5], [0.5, 9], (levels, 2))
    members = np.sort(rng.choice(n, rng.integers(min(n, 6) + 1), replace=False))
    rivalry = 10 ** rng.uniform(-4, 1, (len(members), levels))
    given = marks, factors, 10 ** rng.uniform(-4, -1), 2.5, 3 / n, members, rivalry
    return descend(design.table, *given, limit), plain_descent(PlainTree(design), *given)


@given(st.sampled_from(TREES), st.integers(0, 2**32))
def test_a_pass_finds_drops_and_counts_what_its_twin_does(tree, seed):
    (items, odds, lost, lookups), (found, dropped, reads) = one_pass(tree, seed, 2**40)
    assert dict(zip(items.tolist(), odds, strict=True)) == pytest.approx(found)
    assert (lost, lookups) == (pytest.approx(dropped), reads)


@given(st.sampled_from(TREES), st.integers(0, 2**32), st.integers(0, 400))
def test_a_pass_short_of_lookups_finds_some_of_the_same_items(tree, seed, limit):
    (items, odds, _, lookups), (found, _, reads) = one_pass(tree, seed, limit)
    assert lookups <= min(limit, reads)
    assert odds.tolist() == pytest.approx([found[item] for item in items.tolist()])


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("channel", [*CHANNELS, "fnc:0.1"])
def test_no_limit_aborts_a_trial(channel, known):
    spec = "beam:search=paced,bits=6/2/2/2,rounds=3/2/2/9"
    case = plan(spec, 4000, 8, channel, defectives=7, known=known)
    for number, limit in enumerate(np.geomspace(1, 30_000, 150).astype(int).tolist()):
        assert not play(replace(case, max_operations=limit), number).record.aborted


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("keys", ["bits=60,rounds=20", "bits=4/50/6,rounds=3/3/9"])
def test_levels_too_wide_to_read_and_absurd_outcomes_end_within_the_work(keys, positive):
    case = plan(f"beam:search=paced,work=20000,{keys}", 2**60, 8, "bsc:0.05")
    view = Observation(case.design, np.full(case.design.tests, positive))
    assert len(case.decoder.decode(view)) <= 8
    assert view.operations <= 20_000


def test_a_full_set_that_explains_too_little_ends_within_the_limit(gt):
    problem = "--n 4096 --k 8 --known --defectives 0 --defectives 1 --defectives 8"
    noise = "--channel fpc:0.4 --assume bsc:0.02 --max-operations 30000"
    answer = gt(f"run beam {problem} {noise} --trials 20 --format json")
    assert answer.status == 0, answer.err
    assert [row["aborted"] for row in answer.rows] == [0, 0, 0]


@settings(max_examples=15)
@given(st.integers(0, 60), st.integers(1, 40), st.sampled_from(CHANNELS), st.integers(0, 20))
def test_the_rule_plans_for_any_problem_and_limit(bits, k, channel, power):
    case = plan("beam", 2**bits, min(k, 2**bits), channel, max_operations=2**power)
    assert tally(case, 2).aborted == 0


def test_a_limit_that_no_tree_can_meet_gets_a_note():
    assert "no tree is forecast" in plan("beam", 2**20, 32, max_operations=500).notes[0]
    assert not plan("beam", 2**20, 32, max_operations=20_480).notes


@given(MOVES, MOVES, CHANCES, CHANCES, st.integers(0, 99))
@example(-48.0, 48.0, 1.0, 0.5, 0)
@example(-0.5, 0.5, 1.0, 0.5, 0)
def test_a_test_moves_each_cell_of_a_histogram_and_loses_none(down, up, free, negative, seed):
    cells = np.arange(forecasting._CELLS + 1)
    histogram = np.random.default_rng(seed).random(len(cells))
    chances = 1 - free, free * negative, free * (1 - negative)
    expected, held = np.zeros(len(cells)), histogram[1:].sum()
    for move, chance in zip([0, down, up], chances, strict=True):
        places = (cells[1:] + move).clip(0, cells[-1])
        expected += chance * (1 - abs(cells[:, None] - places)).clip(0) @ histogram[1:]
    padded = np.zeros(forecasting._CELLS + 2 * forecasting._PADDING)
    assert forecasting._read(histogram, padded, free, negative, down, up) == pytest.approx(held)
    assert histogram == pytest.approx(expected)


def test_the_forecast_of_a_first_pass_is_near_the_mean_of_real_ones():
    case = plan("beam:search=paced,bits=8/2/2/2/2,rounds=5/3/3/3/36", 2**16, 32, "bsc:0.05")
    stage, floor, lookups, lost = Stage(0.0, 32.0, 32 / 2**16, 0.05, 0.05), 1e-3, [], []
    nobody = np.empty(0, np.int64), np.empty((0, 5))
    for number in range(60):
        trial = play(case, number)
        table, marks = trial.design.table, trial.outcomes.astype(np.uint8)
        sieve = marks, factors_at(table, stage), floor, ceiling(stage)
        items, _, _, made = descend(table, *sieve, stage.prior, *nobody, 2**40)
        lookups.append(made)
        lost.append(1 - np.isin(trial.defectives, items).mean())
    cost, loss, _ = forecast(case.design.table, stage, floor)
    assert 0.7 < np.mean(lookups) / cost < 1.1  # The forecast includes weighing the finds.
    assert 0.7 < np.mean(lost) / loss < 1.3


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize(("n", "k"), [(500, 10), (2**20, 32)])
def test_a_tight_limit_is_met_with_any_number_of_defectives(n, k, channel):
    limit, trials = int(32 * k * math.log2(n)), 150
    for defectives in (k, k - 1, k // 2, 0):
        result = tally(
            plan("beam", n, k, channel, max_operations=limit, defectives=defectives), trials
        )
        assert result.aborted == 0
        assert result.errors / trials <= 0.01 + tolerance(0.01, trials)


def test_a_looser_limit_takes_fewer_tests():
    tight, loose = (
        plan("beam", 2**20, 32, "bsc:0.05", max_operations=640 * times) for times in (32, 512)
    )
    assert tight.design.tests > 1.2 * loose.design.tests


@pytest.mark.parametrize(
    ("spec", "tests", "errors", "operations"),
    [
        ("wide-tree+beam", 759, 0, 2_050_291),
        ("wide-tree:search=passes,work=60000+beam", 782, 0, 1_078_414),
        ("beam:search=once", 759, 0, 2_050_291),
        ("beam:search=passes", 740, 0, 4_652_869),
        ("beam:effort=0.01,zeta=2,cutoff=0.003", 896, 0, 324_461),
        ("beam:work=50000", 828, 0, 871_286),
        ("beam:zeta=1.4,bits=8/4/4,rounds=5/4/10", 437, 2, 6_564_063),
    ],
)
def test_keyed_specs_keep_the_counts_of_earlier_releases(spec, tests, errors, operations):
    case = plan(spec, 2**16, 16, "bsc:0.05", defectives=15)
    result = tally(case, 20)
    assert (case.design.tests, result.errors, result.operations) == (tests, errors, operations)


@pytest.mark.parametrize("search", ["passes", "paced"])
def test_the_decoder_takes_its_own_keys_or_else_the_trees(search):
    tree, keys = "wide-tree:bits=8/4/4,rounds=6/5/12", f"search={search},work=30000"
    own, inherited = (
        plan(spec, 2**16, 16, "bsc:0.05") for spec in (f"{tree}+beam:{keys}", f"{tree},{keys}+beam")
    )
    assert own.decoder == inherited.decoder
    assert (own.decoder.search, own.decoder.work) == (search, 30_000)
    assert tally(own, 5).operations == tally(inherited, 5).operations
