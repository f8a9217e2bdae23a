"""Digest the files that components name in `depends_on`."""

import hashlib
from pathlib import Path

from gtbench.digests import digest_text
from gtbench.errors import InputError
from gtbench.model.parameters import Component
from gtbench.planning.values import listed


def digest_dependencies(*components: Component) -> tuple[str, ...]:
    """A digest of each file or folder that they name."""
    digests = []
    for component in components:
        for path in map(Path, listed(component.depends_on)):
            try:
                digests.append(_digest(path))
            except OSError as error:
                raise InputError(
                    f"{component.name} depends on {str(path)!r}: {error.strerror}"
                ) from None
    return tuple(digests)


def _digest(path: Path) -> str:
    if path.is_dir():
        kept = (each for each in sorted(path.iterdir()) if not _left_by_a_tool(each))
        return digest_text(*(f"{each.name} {_digest(each)}" for each in kept))
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _left_by_a_tool(path: Path) -> bool:
    return path.name.startswith((".", "#", "__pycache__")) or path.name.endswith("~")
