"""Compiled kernels on disk, shared between processes and machines.

Numba's own cache keeps an index of numbered files, and two writers can leave it pointing at each
other's code. Here a file's name says all that its code depends on, and it is written in one step.
"""

import os
import pickle
import sys
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import address_of_symbol
from numba.core import config
from numba.core.caching import CompileResultCacheImpl
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from gtbench.digests import digest_text
from gtbench.errors import RunWarning
from gtbench.kernels.callees import calls_by_address

_PATIENCE_SECONDS = 60  # For another process that is compiling a kernel. It may be suspended.
_WARNED = "GTBENCH_WARNED_OF_CACHE"  # In the environment, so that workers don't say it again.
_folders: dict[Path, Path | None] = {}


def cache_folder(function: FunctionType) -> Path | None:
    """Where Numba would cache `function`, or None if it can't be loaded again from anywhere."""
    file, module = Path(function.__code__.co_filename), sys.modules.get(function.__module__)
    if not file.is_file() or getattr(module, "__dict__", None) is not function.__globals__:
        return None  # It was typed at a prompt, or sent to this process by value.
    if file.parent not in _folders:
        try:
            _folders[file.parent] = Path(CompileResultCacheImpl(function).locator.get_cache_path())
        except (RuntimeError, ValueError):
            _folders[file.parent] = None
            _warn_once("no folder for compiled kernels is writable")
    return _folders[file.parent]


class Entry:
    """The file of one variant of a kernel, for this processor and these versions.

    A new `stamp` replaces the file of an older one.
    """

    def __init__(self, folder: Path, name: str, variant: str, stamp: str, context: Any) -> None:
        processor = context.codegen().magic_tuple()
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = config.BOUNDSCHECK, config.OPT, config.LOOP_VECTORIZE, config.DEBUGINFO_DEFAULT
        self._stem = f"{name}-{digest_text(variant, *processor, *versions, repr(settings))}"
        self._path = folder / f"{self._stem}-{stamp}.nbc"
        self._context = context

    def load(self) -> CompileResult | None:
        """The compiled kernel, or None if its file is missing or damaged."""
        try:
            symbols, parts = pickle.loads(self._path.read_bytes())
        except Exception:
            return None
        rtsys.initialize(self._context)
        # Setting up the whole compiler takes longer than importing Numba, and is seldom needed.
        if not all(map(address_of_symbol, symbols)):
            self._context.refresh()
        return CompileResult._rebuild(self._context, *parts)

    def save(self, result: CompileResult) -> None:
        if result.lifted or result.library.has_dynamic_globals or calls_by_address(result.library):
            return  # It holds addresses in this process.
        data = dumps((_outside_symbols(result), _parts(result)))
        draft = self._path.with_name(f"{uuid.uuid4().hex}.part")
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(self._path)
        except OSError as error:
            if not self._path.is_file():  # Windows won't replace a file that is being read.
                _warn_once(f"compiled kernels can't be saved ({error.strerror})")
        for stale in {draft, *draft.parent.glob(f"{self._stem}-*.nbc")} - {self._path}:
            with suppress(OSError):
                stale.unlink()

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Wait while another process compiles this entry, and make others wait in turn.

        The system frees the lock if its holder dies. It only saves work, so it is no harm to go on
        without it.
        """
        with ExitStack() as stack:
            if not self._path.exists():
                from filelock import FileLock  # Slow to import, and a warm run never needs it.

                self._context.refresh()  # Work that would otherwise come after the wait.
                lock = FileLock(self._path.with_name(f"{self._stem}.lock"), fallback_to_soft=False)
                with suppress(OSError, NotImplementedError):
                    stack.enter_context(lock.acquire(_PATIENCE_SECONDS, poll_interval=0.005))
            yield


def _parts(result: CompileResult) -> tuple[Any, ...]:
    """What Numba would save, less the environments that no code reads, whose modules it imports."""
    *parts, environments = result._reduce()
    code = str(result.library._get_module_for_linking())
    return *parts, [each for each in environments if code.count(each.env_name) > 1]


def _outside_symbols(result: CompileResult) -> list[str]:
    """What the compiled code needs that Python has told LLVM the address of."""
    module = result.library._get_module_for_linking()
    symbols = *module.functions, *module.global_variables
    return [each.name for each in symbols if each.is_declaration and address_of_symbol(each.name)]


def _warn_once(problem: str) -> None:
    if _WARNED not in os.environ:
        os.environ[_WARNED] = "1"
        advice = "so every run compiles them again; set NUMBA_CACHE_DIR to a writable folder"
        warnings.warn(f"{problem}, {advice}", RunWarning, stacklevel=1)
