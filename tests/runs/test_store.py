"""Stores resume, merge and refuse without ever miscounting or harming a file."""

import json
import math
import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pytest
from support import GTBENCH, counts_of, plan, run_command, tally

import gtbench
from gtbench.results.database import FORMAT
from gtbench.results.evidence import Evidence
from gtbench.results.provenance import case_info
from gtbench.results.result import Result
from gtbench.results.rows import rows_of
from gtbench.results.store import Store, read_stores
from gtbench.results.tally import Tally

HERE = Path(__file__).parent
RUN = "run dd --n 500 --k 10 --tests 120 --format json"


def reference(trials):
    counts = tally(plan("dd", 500, 10, budget=120), trials)
    return trials, counts.errors, counts.operations / trials


def gist(row):
    return row["trials"], row["errors"], row["operations"]


def test_a_store_is_reused_extended_and_cut_back_like_one_run(gt):
    first = gt(f"{RUN} --trials 300 --out a.db").rows
    assert gt(f"{RUN} --trials 300 --out a.db").rows == first  # Even the times: nothing ran.
    assert gist(gt(f"{RUN} --trials 1000 --out a.db").rows[0]) == reference(1000)
    assert gist(gt(f"{RUN} --trials 77 --out a.db").rows[0]) == reference(77)
    assert [gist(row) for row in gt("show a.db --format json").rows] == [reference(1000)]


def test_max_errors_stops_at_that_very_error_whatever_is_stored(gt):
    (row,) = gt(f"{RUN} --trials 1e6 --max-errors 20 --jobs 2").rows
    assert gist(row) == reference(row["trials"])
    assert (row["errors"], reference(row["trials"] - 1)[1]) == (20, 19)
    gt(f"{RUN} --trials {row['trials'] + 1} --out a.db")
    assert counts_of(
        gt(f"{RUN} --trials 1e6 --max-errors 20 --jobs 1 --out a.db").rows
    ) == counts_of([row])


def test_merging_never_counts_a_trial_twice(gt):
    gt(f"{RUN} --trials 200 --out a.db")
    gt(f"{RUN} --trials 500 --tests 130 --out b.db")
    rows = gt("show a.db b.db a.db --format json").rows
    assert [(row["tests"], row["trials"]) for row in rows] == [(120, 500), (130, 500)]
    assert counts_of(gtbench.load("b.db", "a.db")) == counts_of(rows)
    origin = gtbench.load("a.db", provenance=True).iloc[0]
    assert origin.command == f"gtbench {RUN} --trials 200 --out a.db"
    assert "Python" in origin.machine
    assert "numba" in origin.versions


def test_results_of_changed_code_are_kept_apart(gt, tmp_path):
    source = 'import gtbench\nclass A(gtbench.Decoder):\n name = "a\';--"\n'
    source += " def decode(self, view): return {}"
    line = 'run "tree+a\';--" --n 99 --k 2 --plugin a.py --out a.db --format json'
    (tmp_path / "a.py").write_text(source.format("view.survivors().items"))
    assert gt(line).rows[0]["errors"] < 10
    (tmp_path / "a.py").write_text(source.format("view.survivors().items[1:]"))
    again = gt(line)
    assert again.rows[0]["errors"] > 90
    assert "other code" in again.err
    assert len({row["note"] for row in gt("show a.db --format json").rows}) == 2


def test_a_loose_class_is_told_apart_by_anything_that_it_uses():
    def code(constant=1, helper=lambda x: x, table=(1, 2)):
        @dataclass(frozen=True)
        class Loose(gtbench.Decoder):
            name, lookup = "loose", table

            @property
            def part(self):
                return helper(constant)

            def decode(self, view):
                return [self.part]

        case = plan("tree+split", 16, 2)
        return case_info(type(case)(**vars(case) | {"decoder": Loose()})).code

    assert code() == code()
    assert len({code(), code(constant=2), code(helper=lambda x: -x), code(table=(1, 3))}) == 4


def test_two_runs_can_write_one_store_at_once(tmp_path):
    command = [
        *GTBENCH,
        *RUN.split(),
        "--trials",
        "6000",
        "--jobs",
        "1",
        "--out",
        tmp_path / "a.db",
    ]
    runs = [
        subprocess.Popen([*command, *more], stdout=subprocess.DEVNULL)
        for more in ([], ["--tests", "99"])
    ]
    assert [run.wait() for run in runs] == [0, 0]
    rows = counts_of(gtbench.load(tmp_path / "a.db"))
    assert [gist(row) for row in rows if row["tests"] == 120] == [reference(6000)]
    assert [row["trials"] for row in rows] == [6000, 6000]
    with closing(sqlite3.connect(tmp_path / "a.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def assert_whole(rows, number):
    """The rows begin with every column that the format's release showed, in order."""
    expected = json.loads((HERE / f"format-{number}.json").read_text())
    begins = [dict(list(row.items())[: len(expected[0])]) for row in rows]
    # The interval is not stored but worked out by SciPy, whose versions differ in the last digit.
    for row in (*begins, *expected):
        row |= {end: row[end] and f"{row[end]:.13g}" for end in ("error_low", "error_high")}
    assert json.dumps(begins) == json.dumps(expected)


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_store_of_any_format_opens_whole(gt, tmp_path, number):
    """Every release must pass this. Never regenerate a format's two files."""
    original = HERE / f"format-{number}.db"
    copy = Path(shutil.copy(original, tmp_path))
    assert_whole(gt(f"show {copy.name} --format json --provenance").rows, number)
    assert copy.read_bytes() == original.read_bytes()


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database:
        database.execute(statement)


def newer(path):
    Store(path).close()
    sql(path, "PRAGMA user_version = 99")


def damaged(path):
    Store(path).close()
    path.write_bytes(path.read_bytes()[:5000])


@pytest.mark.parametrize("line", [f"{RUN} --out", "show"])
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: path.write_text("my notes"), "not a gtbench store"),
        (lambda path: sql(path, "CREATE TABLE cases (x)"), "not a gtbench store"),
        (newer, "newer gtbench"),
        (damaged, "damaged"),
    ],
)
def test_a_file_that_is_no_store_of_ours_is_left_as_it_was(gt, tmp_path, line, make, words):
    make(tmp_path / "a.db")
    before = (tmp_path / "a.db").read_bytes()
    answer = gt(f"{line} a.db")
    assert answer.refuses(words), answer
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("existing", [False, True])
def test_a_read_only_folder_is_refused(existing):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.db")
        if existing:
            Store(path).close()
            path.chmod(0o666)
        before = [file.read_bytes() for file in path.parent.iterdir()]
        path.parent.chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # Permissions don't bind root.
        try:
            with pytest.raises(gtbench.InputError, match="read-only"):
                Store(path)
            if existing:
                assert gtbench.load(path).empty
        finally:
            os.seteuid(user)
        assert [file.read_bytes() for file in path.parent.iterdir()] == before


@pytest.mark.parametrize("existing", [False, True])
def test_a_full_disk_is_refused(tmp_path, existing):
    if existing:
        shutil.copy(HERE / "format-1.db", tmp_path / "a.db")
    before = [file.read_bytes() for file in tmp_path.iterdir()]
    no_room = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))  # noqa: E731
    done = run_command(*RUN.split(), "--out", tmp_path / "a.db", preexec_fn=no_room)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "disk is full" in done.stderr
    assert [file.read_bytes() for file in tmp_path.iterdir()] == before


def shown(path):
    return rows_of(read_stores([path]), provenance=True)


def test_a_store_of_format_1_reads_what_it_lacks_as_unknown_and_migrates_on_writing(gt, tmp_path):
    path = Path(shutil.copy(HERE / "format-1.db", tmp_path))
    before = shown(path)
    assert {(r["unavoidable"], r["needed"], r["screening"], r["known"]) for r in before} == {
        (None, None, "full", False)
    }
    assert gt(f"{RUN} --retest --jobs 1 --out format-1.db").status == 0
    *old, new = shown(path)
    assert (old, new["retest"], path.read_bytes()[63]) == (before, True, FORMAT)


@pytest.mark.parametrize(
    "statement", ["ADD variant", "ADD halves", "TABLE endings", "user_version = ", "COMMIT"]
)
def test_a_migration_that_is_killed_leaves_the_store_whole(tmp_path, statement):
    path = Path(shutil.copy(HERE / "format-1.db", tmp_path))
    script = f"""
import os, pathlib
from gtbench.results import database
connect = database._connect
def dying(address):
    opened = connect(address)
    opened.execute("PRAGMA cache_size = 1")  # So that half of the change reaches the file.
    opened.set_trace_callback(lambda sql: {statement!r} in sql and os._exit(9))
    return opened
database._connect = dying
database.open_to_write(pathlib.Path({str(path)!r}))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert_whole(shown(path), 1)
    assert path.read_bytes()[63] == 1
    Store(path).close()
    assert_whole(shown(path), 1)
    assert path.read_bytes()[63] == FORMAT


def status_after(path, *runs):
    """What `show` says after runs that each reached some trials, with a remark or a failure."""
    case = plan("dd", 99, 2)
    info = case_info(case)
    for trials, remark in runs:
        with closing(Store(path)) as store:
            store.resume(info, trials, None, True)
            store.save(info, tally(case, trials), "here", Evidence())
            if remark is not None:  # Or else the run was killed.
                store.close_case(Result(info, tally(case, trials), remark, remark == "crash"))
    (row,) = shown(path)
    return row["trials"], row["note"]


@pytest.mark.parametrize(
    ("runs", "status"),
    [
        ([(9, ""), (4, "stopped")], (9, "")),
        ([(4, "stopped"), (9, "")], (9, "")),
        ([(4, "stopped"), (9, None)], (9, "")),
        ([(9, "stopped"), (4, "")], (9, "stopped")),
        ([(9, "crash"), (4, "")], (9, "failed: crash")),
        ([(9, "crash"), (9, "")], (9, "failed: crash")),
        ([(9, ""), (9, "crash")], (9, "failed: crash")),
        ([(0, "crash"), (4, "")], (4, "")),
        ([(9, ""), (4, "crash")], (9, "")),
    ],
)
def test_a_status_belongs_to_its_tally(tmp_path, runs, status):
    assert status_after(tmp_path / "a.db", *runs) == status


def test_merging_keeps_a_failure_that_another_store_stopped_short_of(tmp_path):
    status_after(tmp_path / "a.db", (9, ""))
    status_after(tmp_path / "b.db", (9, "crash"))
    assert gtbench.load(tmp_path / "a.db", tmp_path / "b.db").note.tolist() == ["failed: crash"]


@pytest.mark.parametrize("k", [3, 10, 40])
def test_the_rate_counts_the_true_defectives_whatever_the_bound(k):
    case = plan("dd", 500, k, budget=100, defectives=3)
    (row,) = rows_of([Result(case_info(case), tally(case, 1))])
    assert row["rate"] == pytest.approx(math.log2(math.comb(500, 3)) / 100)


def test_a_row_that_beats_the_converse_says_so():
    info = case_info(plan("dd", 500, 10, budget=60))
    notes = [rows_of([Result(info, Tally(100, errors))])[0]["note"] for errors in (13, 100)]
    assert ["IMPOSSIBLE" in note for note in notes] == [True, False]
