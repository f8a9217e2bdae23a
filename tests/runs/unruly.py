"""A plugin file whose decoder misbehaves on cue."""

import ctypes
import os
import signal
import time
from dataclasses import dataclass
from multiprocessing import parent_process
from pathlib import Path

import gtbench
from gtbench.trials.truth import trial_keys


@dataclass(frozen=True)
class Unruly(gtbench.Decoder):
    """COMP until trial `at` of seed 0, where it does what `how` says."""

    name = "unruly"
    how: str = gtbench.parameter("dawdle", "dawdle, or one of the ways in `misbehave`")
    at: int = gtbench.parameter(0, "the trial")
    mark: str = gtbench.parameter("", "a file that it creates on cue")

    def decode(self, view):
        if self.how == "dawdle":
            time.sleep(0.002)
        elif view.design.key == trial_keys(0, view.problem.n, view.problem.k, self.at)[1]:
            self.misbehave()
        return view.survivors().items

    def misbehave(self):
        again = self.mark and Path(self.mark).exists()
        if self.mark:
            Path(self.mark).touch()
        if self.how == "raise":
            raise ZeroDivisionError("on cue")
        if self.how == "exit":
            raise SystemExit(0)
        if self.how == "crash":
            ctypes.string_at(0)
        if self.how == "die-with-parent" and not again:
            os.kill(parent_process().pid, signal.SIGKILL)
        if self.how in ("die", "die-with-parent") and not again:
            os.kill(os.getpid(), signal.SIGKILL)
        while self.how == "hang":
            ctypes.PyDLL(None).pause()  # This holds the interpreter's lock, as compiled code may.
        if self.how == "print":
            print("chatter")
