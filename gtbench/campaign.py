"""Everything that one command or call asks for, from its words to its results."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from loky import cpu_count

from gtbench.builtin.matrix import Matrix
from gtbench.discovery.registry import load_registry
from gtbench.errors import InputError, unknown
from gtbench.model.numbers import whole_number
from gtbench.planning.grid import Grid, Point, expand, listed
from gtbench.planning.study import read_study
from gtbench.results.rows import Result
from gtbench.results.store import Store
from gtbench.running.pools import DaskPool, LocalPool
from gtbench.running.progress import Progress
from gtbench.running.runner import Runner
from gtbench.tuning.judge import errors_allowed
from gtbench.tuning.search import tune_point

_MAX_JOBS = 1024
_NOT_STORES = (".csv", ".tsv", ".json", ".tex", ".xlsx", ".html")
_MATRIX_KEYS = ("file", "layout", "rows", "first", "encoding", "sheet")


def conduct(
    schemes: object,
    options: Grid,
    *,
    plugins: object = None,
    jobs: object = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    command: str,
    tuning: bool = False,
) -> list[Result]:
    """Run or tune `schemes`, or a study file. `options` that are not None override a study's.

    All input is checked before the store is opened or a worker is started.
    """
    grids, study_plugins = _grids(listed(schemes), options)
    registry = load_registry([*study_plugins, *listed(plugins)])
    if tuning:
        grids = [{"error": 0.01, **grid} for grid in grids]
    points = [point for grid in grids for point in expand(_with_matrix(grid), registry)]
    cases = [_check(point).plan(registry) for point in points]
    if any(p.matrix for p in points) and not any(isinstance(c.design, Matrix) for c in cases):
        raise InputError("no scheme uses the matrix; name one as matrix+DECODER")
    with open_runner(jobs, scheduler, out, command) as runner:
        planned = list(zip(points, cases, strict=True))
        plain = iter(runner.run([(case, p.goal) for p, case in planned if p.target is None]))
        return [
            next(plain) if point.target is None else tune_point(point, case, registry, runner)
            for point, case in planned
        ]


@contextmanager
def open_runner(
    jobs: object = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    command: str = "",
) -> Iterator[Runner]:
    """A runner with its workers, store and progress bar, which all close with it."""
    if out and Path(out).suffix.lower() in _NOT_STORES and not Path(out).exists():
        raise InputError(
            f"--out names a store, such as results.db, and not {str(out)!r}; "
            "for a table, give --format and redirect standard output"
        )
    workers = cpu_count() if jobs is None else whole_number(jobs, "jobs", 1, _MAX_JOBS)
    with ExitStack() as stack:
        pool = stack.enter_context(
            closing(DaskPool(scheduler) if scheduler else LocalPool(workers))
        )
        store = stack.enter_context(closing(Store(None if out is None else Path(out), command)))
        yield Runner(pool, store, stack.enter_context(closing(Progress())))


def _grids(schemes: Sequence[Any], options: Grid) -> tuple[list[Grid], list[Path]]:
    given = {key: value for key, value in options.items() if value is not None}
    if not any(isinstance(s, os.PathLike) or str(s).lower().endswith(".toml") for s in schemes):
        return [{"schemes": schemes, **given}], []
    if len(schemes) > 1:
        raise InputError("give either one study file or schemes, and nothing beside the study")
    study = read_study(Path(schemes[0]))
    return [{**grid, **given} for grid in study.grids], study.plugins


def _with_matrix(grid: Grid) -> Grid:
    """The grid with its matrix read: from a file, or a mapping of `file` and reading options."""
    if "matrix" not in grid:
        return grid
    from gtbench.pooling.matrix import read_matrix

    entry = grid["matrix"]
    options = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
    for key in options:
        if key not in _MATRIX_KEYS:
            raise unknown("key", key, _MATRIX_KEYS, " for the matrix")
    if (file := options.pop("file", None)) is None:
        raise InputError("options for reading a matrix need its file: give --matrix FILE")
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"the matrix must be a file's name, not a {type(file).__name__}")
    return {**grid, "matrix": read_matrix(Path(file), **options).fixed}


def _check(point: Point) -> Point:
    if point.target is not None:
        errors_allowed(point.goal.trials, point.target)
    return point
