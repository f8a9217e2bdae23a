"""Results go to standard output. Everything else is one line on standard error."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gtbench.results.result import Result


def warn(text: str) -> None:
    _say("warning", text)


def complain(text: str) -> None:
    _say("error", text)


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Stands in for `warnings.showwarning`."""
    warn(str(message))


def print_results(results: Sequence["Result"], form: str, provenance: bool = False) -> None:
    from gtbench.results.formats import FORMATS
    from gtbench.results.rows import rows_of

    sys.stdout.write(FORMATS[form](rows_of(results, provenance)))


def _say(level: str, text: str) -> None:
    print(f"{level}: {' '.join(text.splitlines())}", file=sys.stderr)
