"""`gtbench tune` finds a true winner, confirms it on fresh seeds, and says when there is none."""

import re
import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass

from support import counts_of

import gtbench

EXACT = "tune bernoulli:p=0.1+dd --n 500 --k 10 --error 0.05 --format json"


def test_it_comes_close_to_the_exact_answer_whatever_the_jobs(gt):
    (row,) = gt(f"{EXACT} --jobs 2 --out a.db").rows
    assert 164 <= row["tests"] <= 180
    assert row["error_high"] <= 0.05
    assert 155 < row["needed_low"] <= 164 <= row["needed_high"] < 173
    assert counts_of(gt(f"{EXACT} --jobs 1").rows) == counts_of([row])
    assert gt("show a.db --format json").rows == [row]
    assert gt(f"{EXACT} --out a.db").rows == [row]  # Even the times: all came from the store.
    with closing(sqlite3.connect("a.db")) as database:
        same_seed = database.execute("SELECT count(*) FROM cases WHERE seed = ?", [row["seed"]])
        assert same_seed.fetchone() == (1,)


def test_a_tuned_row_pastes_back_into_run_and_beats_the_preset(gt):
    problem = "--n 2^16 --k 8 --channel bsc:0.05 --format json"
    (row,) = gt(f"tune neon-bsc:depth=3 {problem} --error 0.1").rows
    pasted = "{scheme} --tests {tests} --seed {seed} --trials {trials}".format(**row)
    (again,) = gt(f"run {pasted} {problem}").rows
    tuned_only = dict.fromkeys(["note", "needed", "needed_low", "needed_high"])
    assert counts_of([again | tuned_only]) == counts_of([row | tuned_only])
    assert row["scheme"].startswith("neon-bsc:depth=3,repeats=")
    assert row["tests"] < gt(f"run neon-bsc:depth=3 {problem} --trials 1").rows[0]["tests"]


def test_it_says_so_where_no_setting_reaches_the_target(gt, tmp_path):
    (tmp_path / "s.toml").write_text(
        'schemes = ["binary-splitting"]\nn = 4096\nk = 8\nerror = 0.1\n'
        '[[case]]\nchannel = "bsc:0.1"\n[[case]]\nmax_operations = 50\n[[case]]'
    )
    answer = gt("run s.toml --format json")
    assert answer.status == 0
    assert [row["note"].split()[0] for row in answer.rows] == ["no", "no", "tuned"]


def test_a_timeout_that_cuts_settings_short_is_never_hidden():
    class Slow(gtbench.Decoder):
        name = "slow"

        def decode(self, view):
            time.sleep(0.02)
            return view.survivors().items

    rows = gtbench.tune("bernoulli+slow", n=99, k=2, error=0.05, timeout=0.01, plugins=[Slow])
    assert "but the timeout of 0.01 s cut short" in rows.note[0]


def test_it_tunes_a_third_partys_key():
    @dataclass(frozen=True)
    class Forgiving(gtbench.Decoder):
        name = "forgiving"
        slack: int = gtbench.parameter(0, "negative tests allowed", tune=range(9))

        def decode(self, view):
            return view.survivors(self.slack).items

    rows = gtbench.tune(
        "near-constant+forgiving", n=200, k=4, channel="bsc:0.05", error=0.2, plugins=[Forgiving]
    )
    assert rows.error_high[0] <= 0.2
    assert "slack=0" not in rows.scheme[0]


def test_a_failing_plugin_ends_its_own_search_only(gt, tmp_path):
    (tmp_path / "bad.py").write_text(
        "import gtbench\nclass Bad(gtbench.Decoder):\n name = 'bad'\n def decode(self, view): 1 / 0"
    )
    answer = gt("tune tree+bad dd --n 99 --k 2 --error 0.2 --plugin bad.py --format json")
    assert answer.status == 1
    assert [row["note"].split()[0] for row in answer.rows] == ["failed:", "tuned"]


def test_it_finds_a_setting_far_from_a_preset_that_is_over_the_operation_limit(gt):
    problem = "--n 2^30 --k 16 --channel bsc:0.05 --error 0.1"
    (row,) = gt(f"tune pst {problem} --max-operations 15000 --format json").rows
    assert row["note"].startswith("tuned for")
    assert row["operations"] <= 15_000


def test_a_schemes_design_is_tuned_for_another_decoder(gt):
    (row,) = gt(
        "tune binary-splitting:repeats=1+density --n 200 --k 4 --error 0.2 --format json"
    ).rows
    assert row["note"].startswith("tuned for")
    assert re.fullmatch(r"binary-splitting:repeats=1,extra=\d+\+density:depth=\d+", row["scheme"])


def test_a_tolerance_is_obeyed_and_huge_limits_are_kept(gt):
    problem = "comp:weight=60 --n 2^60 --k 2 --error 0.2 --max-operations 2^65 --format json"
    strict, lax = gt(f"tune {problem} --allow-wrong 0 --allow-wrong 30").rows
    assert lax["needed_high"] < strict["needed_low"]
    assert f"within {2**65:,} operations" in lax["note"]


def test_a_design_whose_size_the_user_fixed_is_tuned_by_its_other_keys(gt):
    problem = "tree:zeta=4+split --n 4096 --k 8 --jobs 1 --format json"
    (row,) = gt(f"tune {problem} --error 0.1").rows
    assert row["note"].startswith("tuned for")
    assert row["needed"] == row["tests"] < gt(f"run {problem} --trials 1").rows[0]["tests"]


def test_keys_whose_next_size_down_is_hopeless_do_not_win_a_race(gt):
    # The design comes in steps of 45 tests a circle, so many circles must halve their tests.
    problem = "neon-noiseless --n 500 --k 10 --error 0.05 --max-operations 10^6 --jobs 1"
    (row,) = gt(f"tune {problem} --format json").rows
    assert row["needed"] <= 540
