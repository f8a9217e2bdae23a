"""Filling in the templates of pages, and checking where a page is to go."""

from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from gtbench.errors import InputError
from gtbench.files import protect_database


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
