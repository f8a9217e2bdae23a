"""`gtbench rank` shows the archive, and places other schemes in it on the same terms."""

import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gtbench
from gtbench.leaderboard.archive import Entry, read_archive
from gtbench.leaderboard.standings import standings_of

CONTRACT = {
    *("size", "channel", "work", "place", "scheme", "needed", "needed_low", "needed_high"),
    *("operations", "archived", "command"),
}
PLUGIN = """
import numpy as np
import gtbench

class Mine(gtbench.Decoder):
    name = "mine"
    def decode(self, view):
        view.count(3000)
        return view.survivors().items

class Dense(gtbench.Decoder):
    name = "dense"
    def decode(self, view):
        view.count(None)
        return view.survivors().items

class Bad(gtbench.Decoder):
    name = "bad"
    def decode(self, view):
        return 1 / 0

class Idle(gtbench.Decoder):
    name = "idle"
    def decode(self, view):
        return np.arange(0)
"""
SMALL = "--size small --channel noiseless --plugin mine.py --jobs 1"


@pytest.fixture
def _plugin(tmp_path, monkeypatch):
    """The plugin file, and a smaller allowance to keep these tests short."""
    (tmp_path / "mine.py").write_text(PLUGIN)
    monkeypatch.setattr("gtbench.leaderboard.effort._ALLOWANCE", 1e8)


def test_without_schemes_it_loads_nothing_heavy_even_for_the_page(tmp_path):
    script = """
import sys
from gtbench.cli import main
try:
    main(["rank", "-o", "board.html"])
finally:
    assert not {"numba", "pandas", "matplotlib", "scipy", "gtbench_neon"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.count(b"bound = ") == 12
    assert "neon-bsc" in (tmp_path / "board.html").read_text("utf-8")


def test_the_command_and_the_call_give_each_placed_entry_of_the_archive(gt):
    rows = gt("rank --format json").rows
    assert all(set(row) >= CONTRACT and row["archived"] is True for row in rows)
    assert len(rows) == sum(bool(entry.needed) for entry in read_archive())
    some = gt("rank --size large --channel bac --format json").rows
    assert some == [row for row in rows if (row["size"], row["channel"][:3]) == ("large", "bac")]
    frame = gtbench.rank(size="large", channel="bac:0.05,0.01")
    assert list(frame.command) == [row["command"] for row in some]


@given(st.lists(st.tuples(st.integers(1, 40), st.integers(0, 4), st.integers(0, 4)), max_size=7))
def test_entries_share_a_place_exactly_where_a_chain_of_intervals_joins_them(spans):
    entries = [
        Entry("small", "noiseless", "any", str(i), low + below, low, low + below + above)
        for i, (low, below, above) in enumerate(spans)
    ]
    absent = Entry("small", "noiseless", "any", "absent", note="why")
    elsewhere = Entry("small", "noiseless", "32", "elsewhere", 50, 1, 99)
    places = {each.entry: each.place for each in standings_of([absent, *entries], [elsewhere])}
    assert (places[absent], places[elsewhere]) == (None, 1)
    for entry in entries:
        low = entry.needed_low
        while reaching := [e for e in entries if e.needed_low < low <= e.needed_high]:
            low = reaching[0].needed_low
        assert places[entry] == 1 + sum(each.needed_high < low for each in entries)


@pytest.mark.usefixtures("_plugin")
def test_a_plugin_is_placed_in_the_classes_that_it_fits_and_its_command_runs(gt, tmp_path):
    rows = gt(f"rank comp+mine comp+dense {SMALL} -o board.html --format json").rows
    new = [row for row in rows if not row["archived"]]
    assert sorted((row["scheme"], row["work"]) for row in new) == [
        ("comp+dense", "any"),
        ("comp+mine", "512"),
        ("comp+mine", "any"),
    ]
    any_work = {row["scheme"]: row for row in rows if row["work"] == "any"}
    mine, comp = any_work["comp+mine"], any_work["comp"]
    assert mine["needed"] == pytest.approx(comp["needed"], rel=0.1)
    assert any_work["dd"]["place"] < mine["place"] == comp["place"]
    assert any_work["comp+dense"]["operations"] is None
    (again,) = gt(mine["command"].removeprefix("gtbench ") + " --jobs 1 --format json").rows
    assert (again["tests"], round(again["operations"], 1)) == (mine["needed"], mine["operations"])
    assert "comp+mine <mark>yours" in (tmp_path / "board.html").read_text("utf-8")


@pytest.mark.usefixtures("_plugin")
def test_a_scheme_without_a_place_is_told_why_and_only_a_failure_fails(gt):
    idle = gt(f"rank comp+idle {SMALL}")
    assert idle.status == 0
    assert "comp+idle has no place on small, noiseless: no setting was found" in idle.err
    bad = gt(f"rank comp+bad {SMALL}")
    assert bad.status == 1
    assert "ZeroDivisionError" in bad.err
    assert "binary-splitting" in bad.out


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--size huge", "small or medium or large"),
        ("--channel bsc:0.1", "for other problems use tune"),
        ("neon-bcs", "did you mean"),
        ("regular+dd --size large", "would visit all 2^30 items"),
        ("dd -o board.csv", "name a .html file"),
        ("dd -o nowhere/board.html", "can't write"),
    ],
)
def test_bad_input_is_refused_before_any_work(gt, words, complaint):
    assert gt(f"rank {words}").refuses(complaint)
