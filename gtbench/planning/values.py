"""Read the values of options as people give them: lists, ranges, shares and switches."""

import math
import re
import warnings
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

from gtbench.errors import InputError, RunWarning
from gtbench.model.numbers import whole_number

_MAX_COUNT = 2**62
_MAX_RANGE = 100_000
_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})+")
_PERCENT = re.compile(r"(\d{1,20}\.?\d{0,20}|\.\d{1,20})\s*%")


def listed(value: Any) -> list[Any]:
    """One value, several or none, as a list."""
    if getattr(value, "ndim", None) == 0:  # An array of no dimensions only claims to be iterable.
        return [value.item()]
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return list(value)
    return [] if value is None else [value]


def spread(given: object, what: str) -> list[object]:
    """The values in a list such as `60,80,100`, a range such as `60:200:20`, or a list of those."""
    if not isinstance(given, str):
        return [given]
    if _THOUSANDS.fullmatch(text := given.strip()):
        _tell_list_from_number(text, what)
    return [value for part in text.split(",") for value in _range(part, what)]


def _tell_list_from_number(text: str, what: str) -> None:
    """Three-digit groups are a list only if they rise as a sweep does, and even then we say so."""
    groups, number = text.split(","), text.replace(",", "")
    if not all(int(a) < int(b) <= 5 * int(a) and b[0] != "0" for a, b in pairwise(groups)):
        raise InputError(
            f"{text!r} is ambiguous for {what}: write {number} for one number, "
            "or repeat the option for several"
        )
    message = f"read {text!r} as {len(groups)} values of {what}; for one number write {number}"
    warnings.warn(message, RunWarning, stacklevel=1)


def _range(text: str, what: str) -> Iterable[object]:
    if ":" not in text:
        return [text]
    if text.count(":") != 2:
        raise InputError(f"a range of {what} is FIRST:LAST:STEP, such as 60:200:20, not {text!r}")
    first, last, step = (whole_number(end, f"each part of {text!r}", 1) for end in text.split(":"))
    if last < first:
        raise InputError(f"the range {text!r} of {what} is empty: it ends before it starts")
    if (last - first) // step >= _MAX_RANGE:
        raise InputError(f"the range {text!r} has over {_MAX_RANGE:,} values; take a longer step")
    return range(first, last + 1, step)


def count(given: object, what: str, maximum: int = _MAX_COUNT) -> int | None:
    return None if given is None else whole_number(given, what, 1, maximum)


def positive(
    given: object, what: str, below: float = math.inf, least: float = 1e-12
) -> float | None:
    if given is None:
        return None
    try:
        number = float(str(given))
    except ValueError:
        number = math.nan
    if not least <= number < below:
        limit = f" and below {below}" if below < math.inf else ""
        raise InputError(f"{what} must be a number above 0{limit}, not {given!r}")
    return number


def chance(given: object, what: str) -> float | None:
    """A probability such as 0.01 or 1%, strictly between 0 and 1."""
    share = _percent(given)
    return positive(given if share is None else float(share), what, below=1, least=1e-30)


def allowance(given: object, what: str, k: int) -> int:
    """A count, or a share of `k` such as 1%, rounded down."""
    if (share := _percent(given)) is not None:
        given = math.floor(share * k)
    try:
        return 0 if given is None else whole_number(given, what, 0, _MAX_COUNT)
    except InputError:
        raise InputError(
            f"{what} must be a count such as 2, or a share of K such as 1%, not {given!r}"
        ) from None


def switch(given: object, what: str) -> bool:
    if given is not None and str(given).lower() not in ("true", "false"):
        raise InputError(f"{what} must be true or false, not {given!r}")
    return str(given).lower() == "true"


def _percent(given: object) -> Fraction | None:
    match = _PERCENT.fullmatch(str(given).strip())
    return Fraction(match[1]) / 100 if match else None
