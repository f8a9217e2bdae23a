import gc
import json
import os
import shlex
from dataclasses import dataclass
from functools import cache

import pytest
import typer
from hypothesis import settings

from gtbench.cli import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")
# Tests run side by side, so a run gets one worker unless it asks for more.
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Trials run in pytest's processes too, so these keep their memory as a worker does.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**25))
gc.set_threshold(200_000)  # As the command does.
# Typer builds every command anew at each call, which takes longer than a small run.
typer.main.get_command = cache(typer.main.get_command)

pytest_plugins = ["quick_workers"]


def pytest_collection_finish():
    gc.freeze()  # The tests and their imports live to the end, so none of them is garbage.


@dataclass
class Answer:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return json.loads(self.out)

    def refuses(self, *words):
        """Whether this is one line about bad input that has all these words."""
        one_line = self.err.startswith("error: ") and self.err.count("\n") == 1
        return (self.status, self.out) == (2, "") and one_line and all(w in self.err for w in words)


@pytest.fixture
def gt(capsys, tmp_path, monkeypatch):
    """Run a `gtbench` command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as exit_:
            main(shlex.split(line))
        return Answer(exit_.value.code, *capsys.readouterr())

    return call
