"""Runs outlive kills, crashes and hangs, on one machine and on Dask."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import psutil
import pytest
from quick_workers import FINDS_THIS
from support import GTBENCH, counts_of, plan, tally

import gtbench
from gtbench.results.store import read_stores

UNRULY = Path(__file__).parent / "unruly.py"
OPTIONS = f"--n 500 --k 10 --tests 130 --plugin {UNRULY} --format json"
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
# Set GTBENCH_KILLS=20 for a longer trial.
KILLS = int(os.environ.get("GTBENCH_KILLS", "3"))


def comp_errors(trials):
    return tally(plan("near-constant+comp", 500, 10, budget=130), trials).errors


def until(condition):
    """Wait for a condition. The limit only keeps a failure from hanging the suite."""
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def stored_trials(store):
    with suppress(gtbench.InputError):
        return sum(result.tally.trials for result in read_stores([store]))
    return 0


def running_with(mark):
    """The live processes that have `mark` in their environment, orphans included."""
    processes = psutil.process_iter(["environ"])
    return [p for p in processes if (p.info["environ"] or {}).get("GTBENCH_MARK") == str(mark)]


def start(line, mark, **options):
    environment = os.environ | {"GTBENCH_MARK": str(mark)}
    return subprocess.Popen([*GTBENCH, *line.split()], env=environment, text=True, **options)


@contextmanager
def dask_cluster(folder, *workers):
    """A real cluster on loopback, with a worker for each flag: its address and its scheduler."""
    file = folder / "scheduler.json"
    dask = [sys.executable, "-m", "dask"]
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", file]
    # Dask's own profiler would take more time than the trials do.
    environment = os.environ | FINDS_THIS | {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
    launch = partial(subprocess.Popen, cwd=folder, env=environment, **QUIET)
    processes = [launch([*dask, "scheduler", "--port", "0", *common])]
    try:
        address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
        worker = [*dask, "worker", "--nthreads", "1", "--preload", "quick_workers", *common]
        processes += [launch([*worker, flag]) for flag in workers]
        yield address, processes[0]
    finally:
        for process in processes:
            for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address of two workers. One has a nanny, as by default, and one saves that process."""
    folder = tmp_path_factory.mktemp("dask")
    with dask_cluster(folder, "--nanny", "--no-nanny") as (address, _):
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


@pytest.fixture(params=["local", "dask"])
def where(request):
    if request.param == "local":
        return "--jobs 2"
    return f"--scheduler {request.getfixturevalue('cluster')}"


def test_a_plugin_file_runs_in_a_worker_as_on_import_also_after_an_edit(gt, tmp_path, where):
    for name in ("ordinary.py", "ordinary_extras.py"):
        shutil.copy(Path(__file__).with_name(name), tmp_path)
    extras = tmp_path / "ordinary_extras.py"
    options = "--plugin ordinary.py --n 500 --k 10 --tests 200 --trials 4 --format json"

    def missed():
        answer = gt(f"run comp+ordinary {options} {where}")
        assert answer.err == ""
        return answer.rows[0]["false_negatives"]

    assert missed() == 0
    extras.write_text(extras.read_text().replace("items[0:]", "items[999:]"))
    assert missed() == 10


def test_dask_gives_the_counts_of_one_job_and_two(gt, cluster):
    line = f"run dd near-constant+unruly:how=print {OPTIONS} --trials 5000 --max-errors 700"
    one, two, dask = (
        gt(f"{line} {x}").rows for x in ("--jobs 1", "--jobs 2", f"--scheduler {cluster}")
    )
    assert counts_of(one) == counts_of(two) == counts_of(dask)
    assert one[0]["trials"] == 5000 > one[1]["trials"]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_run_says_that_it_waits_for_workers_and_that_it_lost_its_scheduler(tmp_path, how):
    with dask_cluster(tmp_path) as (address, scheduler):
        line = f"run dd {OPTIONS} --scheduler {address} --out {tmp_path / 'a.db'}"
        run = start(line, tmp_path, stderr=subprocess.PIPE)
        assert "no workers yet" in run.stderr.readline()
        scheduler.send_signal(how)
        (last,) = run.communicate(timeout=120)[1].splitlines()
    assert run.returncode == 1
    assert last.startswith("error: lost the Dask scheduler")
    assert last.endswith("run the same command to resume")


def test_a_failing_decoder_fails_its_own_case_and_no_other(gt, where):
    ways = " ".join(f"near-constant+unruly:how={how},at=57" for how in ("raise", "exit", "crash"))
    answer = gt(f"run {ways} near-constant+comp {OPTIONS} --trials 300 {where}")
    *failed, sound = answer.rows
    assert answer.status == 1
    assert (sound["trials"], sound["errors"]) == (300, comp_errors(300))
    for row, cause in zip(
        failed, ["ZeroDivisionError: on cue", "SystemExit", "crashed"], strict=True
    ):
        assert (row["trials"], row["error_rate"]) == (57, None)
        assert all(words in row["note"] for words in (cause, "'unruly.py'", "seed 0, trial 57"))
        assert cause in answer.err


def test_the_python_call_warns_of_a_failed_case():
    with pytest.warns(UserWarning, match="on cue"):
        rows = gtbench.run("tree+unruly:how=raise", n=99, k=2, plugins=UNRULY, jobs=1)
    assert rows.error_rate.isna().all()


@pytest.mark.parametrize(
    ("where", "how"),
    [("local", "die"), ("dask", "die"), ("dask", "die-with-parent")],
    indirect=["where"],
)
def test_a_killed_worker_costs_only_time(gt, where, how, tmp_path):
    """On Dask, the parent of the process that runs the trials is Dask's own worker."""
    spec = f"near-constant+unruly:how={how},at=57,mark={tmp_path / 'died'}"
    answer = gt(f"run {spec} {OPTIONS} --trials 300 {where} --out a.db")
    (row,) = answer.rows
    assert (answer.status, (tmp_path / "died").exists()) == (0, True)
    assert (row["trials"], row["errors"], row["note"]) == (300, comp_errors(300), "")


def test_a_timeout_ends_a_hang_in_compiled_code_and_keeps_the_trials_before_it(gt, where):
    answer = gt(f"run near-constant+unruly:how=hang,at=57 comp {OPTIONS} --timeout 1 {where}")
    hung, sound = answer.rows
    assert (answer.status, hung["trials"], hung["errors"]) == (0, 57, comp_errors(57))
    assert "cut short" in hung["note"]
    assert (sound["trials"], sound["note"]) == (100, "")


def test_a_run_killed_at_random_moments_ends_with_the_same_counts(gt, tmp_path):
    store, trials, moments = tmp_path / "a.db", 1500 * KILLS, random.Random(0)
    line = f"run near-constant+unruly {OPTIONS} --trials {trials} --jobs 2 --out {store}"
    for kill in range(KILLS):
        before, run = stored_trials(store), start(line, tmp_path, **QUIET)
        if kill % 3:  # Otherwise it dies while starting.
            until(lambda: stored_trials(store) > before)  # noqa: B023
        time.sleep(moments.uniform(0, 0.5 if kill % 3 else 2))
        run.kill()
        assert run.wait() == -signal.SIGKILL
        until(lambda: not running_with(tmp_path))
    assert 0 < stored_trials(store) < trials
    (row,) = gt(line).rows
    assert (row["trials"], row["errors"]) == (trials, comp_errors(trials))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_even_a_hung_worker_ends_with_its_run(tmp_path, how):
    store, hung = tmp_path / "a.db", tmp_path / "hung"
    line = (
        f"run near-constant+unruly:how=hang,at=500,mark={hung} {OPTIONS} --trials 1e6 --out {store}"
    )
    # A suite that runs in the background would hand down an ignored SIGINT.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    run = start(line, tmp_path, stderr=subprocess.PIPE, process_group=0, preexec_fn=heed)
    until(lambda: hung.exists() and stored_trials(store))
    (os.killpg if how == signal.SIGINT else os.kill)(run.pid, how)
    complaint = run.communicate(timeout=120)[1]
    until(lambda: not running_with(tmp_path))
    assert 0 < stored_trials(store) <= 500
    if how != signal.SIGKILL:
        assert (run.returncode, complaint.count("\n")) == (130, 1)
        assert "run the same command to resume" in complaint
