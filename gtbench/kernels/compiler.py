"""Numba compilation that does no work twice, with a disk cache that can't go stale."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property
from inspect import isgeneratorfunction
from typing import Any, TypeVar, cast

import numba
from numba.core import config, sigutils, types
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher

from gtbench.kernels.boxing import KernelCompiler
from gtbench.kernels.cache import Entry, cache_folder
from gtbench.kernels.callees import CalleeCompiler
from gtbench.kernels.stamps import digest_home, stamp

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile `function` with Numba. Indices are not checked, and division by zero is NumPy's."""
    if config.DISABLE_JIT:
        return function
    options = {**_OPTIONS, "no_cfunc_wrapper": True}
    return cast(Function, _Kernel(function, {}, options, KernelCompiler))


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """Numba's compiled function, with our cache in place of its own."""

    def __init__(self, function: Any, *settings: Any) -> None:
        super().__init__(function, *settings)
        self._cache = _Cache()
        self._folder = cache_folder(function)
        digest_home(function.__code__.co_filename)  # Now, before the files can be edited.

    def compile(self, signature: Any) -> Any:
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        if arguments in self.overloads:
            return super().compile(signature)
        # Numba's lock comes first, so that those who listen for it count a wait as compiling.
        with global_compiler_lock, _without_garbage_collection():
            entry = self._entry(signature, arguments)
            with self._cache.using(entry), entry.lock() if entry else nullcontext():
                return super().compile(signature)

    def get_compile_result(self, signature: Any) -> Any:
        """Numba asks for this to use a kernel as a value, which takes the wrapper for C."""
        return self._with_every_wrapper.get_compile_result(signature)

    @cached_property
    def _with_every_wrapper(self) -> Any:
        return numba.jit(**_OPTIONS)(self.py_func)

    def _entry(self, signature: Any, arguments: tuple[Any, ...]) -> Entry | None:
        if self._folder is None:
            return None
        function = self.py_func
        current = stamp(function, arguments)
        # Machine code is linked by name, and other versions of this function may be loaded too.
        function.__qualname__ = f"{function.__code__.co_qualname}_{current}"
        if isgeneratorfunction(function):
            return None  # Numba can't always compile a caller of one that it has loaded.
        origin = function.__code__.co_filename, function.__code__.co_qualname
        variant = repr([origin, type(self), signature, function.__closure__ and current])
        name = function.__name__.strip("<>")
        return Entry(self._folder, name, variant, current, self.targetctx)


class _Callee(_Dispatcher):
    """A kernel as other kernels call it."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # Numba would compile once for a count that starts at 0, and again for any integer.
        general = [
            each.literal_type if isinstance(each, types.IntegerLiteral) else each
            for each in arguments
        ]
        with suppress(NumbaError):
            return super().get_call_template(general, keywords)
        return super().get_call_template(arguments, keywords)


class _Kernel(_Dispatcher):
    """A kernel as Python calls it."""

    @cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, {}, self.targetoptions, CalleeCompiler)

    @property
    def _numba_type_(self) -> Any:
        # Numba knows a recursive call by its being to a function that is still compiling.
        return types.Dispatcher(self if self.is_compiling else self._callee)


class _Cache(NullCache):  # type: ignore[misc]
    """Leads Numba to the entry that is being compiled."""

    _entry: Entry | None = None

    @contextmanager
    def using(self, entry: Entry | None) -> Iterator[None]:
        outer, self._entry = self._entry, entry  # A kernel may call itself with other types.
        try:
            yield
        finally:
            self._entry = outer

    def load_overload(self, signature: Any, context: Any) -> Any:
        return self._entry and self._entry.load()

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._entry:
            self._entry.save(result)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and nearly all live until it is done."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
