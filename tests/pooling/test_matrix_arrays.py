"""Designs saved by NumPy and SciPy, and files that are damaged, too large or pickled."""

import gzip
import io
import pickle
import struct
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from gtbench import InputError
from gtbench.pooling.matrix import read_matrix
from gtbench.pooling.source import MAX_BYTES

DESIGN = np.array([[1, 1, 0, 1, 0], [1, 0, 1, 0, 0], [0, 1, 1, 0, 1]])
SAVERS = {
    "npy": np.save,
    "npy bool": lambda file, a: np.save(file, np.asfortranarray(a == 1)),
    "npy big-endian": lambda file, a: np.save(file, a.astype(">f4")),
    "npz dense": np.savez_compressed,
    "npz csr": lambda file, a: scipy.sparse.save_npz(file, scipy.sparse.csr_matrix(a)),
    "npz coo": lambda file, a: scipy.sparse.save_npz(file, scipy.sparse.coo_array(a), False),
    "mtx dense": scipy.io.mmwrite,
    "mtx pattern": lambda f, a: scipy.io.mmwrite(f, scipy.sparse.coo_array(a), field="pattern"),
    "mat": lambda file, a: scipy.io.savemat(file, {"A": a, "n": 5, "about": "a design"}),
    "mat logical": lambda file, a: scipy.io.savemat(file, {"A": a == 1}, do_compression=True),
    "mat sparse": lambda file, a: scipy.io.savemat(file, {"A": scipy.sparse.csc_array(a * 1.0)}),
}


def saved(save, *arguments, **keywords):
    file = io.BytesIO()
    save(file, *arguments, **keywords)
    return file.getvalue()


@pytest.mark.parametrize("kind", SAVERS)
def test_an_array_is_read_either_way_round_whatever_its_extension(kind, write, dense):
    assert dense(read_matrix(write(saved(SAVERS[kind], DESIGN)))) == DESIGN.tolist()
    with pytest.warns(UserWarning, match="--rows samples"):
        assert dense(read_matrix(write(saved(SAVERS[kind], DESIGN.T)))) == DESIGN.tolist()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", SAVERS)
def test_a_damaged_file_is_read_or_refused_in_one_line(kind, write):
    data, random = saved(SAVERS[kind], DESIGN), np.random.default_rng(0)
    messages = []
    for place in random.integers(len(data), size=40):
        for damaged in data[:place], data[:place] + random.bytes(1) + data[place + 1 :]:
            try:
                read_matrix(write(damaged))
            except InputError as error:
                messages.append(str(error))
    assert len(messages) >= 30
    assert not any("\n" in message for message in messages)


def test_several_arrays_need_the_option(write, dense):
    arrays = {"old": np.ones((2, 3)), "new": DESIGN}
    for data in saved(np.savez, **arrays), saved(scipy.io.savemat, arrays):
        with pytest.raises(InputError, match=r"ambiguous.*--sheet"):
            read_matrix(write(data))
        assert dense(read_matrix(write(data), sheet="new")) == DESIGN.tolist()


@pytest.mark.parametrize("value", [2, 0.5, -1, np.nan])
def test_a_value_other_than_0_or_1_is_refused_with_its_place(value, write):
    array = DESIGN.astype(float)
    array[1, 3] = value
    for kind in "npy", "npz csr", "mat", "mat sparse":
        with pytest.raises(InputError, match="row 2, column 4"):
            read_matrix(write(saved(SAVERS[kind], array)))


@pytest.mark.parametrize("entry", ["1 2 0.5", "1 2 0,5", "1 2 1x", "1 9 1"])
def test_matrix_market_is_not_read_up_to_the_first_odd_character(entry, write):
    with pytest.raises(InputError):
        read_matrix(write(f"%%MatrixMarket matrix coordinate integer general\n2 3 1\n{entry}\n"))


def test_no_pickle_is_loaded(write, tmp_path):
    class Tripwire:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    objects = np.array([[Tripwire()]])
    sparse = {"format": "csr", "shape": (1, 1), "data": objects, "indices": [0], "indptr": [0, 1]}
    for data in (
        pickle.dumps(Tripwire()),
        saved(np.save, objects),
        saved(np.savez, objects),
        saved(np.savez, **sparse),
    ):
        with pytest.raises(InputError, match="pickle"):
            read_matrix(write(data))
    assert not (tmp_path / "loaded").exists()


def test_a_file_past_the_limit_is_refused_packed_or_not(write):
    zeros = bytes(MAX_BYTES + 1)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr("a.npy", zeros)
    packed = zlib.compress(zeros, 1)
    matlab = saved(scipy.io.savemat, {}) + struct.pack("=2I", 15, len(packed)) + packed
    for data in zeros, gzip.compress(zeros, 1), archive.getvalue(), matlab:
        with pytest.raises(InputError, match="the limit is 64 MiB"):
            read_matrix(write(data))


def test_a_declared_shape_past_the_limit_is_refused(write):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    for data in (
        saved(np.lib.format.write_array_header_1_0, header),
        saved(scipy.sparse.save_npz, scipy.sparse.coo_array((5, 10**12))),
        saved(scipy.io.savemat, {"A": scipy.sparse.csc_array((10**9, 5))}),
        "%%MatrixMarket matrix coordinate real general\n5 9 99999999999\n",
        "%%MatrixMarket matrix array real general\n999999 999999\n",
    ):
        with pytest.raises(InputError, match=r"too many .* the limit is 2\^"):
            read_matrix(write(data))


def test_too_many_lines_or_cells_are_refused(write):
    for text, limit in ("1,2\n" * (2**20 + 1), r"2\^20"), ("0," * 2**24 + "1," * 2**22, r"2\^24"):
        with pytest.raises(InputError, match=f"the limit is {limit}"):
            read_matrix(write(text))


def test_a_bare_table_may_not_have_one_sample_too_many(write, monkeypatch):
    monkeypatch.setattr("gtbench.pooling.matrix.MAX_SIDE", 8)
    monkeypatch.setattr("gtbench.pooling.table.MAX_SIDE", 8)
    assert len(read_matrix(write("1,1,1,1,1,1,1,1\n" * 2)).samples) == 8
    for text in "1,1,1,1,1,1,1,1,1\n" * 2, "111111111\n" * 2, "1,1\n" * 9:
        with pytest.raises(InputError, match="too many samples or pools"):
            read_matrix(write(text))


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in tmp_path / "absent.csv", tmp_path:
        with pytest.raises(InputError, match="can't be read"):
            read_matrix(path)
