"""A kernel's stamp: a digest of all that goes into its compiled code.

Numba builds in the functions that a kernel calls and the values of the globals that they read,
wherever those come from. So the stamp follows the code's references, and not only its file.
"""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numba.core.types.containers import BaseTuple
from numba.core.typing.templates import builtin_registry

from gtbench.digests import digest_files, digest_text

_KERNELS = Path(__file__).parent
# Their versions stand for their contents.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
# A callee that is compiled already keeps the values that it saw then, so they all count.
_seen: WeakKeyDictionary[FunctionType, set[str]] = WeakKeyDictionary()


def stamp(function: FunctionType, argument_types: Iterable[Any]) -> str:
    """A digest that changes whenever compiling `function` for these types could give other code."""
    reached = [function]
    parts = [_describe(each, [], reached) for each in argument_types]
    for each in reached:  # The list grows as callees are found.
        names = list(_names(each.__code__))
        values = [each.__globals__.get(name) for name in names]
        values += [cell.cell_contents for cell in each.__closure__ or ()]
        values += [each.__defaults__, each.__kwdefaults__]
        seen = _seen.setdefault(each, set())
        seen.add(digest_text(_describe(each, names, reached), _describe(values, names, reached)))
        parts += sorted(seen)
    return digest_text(*parts)


@cache
def digest_home(file: str) -> str:
    """A digest of the outermost package around a file, or else of the file, as first seen.

    It covers what no reference leads to, such as a method that the package adds to Numba.
    """
    path = Path(file)
    if not path.is_file():
        return ""
    while path != _KERNELS and (path.parent / "__init__.py").is_file() and path != path.parent:
        path = path.parent
    return digest_files(path)


def _describe(value: Any, names: list[str], reached: list[FunctionType]) -> str:
    """`value` as text that is the same in every process. Adds its functions to `reached`.

    Of a module, only the attributes in `names` count.
    """
    modules: set[ModuleType] = set()

    def describe(value: Any) -> str:
        match value:
            case ModuleType():
                if _in_library(value.__name__) or value in modules:
                    return value.__name__
                modules.add(value)
                return describe([getattr(value, name, None) for name in names])
            case FunctionType() if not _in_library(value.__module__):
                found = [value, *_overloads(value)]
                reached.extend(each for each in found if each not in reached)
                code = value.__code__
                return describe([value.__module__, digest_home(code.co_filename), code])
            case FunctionType():
                return f"{value.__module__}.{value.__qualname__}"
            case CodeType():
                variables = value.co_varnames, value.co_freevars, value.co_argcount
                body = value.co_code, value.co_exceptiontable, value.co_consts, value.co_names
                return describe([*body, *variables])
            case np.ndarray() | np.generic():
                content = hashlib.sha256(value.tobytes()).hexdigest()
                return f"{value.dtype} {value.shape} {value.strides} {content}"
            case BaseTuple():
                return describe([getattr(value, "instance_class", None), *value.types])
            case type() if issubclass(value, Enum):
                return describe([repr(value), *value])
            case type() if hasattr(value, "class_type"):  # A jitclass.
                spec = value.class_type
                return describe([spec.struct, spec.jit_methods, spec.jit_props])
            case type():
                return f"{value!r} {getattr(value, '_fields', '')}"
            case tuple():
                return describe([type(value), *value])
            case list():
                return f"[{', '.join(map(describe, value))}]"
            case dict():
                return describe(list(value.items()))
            case set() | frozenset():
                return str(sorted(map(describe, value)))
        if hasattr(value, "__wrapped__"):  # A kernel, an intrinsic or a ufunc of Numba's.
            return describe([value.__wrapped__, getattr(value, "targetoptions", None)])
        # An object that shows its address here is compiled afresh in each process, which is safe.
        return repr(value)

    return describe(value)


def _in_library(module: str | None) -> bool:
    """Whether this is a module of a library, and no file of the user's that took its name."""
    top = (module or "").partition(".")[0]
    if top not in _LIBRARIES:
        return False
    file = getattr(sys.modules.get(top), "__file__", None)
    return top not in sys.stdlib_module_names or not file or file.startswith(sys.base_prefix)


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that `code` may read."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _overloads(function: FunctionType) -> list[FunctionType]:
    """The functions that `numba.extending.overload` has registered for `function`."""
    return [
        template._overload_func
        for registered, kind in builtin_registry.globals
        if registered is function
        for template in getattr(kind, "templates", ())
        if hasattr(template, "_overload_func")
    ]
