"""What a decoder's author does: borrow a design, see one trial, and prove a gain."""

import csv
import inspect
import io
import json
import shlex
import tracemalloc
from contextlib import redirect_stdout

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import counts_of, plan, run_command, tally, tolerance

import gtbench
from gtbench import options
from gtbench.cli import main
from gtbench.errors import RunWarning
from gtbench.planning.values import spread
from gtbench.results.comparison import mcnemar, paired_ratio

HARD = "--n 500 --k 10 --tests 110 --jobs 1"
BUGGY = """import gtbench
def helper(view):
    if view.design.key % 7 == 0:
        {}
class Buggy(gtbench.Decoder):
    name = "buggy"
    def decode(self, view):
        helper(view)
        return view.survivors().items
"""


@pytest.mark.parametrize("budget", [None, 9000])
@pytest.mark.parametrize("scheme", ["neon-bsc", "pst:depth=2", "neon-bsc:preset=paper,repeats=3"])
def test_a_borrowed_design_is_the_one_that_the_scheme_picks(scheme, budget):
    own = plan(scheme, 2**20, 16, "bsc:0.05", budget=budget)
    other = plan(f"{scheme}+split", 2**20, 16, "bsc:0.05", budget=budget)
    same = plan(f"{scheme}+{own.decoder.name}", 2**20, 16, "bsc:0.05", budget=budget)
    assert (other.design, other.decoder.name) == (own.design, "split")
    assert (same.design, same.decoder) == (own.design, own.decoder)


def test_a_borrower_has_its_own_keys_and_not_those_of_the_schemes_decoder():
    keyed = plan("neon-bsc:depth=5+subtree:depth=2", 2**20, 16, "bsc:0.05")
    assert keyed.design == plan("neon-bsc:depth=5", 2**20, 16, "bsc:0.05").design
    assert keyed.decoder.depth == 2
    assert plan("neon-bsc:depth=5+subtree", 2**20, 16, "bsc:0.05").decoder.depth == 3


def test_where_a_design_and_a_scheme_share_a_name_the_design_is_meant():
    assert plan("saffron+comp", 1000, 5).scheme is None


def test_a_key_that_the_preset_ignores_is_noted():
    notes = {
        preset: plan(f"neon-bsc:preset={preset},epsilon=0.9", 2**30, 256, "bsc:0.05").notes
        for preset in ("practical", "paper")
    }
    assert "epsilon has no effect here" in notes["practical"]
    assert not any("no effect" in note for note in notes["paper"])


def test_a_row_says_that_max_errors_stopped_it(gt):
    stopped, whole = gt(f"run comp dd {HARD} --trials 20 --max-errors 15 --format json").rows
    assert (stopped["note"], whole["note"]) == ("stopped by max-errors at error 15", "")


def test_trials_come_in_order_add_up_to_the_totals_and_replay_alike(gt):
    line = f"run dd scomp {HARD} --trials 300 --jobs 2 --out a.db --format"
    totals, trials = gt(f"{line} json").rows, gt(f"{line} json --per-trial").rows
    assert [(row["scheme"], row["trial"]) for row in trials] == [
        (scheme, trial) for scheme in ("dd", "scomp") for trial in range(300)
    ]
    for total, own in zip(totals, (trials[:300], trials[300:]), strict=True):
        assert total["errors"] == sum(row["error"] is True for row in own)
        for name in ("false_positives", "false_negatives", "operations"):
            assert total[name] == sum(row[name] for row in own) / 300
    table = list(csv.DictReader(io.StringIO(gt(f"{line} csv --per-trial").out)))
    assert [row["error"] for row in table] == [str(row["error"]) for row in trials]
    lost = next(row for row in trials[300:] if row["false_positives"])
    seen = gt(f"replay scomp --n 500 --k 10 --tests 110 --trial {lost['trial']} --format json").rows
    assert set(seen["wrong"]) == set(seen["estimate"]) - set(seen["defectives"])
    assert (len(seen["wrong"]), len(seen["missed"]), seen["operations"]) == (
        lost["false_positives"],
        lost["false_negatives"],
        lost["operations"],
    )


def test_rows_of_trials_are_not_held_in_memory():
    class Sink(io.TextIOBase):
        def write(self, text):
            return len(text)

    def peak(trials):
        line = f"run tree+split --n 4 --k 1 --jobs 1 --per-trial --format csv --trials {trials}"
        tracemalloc.start()
        with redirect_stdout(Sink()), pytest.raises(SystemExit):
            main(line.split())
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(30_000) < 300 * 30_000  # A row kept as a dictionary takes twice that.


def test_replay_from_python_gives_the_design_and_the_outcomes():
    trial = gtbench.replay("neon-bsc", n=2**30, k=8, trial=5)
    held = trial.design.columns(np.array(trial.defectives)).tests
    assert set(np.flatnonzero(trial.outcomes)) == set(held)


def test_a_failed_row_prints_the_command_that_shows_its_whole_traceback(gt, tmp_path):
    (tmp_path / "my bug.py").write_text(BUGGY.format("1 / 0"))
    failed = gt("run dd+buggy --n 99 --prevalence 2% --seed 4 --retest --plugin 'my bug.py'")
    command = failed.err.rpartition("run: gtbench ")[2]
    seen = gt(command)
    assert seen.status == 1
    assert all(text in seen.err for text in ("Traceback", "in helper", "in decode", "1 / 0"))
    *case, trial = shlex.split(command)
    assert all(gt(shlex.join([*case, str(t)])).status == 0 for t in range(int(trial)))
    with pytest.raises(ZeroDivisionError):
        gtbench.replay("dd+buggy", n=99, prevalence=0.02, seed=4, trial=trial, plugins="my bug.py")


def test_a_breakpoint_stops_in_replay_and_points_there_from_run(gt, tmp_path):
    (tmp_path / "bug.py").write_text(BUGGY.format("breakpoint()"))
    failed = gt("run dd+buggy --n 99 --k 2 --plugin bug.py --jobs 1")
    assert "breakpoint() stops only in `gtbench replay`" in failed.err
    command = shlex.split(failed.err.rpartition("run: gtbench ")[2])
    done = run_command(*command, "--format", "json", input="p view.problem.n * 1000\nc\n")
    assert ("99000" in done.stderr, len(json.loads(done.stdout)["defectives"])) == (True, 2)


def test_compare_counts_the_trials_that_only_one_side_lost(gt):
    schemes, question = ["scomp", "dd", "bernoulli+scomp"], {"allow_missed": 1, "budget": 110}
    rows = gt(
        f"compare {' '.join(schemes)} {HARD} --allow-missed 1 --trials 400 --format json"
    ).rows
    trials = gtbench.run(
        schemes, n=500, k=10, tests=110, allow_missed=1, trials=400, per_trial=True
    )
    lost = {name: set(own.trial[own.error]) for name, own in trials.groupby("scheme")}
    assert len(rows) == 3
    for row in rows:
        first, second = lost[row["first"]], lost[row["second"]]
        assert (row["only_first"], row["only_second"]) == (len(first - second), len(second - first))
        assert row["errors_first"] == tally(plan(row["first"], 500, 10, **question), 400).errors
    assert rows[2]["verdict"] == "dd errs less often than bernoulli+scomp"


def test_compare_pairs_within_each_problem_and_says_when_tests_differ(gt):
    rows = counts_of(gtbench.compare(["comp", "dd"], n=[200, 300], k=3, trials=50, jobs=1))
    assert [(row["n"], row["first"], row["second"]) for row in rows] == [
        (n, "comp", "dd") for n in (200, 300)
    ]
    assert all("no difference" in r["verdict"] and "tests against" in r["verdict"] for r in rows)


@given(st.integers(0, 200), st.integers(0, 200))
def test_the_p_value_is_the_exact_two_sided_one(first, second):
    expected = stats.binomtest(first, first + second).pvalue if first + second else 1
    assert mcnemar(first, second) == pytest.approx(expected)


def test_equal_decoders_are_told_apart_at_most_once_in_twenty():
    def coin(side):
        class Coin(gtbench.Decoder):
            name = f"coin{side}"

            def decode(self, view):
                return view.survivors().items[int(view.rng.random(2)[side] < 0.3) :]

        return Coin

    rows = gtbench.compare(
        ["dd+coin0", "dd+coin1"], n=8, k=1, seed=range(300), trials=60, plugins=[coin(0), coin(1)]
    )
    assert 0 < (rows.p_value < 0.05).mean() <= 0.05 + tolerance(0.05, 300) / 2
    assert (rows.p_value < 0.5).mean() > 0.3


def test_the_interval_of_the_ratio_holds_the_true_one_in_95_percent():
    rng, held = np.random.default_rng(0), 0
    for _ in range(2000):
        shared = rng.gamma(4, 100, 200)
        _, low, high = paired_ratio(shared + rng.gamma(2, 100, 200), shared)
        held += low <= 1.5 <= high
    assert held / 2000 == pytest.approx(0.95, abs=tolerance(0.95, 2000))
    assert paired_ratio(np.array([-1.0, 5]), np.ones(2)) == (None, None, None)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"compare dd comp {HARD} --max-errors 5", "spoil the test"),
        (f"compare dd comp {HARD} --timeout 5", "spoil the test"),
        (f"compare dd {HARD}", "two schemes"),
        ("replay dd --n 9,10 --k 1", "one scheme on one problem"),
        ("replay dd --n 9 --k 1 --trial -1", "at least 0"),
        (f"run dd {HARD} --per-trial --format latex", "not latex"),
        (f"run neon-bcs+dd {HARD}", "did you mean 'neon-bsc'?"),
        (f"run dd+density {HARD}", "can't use design 'near-constant'"),
        *((f"run dd --k 1 --n {n}", "ambiguous") for n in ("1,000", "8,500", "16,777,216")),
        ("run dd --k 1 --n 60:200", "FIRST:LAST:STEP"),
        ("run dd --k 1 --n 200:60:20", "empty"),
        ("run dd --k 1 --n 60:200:0", "at least 1"),
        ("run dd --k 1 --n 1:2^60:1", "longer step"),
        ("run dd --k 1 --n 60,", "whole number"),
    ],
)
def test_bad_input_gets_one_line(gt, line, words):
    answer = gt(line)
    assert answer.refuses(words), answer


def test_a_range_includes_its_end_and_a_list_that_could_be_a_number_is_mentioned():
    assert spread("60:100:20,2^8:300:40", "tests") == [60, 80, 100, 256, 296]
    assert spread("60,80,100", "tests") == ["60", "80", "100"]
    with pytest.warns(RunWarning, match="write 100120"):
        assert spread("100,120", "tests") == ["100", "120"]


@pytest.mark.parametrize("name", ["run", "tune", "compare", "replay"])
def test_each_option_is_a_keyword_and_a_flag(gt, name):
    declared = options.options_of(getattr(options, f"{name.title()}Options"))
    call, text = getattr(gtbench, name), gt(f"{name} --help").out
    assert list(inspect.signature(call).parameters)[1:] == list(declared)
    assert all(f"{options.flag_of(*pair)} " in text for pair in declared.items())
    with pytest.raises(TypeError, match="unexpected keyword argument 'trails'"):
        call("dd", n=9, k=1, trails=3)
