"""What a user waits for before the first result, as ratios taken in one run on idle cores.

    python benchmarks/ratios/start_up.py [RELEASE]

RELEASE is the Python of an environment that has another version of gtbench, or a git revision,
which then runs on this environment's libraries. Each pair is timed in turns, and the medians are
compared.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import time
from pathlib import Path
from tempfile import TemporaryDirectory

WARM_TURNS = 15
FIRST_TURNS = 3
PROBLEM = ["--n", "2^30", "--k", "256", "--channel", "bsc:0.05"]
ONE_TRIAL = ["-m", "gtbench", "run", "neon-bsc", *PROBLEM, "--trials", "1"]
TWO_JOBS = ["-m", "gtbench", "run", "neon-bsc", "pst", *PROBLEM, "--jobs", "2"]


def command(python, words, variables=(), first=False):
    """A meter of the seconds that a command takes. A `first` run finds no compiled kernels."""

    def meter():
        # In an empty folder, so that Python can't find another gtbench there.
        with TemporaryDirectory() as folder:
            environment = {**os.environ, **dict(variables)}
            environment.pop("PYTHONDONTWRITEBYTECODE", None)
            if first:
                environment["NUMBA_CACHE_DIR"] = folder
            began = time.perf_counter()
            subprocess.run(
                [python, *words], cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True
            )
            return time.perf_counter() - began

    return meter


def medians(turns, *meters):
    for meter in meters:
        meter()  # Fills Python's and the system's caches.
    readings = [[meter() for meter in meters] for _ in range(turns)]
    return map(statistics.median, zip(*readings, strict=True))


def check_out(revision, folder):
    """The variables that make Python import `revision` in place of the installed gtbench."""
    archive = subprocess.check_output(["git", "archive", revision], cwd=Path(__file__).parents[2])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return {"PYTHONPATH": os.pathsep.join(map(str, [folder, *Path(folder).glob("plugins/*")]))}


def warm_run():
    numba, ours = medians(
        WARM_TURNS,
        command(sys.executable, ["-c", "import numba"]),
        command(sys.executable, ONE_TRIAL),
    )
    print("A warm run of one neon-bsc trial over importing Numba")
    print(f"  {ours / numba:5.2f} x   ({ours:.2f} s, {numba:.2f} s)")


def first_run(release):
    with TemporaryDirectory() as folder:
        if Path(release).is_file():
            other = command(Path(release).absolute(), TWO_JOBS, first=True)
        else:
            other = command(sys.executable, TWO_JOBS, check_out(release, folder), first=True)
        theirs, ours = medians(FIRST_TURNS, other, command(sys.executable, TWO_JOBS, first=True))
    print(f"A first run of neon-bsc and pst on two jobs over that of {release}")
    print(f"  {ours / theirs:5.2f} x   ({ours:.1f} s, {theirs:.1f} s)")


if __name__ == "__main__":
    warm_run()
    for release in sys.argv[1:]:
        first_run(release)
