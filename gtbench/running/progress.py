"""A progress bar on standard error, where that is a terminal."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich import progress


class Progress:
    """One bar, which counts trials."""

    def __init__(self) -> None:
        self._bar = _new_bar() if sys.stderr.isatty() else None

    def begin(self, title: str, trials: int) -> None:
        if self._bar:
            self._bar.reset(self._bar.task_ids[0], description=title or "trials", total=trials)
            self._bar.start()

    def advance(self, trials: int) -> None:
        if self._bar:
            self._bar.advance(self._bar.task_ids[0], trials)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


def _new_bar() -> "progress.Progress":
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    bar.add_task("", total=None)
    return bar
