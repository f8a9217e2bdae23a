"""A lane is one worker process under watch, so a crash or a hang costs one batch and no more."""

import os
import signal
import tempfile
import time
from concurrent.futures import BrokenExecutor, Future, wait
from dataclasses import replace
from pathlib import Path

import numpy as np
from loky import ProcessPoolExecutor
from loky.backend import resource_tracker

from gtbench.errors import InputError
from gtbench.results.provenance import this_machine
from gtbench.running import worker
from gtbench.running.batch import LOG, Batch, Ending, Outcome

_POLL_SECONDS = 0.05
# Time for a healthy worker to finish its last trial and return, which is cheaper than a restart.
_GRACE_SECONDS = 0.2
# Starting and compiling are off a case's clock, but only for this long.
_SETUP_SECONDS = 300
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    "NUMBA_NUM_THREADS": "1",
    # Without these, glibc hands each trial's arrays back to the system and faults them in again.
    **dict.fromkeys(["MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"], str(2**25)),
    "PYTHONFAULTHANDLER": "",  # A crash is reported in its row, without a stack dump.
}


class Lane:
    """Runs batches one at a time, for one thread. `abandon` may be called from any other."""

    def __init__(self) -> None:
        try:
            with tempfile.NamedTemporaryFile(prefix="gtbench-", delete=False) as file:
                resource_tracker.register(file.name, "file")  # Removed even if we are killed.
                file.write(bytes(LOG.itemsize))
        except OSError as error:
            raise InputError(
                f"can't write a temporary file: {error.strerror}; set TMPDIR"
            ) from None
        self._path = file.name
        self._log = np.memmap(self._path, LOG, "r+", shape=1)
        self._executor: ProcessPoolExecutor | None = None
        self._abandoned = False

    def run(self, batch: Batch) -> Outcome:
        self._log["finished"] = self._log["working"] = 0
        seconds = 0.0
        try:
            future = self._submit(batch)
            seconds = self._watch(future, batch.seconds + _GRACE_SECONDS)
            outcome = future.result() if future.done() else Outcome(Ending.TIMED_OUT)
        except BrokenExecutor:
            outcome = Outcome(Ending.CRASHED)
        if outcome.ending in (Ending.CRASHED, Ending.TIMED_OUT):
            self._kill()
        records = np.array(self._log["records"][0, : self._log["finished"][0]])
        return replace(outcome, records=records, seconds=seconds, machine=this_machine())

    def abandon(self) -> None:
        """Make `run` give up at once."""
        self._abandoned = True

    def close(self) -> None:
        self._kill()
        del self._log
        Path(self._path).unlink(missing_ok=True)
        resource_tracker.unregister(self._path, "file")

    def _submit(self, batch: Batch) -> "Future[Outcome]":
        if self._executor is None:
            self._executor = ProcessPoolExecutor(
                max_workers=1,
                initializer=worker.start,
                initargs=(self._path, os.getpid()),
                env=_WORKER_ENVIRONMENT,
            )
            if os.name == "posix":
                # The worker inherits this, so Ctrl-C can't raise in the middle of its imports.
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        return self._executor.submit(worker.work, batch)

    def _watch(self, future: "Future[Outcome]", allowed: float) -> float:
        """Wait for `future` until the worker has worked for `allowed` seconds. Returns its time."""
        began = last = time.monotonic()
        worked = 0.0
        while not (future.done() or self._abandoned or worked > allowed):
            was_working = self._log["working"][0] > 0
            wait([future], _POLL_SECONDS)
            now = time.monotonic()
            if was_working or self._log["working"][0] > 0 or now - began > _SETUP_SECONDS:
                worked += now - last
            last = now
        return worked

    def _kill(self) -> None:
        if self._executor is not None:
            # loky leaves the thread that feeds its queue to free the queue's semaphores. Cut off
            # by the program's exit, that thread would leave a warning about leaks.
            feeder = getattr(getattr(self._executor, "_call_queue", None), "_thread", None)
            self._executor.shutdown(kill_workers=True)
            self._executor = None
            if feeder is not None:
                feeder.join(_GRACE_SECONDS)
