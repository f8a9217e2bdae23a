"""Digests of source code, so that nothing made by older code passes for current."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

FRAMEWORK = Path(__file__).parent


@cache
def digest_files(path: Path) -> str:
    """A digest of one file, or of every Python file below a folder, as first seen."""
    digest = hashlib.sha256()
    for file in sorted(_python_files(path)) if path.is_dir() else [path]:
        # Line ends differ between checkouts of the same code.
        digest.update(file.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


def digest_text(*parts: str) -> str:
    """A short digest of some strings."""
    return hashlib.sha256("\0".join(parts).encode(errors="surrogatepass")).hexdigest()[:16]


def _python_files(top: Path) -> Iterator[Path]:
    """Leaves out hidden files and folders, where editors keep their locks and copies."""
    for folder, folders, names in os.walk(top):
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        files = (Path(folder, name) for name in names if name.endswith(".py") and name[0] != ".")
        yield from filter(Path.is_file, files)
