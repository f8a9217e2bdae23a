"""Arrays in the formats of NumPy, SciPy, Matrix Market and MATLAB.

Every declared size is checked before a library allocates for it, and no pickle is loaded.
"""

import io
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from gtbench.pooling.cells import read_text
from gtbench.pooling.grid import Axis, Grid
from gtbench.pooling.headings import Side, stated_rows
from gtbench.pooling.source import MAX_BYTES, MAX_CELLS, MAX_PAIRS, MAX_SIDE, Source

_MATLAB_MATRIX, _MATLAB_PACKED = 14, 15
_MATLAB_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_MATLAB_CLASSES = range(5, 16)  # Sparse, and the ten numeric classes.
Found = tuple[Any, Side | None]  # An array, and what the file says that its rows are.


def read_array(source: Source, name: str | None, option: str) -> Found | None:
    """A binary file's array. None for text and spreadsheets."""
    if source.data.startswith(b"\x93NUMPY"):
        with source.parsing(".npy"):
            return _read_npy(source, source.data), None
    if source.data.startswith(b"MATLAB") and source.data[126:128] in (b"IM", b"MI"):
        with source.parsing("MATLAB"):
            return _read_mat(source, name, option)
    if (archive := source.archive()) and all(x.endswith(".npy") for x in archive.namelist()):
        with source.parsing(".npz"):
            return _read_npz(source, archive, name, option)
    return None


def as_grid(source: Source, array: Any, stated: Side | None) -> Grid:
    """The ones of a dense or sparse array that holds only zeros and ones."""
    if array.ndim != 2 or 0 in array.shape or array.dtype.kind not in "biuf":
        raise source.error(f"a design is a table of numbers, not {array.dtype} {array.shape}")
    if scipy.sparse.issparse(array):
        source.check_count(array.nnz, "entries", MAX_PAIRS)
        array = array.tocoo()
        rows, columns, values = (x[array.data != 0] for x in (array.row, array.col, array.data))
    else:
        (rows, columns), values = np.nonzero(array), array[array != 0]
    for wrong in np.flatnonzero(values != 1)[:1]:
        place = f"row {rows[wrong] + 1}, column {columns[wrong] + 1}"
        raise source.error(f"{place} is {values[wrong]}, not 0 or 1")
    down, across = map(Axis, map(int, array.shape), np.array([rows, columns], np.int64))
    return Grid(down, across, stated=stated)


def as_lines(source: Source, array: Any) -> bytes:
    """A vector of outcomes as text, with a line for each."""
    size = max(array.shape, default=1)
    if array.dtype.kind not in "biufU" or size != math.prod(array.shape):
        raise source.error(f"outcomes are one row of numbers, not {array.dtype} {array.shape}")
    source.check_count(size, "outcomes", MAX_SIDE)
    values = array.toarray() if scipy.sparse.issparse(array) else array
    return "".join(f"{value}\n" for value in ["Result", *values.ravel()]).encode("utf-8-sig")


def _read_npy(source: Source, data: bytes) -> Any:
    file, formats = io.BytesIO(data), np.lib.format
    old = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise source.error("it holds pickled objects, which are never loaded; save numbers")
    source.check_count(math.prod(shape), "cells", MAX_CELLS)
    source.check_bytes(math.prod(shape) * dtype.itemsize)
    return np.load(io.BytesIO(data), allow_pickle=False)


def _read_npz(source: Source, archive: zipfile.ZipFile, name: str | None, option: str) -> Found:
    def load(key: str) -> Any:
        return _read_npy(source, archive.read(f"{key}.npy"))

    keys = [member.removesuffix(".npy") for member in archive.namelist()]
    if not {"format", "shape", "data"} <= set(keys):
        name = source.choose(keys, name, "array", option)
        return load(name), stated_rows([name])
    parts = {key: load(key) for key in keys}
    source.check_count(max(parts["shape"].tolist()), "rows or columns", MAX_SIDE)
    source.check_count(parts["data"].size, "entries", MAX_PAIRS)
    array = _verified(scipy.sparse.load_npz(io.BytesIO(source.data)))
    return array, stated_rows([str(parts.get("axes", ""))])


def _verified(array: Any) -> Any:
    """SciPy's compiled code trusts a sparse array's indices, unless asked to check them."""
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
        if np.any(np.diff(array.indptr) < 0):
            raise ValueError("its index pointers decrease")
    return array


def read_market(source: Source) -> Found | None:
    """The array in a Matrix Market text. None for any other file."""
    text = "" if source.archive() else read_text(source)
    if not re.match(r"\s*%%?MatrixMarket", text, re.IGNORECASE):
        return None
    banner, *lines = filter(None, map(str.strip, text.split("\n")))
    remarks = [line for line in lines if line.startswith("%")]
    body = "\n".join(line for line in lines if not line.startswith("%"))
    # SciPy stops at the first character that it does not expect, so that 0,5 would be read as 0.
    if stray := re.search(r"[^\d\s.eE+-]", body, re.ASCII):
        raise source.error(f"{stray[0]!r} has no place among Matrix Market's numbers")
    # Likewise an integer 0.5.
    kind = " ".join(banner.lower().split()[1:]).replace("integer", "real")
    data = f"%%MatrixMarket {kind}\n{body}\n".encode()
    with source.parsing("Matrix Market"):
        height, width, entries, form, *_ = scipy.io.mminfo(io.BytesIO(data))
        source.check_count(max(height, width), "rows or columns", MAX_SIDE)
        source.check_count(entries, "entries", MAX_CELLS if form == "array" else MAX_PAIRS)
        array = scipy.io.mmread(io.BytesIO(data)) if height and width else np.zeros((height, width))
    return array, stated_rows(remarks)


def _read_mat(source: Source, name: str | None, option: str) -> Found:
    variables = dict(_matlab_variables(source))
    name = source.choose(list(variables), name, "array", option)
    file = io.BytesIO(source.data[:128] + variables[name])
    ((_, shape, kind),) = scipy.io.whosmat(file)
    source.check_count(max(shape), "rows or columns", MAX_SIDE)
    if kind not in ("sparse", "logical"):
        source.check_count(math.prod(shape), "cells", MAX_CELLS)
    return _verified(scipy.io.loadmat(file)[name]), stated_rows([name])


def _matlab_variables(source: Source) -> Iterator[tuple[str, bytes]]:
    """The name and the unpacked element of each numeric variable that is more than a scalar.

    SciPy unpacks without a limit, and crashes the process on an unknown type code, so it is given
    one variable whose codes have been checked.
    """
    order, size = "<" if source.data[126:128] == b"IM" else ">", 0
    for code, body in _matlab_elements(source.data[128:], order):
        if code == _MATLAB_PACKED:
            stream = zlib.decompressobj()
            source.check_bytes(len(body := stream.decompress(body, MAX_BYTES + 1)))
            code, body = next(_matlab_elements(body if stream.eof else body[:8], order))
        size += len(body)
        source.check_bytes(size)
        if code != _MATLAB_MATRIX:
            raise ValueError(f"unknown type code {code}")
        parts = list(_matlab_elements(body, order))
        (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
        kind, is_complex = flags & 0xFF, flags & 0x800
        if kind not in _MATLAB_CLASSES or is_complex:
            continue
        expected = 6 if kind == _MATLAB_CLASSES.start else 4
        codes = {code for code, _ in parts}
        if len(parts) != expected or len(parts[0][1]) != 8 or codes - _MATLAB_NUMBERS:
            raise ValueError("a variable is damaged")
        name = parts[2][1].decode("latin-1")
        scalar = parts[1][1] == struct.pack(f"{order}2i", 1, 1)
        if name and (not scalar or stated_rows([name])):
            yield name, struct.pack(f"{order}2I", code, len(body)) + body


def _matlab_elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        code, size = struct.unpack_from(f"{order}2I", data, at)
        if code >> 16:
            # Up to four bytes share the eight of their tag.
            yield code & 0xFFFF, data[at + 4 : at + 4 + (code >> 16)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise EOFError("it ends early")
        yield code, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if code == _MATLAB_PACKED else -size % 8)
