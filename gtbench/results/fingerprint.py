"""Tell whether a class from a plugin file, a script or a notebook has changed.

Such a class travels to the workers by value, so no module's file speaks for it. What it imports
is covered by `evidence.py`.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(component: type) -> Iterator[str]:
    """What a loose class does: its code, and all that the code refers to, in a stable form.

    A notebook has no file to hash, and a script's other lines should not set its results apart.
    """
    seen: dict[int, Any] = {}
    pending: list[Any] = [component]
    while pending:
        thing = pending.pop()
        if isinstance(thing, str | bytes | int | float | None):
            yield repr(thing)
        elif id(thing) not in seen:
            seen[id(thing)] = thing
            text, parts = _take_apart(thing, component.__module__)
            yield text
            pending += parts


def _take_apart(thing: Any, home: str) -> tuple[str, list[Any]]:
    """A description of `thing`, and the things that it holds or uses."""
    if isinstance(thing, ModuleType):
        return thing.__name__, []
    if isinstance(thing, type | FunctionType) and thing.__module__ not in (home, "__main__"):
        return thing.__name__, []
    if isinstance(thing, FunctionType):
        used = [thing.__globals__[n] for n in _names(thing.__code__) if n in thing.__globals__]
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return "def", [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *used, *cells]
    if isinstance(thing, CodeType):
        return f"{thing.co_code.hex()} {thing.co_names}", list(thing.co_consts)
    if isinstance(thing, type):
        own = {k: v for k, v in vars(thing).items() if not k.startswith(("__", "_abc"))}
        return "class", [own, vars(thing).get("__post_init__"), vars(thing).get("__call__")]
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return hashlib.sha256(thing.tobytes()).hexdigest(), [thing.shape]
    if isinstance(thing, set | frozenset):
        return "set", sorted(map(repr, thing))
    if isinstance(thing, dict | list | tuple):
        return type(thing).__name__, list(thing.items() if isinstance(thing, dict) else thing)
    # A kernel, a property or another wrapper is its function. Any other object is its state.
    wrapped = [getattr(thing, name, None) for name in ("py_func", "fget", "__wrapped__")]
    return "object", [each for each in wrapped if each is not None][:1] or _state(thing)


def _state(thing: Any) -> list[Any]:
    try:
        parts = thing.__reduce_ex__(4)
    except Exception:  # Then it can't be sent to a worker either, or cloudpickle has its own way.
        return [type(thing)]
    if isinstance(parts, str):
        return [parts]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _names(code: CodeType) -> list[str]:
    nested = [
        name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part)
    ]
    return [*code.co_names, *nested]
