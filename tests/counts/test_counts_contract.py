"""What the decoders of counts serve, and what they refuse."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from support import plan, tally, tolerance

import gtbench
from gtbench.discovery.registry import Registry
from gtbench.planning.case import plan_case
from gtbench.trials.trial import TrialError, play

NAMES = ["correlation", "amp", "count-bp"]


@dataclass(frozen=True)
class Voltage(gtbench.Channel):
    """Readings on a scale of their own, and no likelihood."""

    name = "voltage"
    threshold = 120

    def measure(self, counts, seed):
        return np.random.default_rng(seed).normal(100 + 40.0 * counts, 10)


@dataclass(frozen=True)
class Capped(gtbench.Channel):
    """Counts up to 2."""

    name = "capped"

    def measure(self, counts, seed):
        return np.minimum(counts, 2)

    def likelihood(self, readings, most):
        return readings[:, None] == np.minimum(np.arange(most + 1), 2)


def plan_on(channel, spec, **options):
    problem = gtbench.Problem(300, 6, channel())
    return plan_case(spec, problem, Registry([channel]), **options)


@pytest.mark.parametrize("name", ["correlation", "amp"])
def test_a_dense_decoder_learns_the_scale_of_any_linear_channel(name):
    assert tally(plan_on(Voltage, name, defectives=4), 30).errors <= 1


def test_count_bp_serves_any_channel_with_a_likelihood():
    case = plan_on(Capped, "count-bp", budget=70)
    assert tally(case, 30).errors <= 1
    assert any("finds no number of tests" in note for note in case.notes)


@pytest.mark.parametrize(
    ("channel", "name", "words"),
    [
        (Capped, "amp", "same step"),
        (Capped, "correlation", "same step"),
        (Voltage, "count-bp", "likelihood"),
    ],
)
def test_a_channel_that_a_decoder_cannot_serve_is_refused(channel, name, words):
    with pytest.raises(gtbench.InputError, match=f"{words}.*{channel.name}"):
        plan_on(channel, name)


@pytest.mark.parametrize("name", ["correlation", "amp"])
def test_a_dense_decoder_refuses_what_it_cannot_hold_or_sample_or_read(name):
    assert plan(name, 2**20, 4, "count", budget=2**10).design.tests == 2**10
    for n, tests in [(2**20, 2**10 + 1), (2**30, None), (2**60, None)]:
        with pytest.raises(gtbench.InputError, match=r"N x M up to 2\^30"):
            plan(name, n, 4, "count", budget=tests)
    with pytest.raises(gtbench.InputError, match="same step"):
        plan(name, 100, 4, "count:drop=1")
    with pytest.raises(TrialError, match="sampled screening"):
        play(plan(name, 100, 4, "count", sampled=True), 0)


@pytest.mark.parametrize("name", NAMES)
def test_a_trial_past_the_limit_on_operations_is_aborted(name):
    case = plan(name, 300, 6, "count")
    needed = play(case, 0).record.operations
    aborted = [play(replace(case, max_operations=needed - d), 0).record.aborted for d in (0, 1)]
    assert aborted == [False, True]


@pytest.mark.parametrize("name", NAMES)
def test_the_estimate_is_the_items_with_the_highest_scores(name):
    case = plan(name, 300, 6, "count:sigma=0.5", budget=60)
    trial = play(case, 0)
    view = gtbench.Observation(trial.design, trial.outcomes, readings=trial.readings)
    items, scores = case.decoder.scores(view)
    reported = np.isin(items, trial.estimate)
    assert reported.sum() == len(trial.estimate) > 0
    assert scores[reported].min() > scores[~reported].max()


@pytest.mark.parametrize(("k", "weight"), [(1, 40), (8, 10)])
def test_count_bp_screens_a_defective_out_no_more_often_than_its_risk(k, weight):
    spec = f"near-constant:weight={weight}+count-bp:risk=0.1,sweeps=1"
    case, lost = plan(spec, 40, k, "count:drop=0.3", budget=80), 0
    for number in range(200):
        trial = play(case, number)
        view = gtbench.Observation(trial.design, trial.outcomes, readings=trial.readings)
        lost += not np.isin(trial.defectives, case.decoder.scores(view)[0]).all()
    assert 0 < lost / 200 <= 0.1 + tolerance(0.1, 200)


def test_count_bp_holds_counts_far_above_the_usual_and_aborts_at_those_it_cannot():
    case = plan("near-constant:weight=10+count-bp", 400, 200, "count", budget=240)
    assert max(play(case, number).readings.max() for number in range(5)) > 16
    assert tally(case, 5).errors == 0
    crowded = plan("bernoulli:p=1+count-bp", 1100, 1100, "count", budget=1)
    assert play(crowded, 0).record.aborted


def test_count_bp_ranks_sensibly_even_where_its_beliefs_swing():
    # Half of the tests for each item is far too dense for it, and a third of these trials fail.
    result = tally(plan("bernoulli:p=0.5+count-bp:sweeps=30", 200, 20, "count", budget=70), 15)
    assert 0 < result.false_positives + result.false_negatives < 10 * result.errors
