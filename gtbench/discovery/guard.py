"""Call a plugin's code so that it can neither print among the results nor end the program."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

from gtbench.errors import InputError, PluginError, describe


@contextmanager
def guarded(what: str, *suspects: type) -> Iterator[None]:
    """Divert prints, and turn any failure but an `InputError` into `PluginError("what: cause")`.

    The cause names the line, if it is in the code of `suspects`.
    """
    try:
        with prints_diverted():
            yield
    except (InputError, PluginError):
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(f"{what}: {describe(error, *suspects)}") from error


@contextmanager
def prints_diverted() -> Iterator[None]:
    """Send standard output to standard error: Python's, a C library's and another program's."""
    with ExitStack() as stack:
        with suppress(OSError):  # A program without a console has no such descriptors.
            _flush()
            kept = os.dup(1)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 1)
            stack.callback(_flush)
            os.dup2(2, 1)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


def _flush() -> None:
    if sys.__stdout__ and not sys.__stdout__.closed:
        sys.__stdout__.flush()
    if _C_LIBRARY:
        _C_LIBRARY.fflush(None)


_C_LIBRARY = ctypes.CDLL(None) if os.name == "posix" else None
