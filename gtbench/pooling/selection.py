"""What the user says to read: `--column`, `--where` and `--without`."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from gtbench.errors import InputError, unknown

ROLES = ("pool", "sample", "outcome")

# One text as on the command line, a list of them, or for `column` and `where` a mapping.
Given = str | Iterable[str] | Mapping[str, Any] | None


class Selection(NamedTuple):
    """Pairs of a role and its heading, pairs of a heading and a value to keep, and pools."""

    column: list[tuple[str, str]]
    where: list[tuple[str, str]]
    without: list[str]

    @classmethod
    def of(cls, column: Given = None, where: Given = None, without: Given = None) -> Self:
        roles = [(role.lower(), name) for role, name in _pairs(column, "--column ROLE=HEADING")]
        for role, _ in roles:
            if role not in ROLES:
                raise unknown("role", role, ROLES, " for --column")
        return cls(roles, _pairs(where, "--where HEADING=VALUE"), _texts(without))


def _texts(given: object) -> list[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(one).strip() for one in (given if several else [given]) if one is not None]  # type: ignore[attr-defined]


def _pairs(given: Given, form: str) -> list[tuple[str, str]]:
    if isinstance(given, Mapping):
        return [(str(key), value) for key, values in given.items() for value in _texts(values)]
    pairs = []
    for text in _texts(given):
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise InputError(f"expected {form}, not {text!r}")
        pairs.append((key.strip(), value.strip()))
    return pairs
