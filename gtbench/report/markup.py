"""What pages share: sortable cells, filling in a template, and checking where it is to go."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from gtbench.errors import InputError
from gtbench.files import protect_database


class Cell(NamedTuple):
    """A page sorts by `rank`, as JavaScript's numbers can't tell 2^60 from 2^60 - 1."""

    text: str
    rank: int | None


def ranked(column: Sequence[tuple[str, Any]]) -> list[Cell]:
    """The cells of a column of texts and their values. An unknown value has no rank."""
    known = sorted({value for _, value in column} - {None})
    ranks = {value: rank for rank, value in enumerate(known)}
    return [Cell(text, ranks.get(value)) for text, value in column]


def fill(template: str, **values: object) -> bytes:
    """A page in which all text is escaped."""
    templates = Environment(
        loader=PackageLoader("gtbench.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template(template).render(version=version("gtbench"), **values)
    return page.encode(errors="replace")  # A command may hold bytes that are not UTF-8.


def check_target(path: Path) -> None:
    protect_database(path)
    if path.is_dir():
        raise InputError(f"{str(path)!r} is a folder; name a file, such as page.html")
