"""Write a design for other tools: pools by samples, numbered from 1, and marked as such."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse
from scipy.io import mmwrite, savemat

from gtbench.errors import InputError, unknown
from gtbench.model.columns import Columns
from gtbench.model.design import Design
from gtbench.model.numbers import pretty
from gtbench.pooling.source import MAX_CELLS, MAX_LINES, MAX_PAIRS, MAX_SIDE

AXES, _REMARK = "pools_by_samples", "rows: pools, columns: samples"
# Excel's columns, and the rows that stay within the readers' limit on unpacked size.
_XLSX_COLUMNS, _XLSX_ROWS = 2**14, 2**16
# The limits of the formats that write the zeros too.
_CELLS = dict.fromkeys(["csv", "tsv", "txt", "npy"], MAX_CELLS) | {"xlsx": 2**20}
BINARY = ("xlsx", "npy", "npz", "mat")


def _text(file: BinaryIO, rows: Iterable[Iterable[object]], separator: str = ",") -> None:
    file.writelines(f"{separator.join(map(str, row))}\n".encode() for row in rows)


def _table(matrix: Any) -> Iterator[list[object]]:
    yield ["pool", *range(1, matrix.shape[1] + 1)]
    yield from ([f"pool {pool}", *row.tolist()] for pool, row in enumerate(matrix.toarray(), 1))


def _pairs(matrix: Any) -> Iterator[tuple[object, object]]:
    # What is unused comes first, where it can't be taken to continue the line above.
    yield "pool", "sample"
    yield from (("", sample) for sample in np.flatnonzero(matrix.sum(axis=0) == 0) + 1)
    yield from ((pool, "") for pool in np.flatnonzero(matrix.sum(axis=1) == 0) + 1)
    ones = matrix.tocoo()
    yield from zip((ones.row + 1).tolist(), (ones.col + 1).tolist(), strict=True)


def _lists(matrix: Any) -> Iterator[tuple[object, object]]:
    yield "sample", "pools"
    yield from (("", pool) for pool in np.flatnonzero(matrix.sum(axis=1) == 0) + 1)
    for sample, pools in enumerate(np.split(matrix.indices + 1, matrix.indptr[1:-1]), 1):
        yield sample, " ".join(map(str, pools.tolist()))


def _xlsx(file: BinaryIO, matrix: Any) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("design")
    for row in _table(matrix):
        page.append(row)
    book.save(file)


def _npz(file: BinaryIO, matrix: Any) -> None:
    scipy.sparse.save_npz(file, matrix.astype(np.int64))
    # SciPy passes over members that it does not know.
    with zipfile.ZipFile(file, "a") as archive, archive.open("axes.npy", "w") as member:
        np.save(member, np.array(AXES))


FORMATS: dict[str, Callable[[BinaryIO, Any], object]] = {
    "csv": lambda file, a: _text(file, _table(a)),
    "tsv": lambda file, a: _text(file, _table(a), "\t"),
    "txt": lambda file, a: np.savetxt(file, a.toarray(), "%d", header=_REMARK),
    "xlsx": _xlsx,
    "npy": lambda file, a: np.save(file, a.toarray()),
    "npz": _npz,
    "mtx": lambda file, a: mmwrite(file, a, f" {_REMARK}", "integer", symmetry="general"),
    "mat": lambda file, a: savemat(file, {AXES: a * 1.0}, do_compression=True),
    "pairs": lambda file, a: _text(file, _pairs(a)),
    "lists": lambda file, a: _text(file, _lists(a)),
}


def choose_format(given: str | None, path: Path | None) -> str:
    """The format asked for, or else that of the file's extension, or else CSV."""
    name = (given or (path.suffix[1:] if path else "csv")).lower()
    if name not in FORMATS:
        raise unknown("format", name, FORMATS, "" if given else f" for {path}, without --format")
    return name


def render(design: Design, name: str) -> bytes:
    """The whole of `design` in the format `name`. All that is written can be read back."""
    m, n, cells = design.tests, design.problem.n, _CELLS.get(name)

    def refuse(excess: object, limit: str) -> None:
        if excess:
            size = f"{m:,} pools by {pretty(n)} samples"
            raise InputError(f"{size} is too large for {name}; the limit is {limit}")

    refuse(max(m, n) > MAX_SIDE, f"{pretty(MAX_SIDE)} of each")
    if cells:
        sparse = "npz, mtx, mat, pairs and lists hold only the ones"
        refuse(m * n > cells, f"{pretty(cells)} cells, but {sparse}")
    excel = f"{_XLSX_COLUMNS - 1:,} samples and {_XLSX_ROWS - 1:,} pools; use csv"
    refuse(name == "xlsx" and (n >= _XLSX_COLUMNS or m >= _XLSX_ROWS), excel)
    batches, ones, most = [], 0, cells or MAX_PAIRS
    for batch in design.batches():
        batches.append(batch)
        refuse((ones := ones + len(batch.tests)) > most, f"{pretty(most)} ones")
    columns, file = Columns.join(batches), io.BytesIO()
    matrix = scipy.sparse.csc_array((np.ones(ones, np.int8), columns.tests, columns.starts), (m, n))
    matrix.check_format(full_check=True)
    FORMATS[name](file, matrix.sorted_indices())
    lines = 0 if name in (*BINARY, "mtx") else file.getvalue().count(b"\n")
    refuse(lines > MAX_LINES, f"{pretty(MAX_LINES)} lines; use npz")
    return file.getvalue()
