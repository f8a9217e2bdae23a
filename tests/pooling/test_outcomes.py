"""Outcomes and Ct values. A warning that a test does not expect fails it."""

import zipfile

import numpy as np
import pytest

from gtbench import InputError
from gtbench.pooling.grid import Axis
from gtbench.pooling.outcomes import read_outcomes

pytestmark = pytest.mark.filterwarnings("error")

EXPECTED = [True, False, True, False]
SERIES = ("P1", "P2", "P3", "P4")


def aligned(path, names=None, **options):
    return read_outcomes(path, **options).align(Axis(4, np.arange(4), names)).tolist()


@pytest.mark.parametrize("names", [None, SERIES])
@pytest.mark.parametrize(
    "form",
    [
        "{0}\n{1}\n{0}\n{1}\n",
        "\n{0}\r\n\r\n{1}\r\n{0}\r\n{1}",
        "{0},{1},{0},{1}\n",
        "{0} {1} {0} {1}\n",
        "Run of 3 March\n\nResult\n{0}\n{1}\n{0}\n{1}\n",
        "Run 1\n{0}\n{1}\n{0}\n{1}\n",
        "pool,positive\n1,{0}\n2,{1}\n3,{0}\n4,{1}\n",
        "Befund\n{0}\n{1}\n{0}\n{1}\n",
        "1,{0}\n2,{1}\n3,{0}\n4,{1}\n",
        "p4;{1}\np1;{0}\np3;{0}\np2;{1}\n",
        "Pool 2 {1}\nPool 1 {0}\nPool 3 {0}\nPool 4 {1}\n",
        "RESULT\tPOOL\n{1}\t2\n{0}\t1\n{0}\t3\n{1}\t4\n",
        "Well,Pool,Outcome\nA1,P2,{1}\nA2,P1,{0}\nB1,P3,{0}\nB2,P4,{1}\n",
        "Result,Remark\n{0},ok\n{1},ok\n{0},ok\n{1},ok\n",
        "P2,P1,P3,P4\n{1},{0},{0},{1}\n",
        "Pool,2,1,3,4\nResult,{1},{0},{0},{1}\n",
    ],
)
def test_every_spelling_in_every_form_gives_the_same_outcomes(form, names, write):
    for words in ("1", "0"), ("1.0", "0.0"), ("TRUE", "false"), "+-", ("Positive", "NEGATIVE"):
        assert aligned(write(form.format(*words)), names) == EXPECTED, words


@pytest.mark.parametrize("negative", ["0", "0.0", "Undetermined", "UNDETERMINED", "No Ct", "37.01"])
@pytest.mark.parametrize(
    "form",
    [
        "23.5\n{0}\n37\n{0}\n",
        "Ct\n23.5\n{0}\n37\n{0}\n",
        "23.5;{0};37;{0}\n",
        "1,23.5\n2,{0}\n3,37\n4,{0}\n",
        "P2\t{0}\nP1\t23.5\nP3\t37\nP4\t{0}\n",
        "Block,96\n\nWell,Sample Name,Target,CT\n1,P2,N,{0}\n2,P1,N,23.5\n3,P3,N,37\n4,P4,N,{0}\n",
    ],
)
def test_a_ct_at_or_below_the_threshold_is_positive(form, negative, write):
    text = form.format(negative)
    assert aligned(write(text), SERIES, threshold=37) == EXPECTED
    if "," not in text:
        assert aligned(write(text.replace(".", ",")), SERIES, threshold=37) == EXPECTED


def test_well_numbers_are_not_taken_for_the_pools_that_another_column_names(write):
    path = write("Well,Sample Name,Ct\n1,P2,0\n2,P1,23\n3,P3,30\n4,P4,0\n")
    for names in None, SERIES:
        assert aligned(path, names, threshold=37) == EXPECTED


@pytest.mark.parametrize(
    "text", ["P2,\nP1,23\nP3,30\nP4,\n", "pool,Cq\n1,23\n2,\n\n3,30\n4\n", "P1,P2,P3,P4\n23,,30,\n"]
)
def test_an_empty_cell_beside_a_name_is_negative(text, write):
    assert aligned(write(text), threshold=37) == EXPECTED


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("23\n\n30\n\n", EXPECTED),
        ("23\n\n30\n\n\n\n", EXPECTED),
        ("23,,30,\n", EXPECTED),
        ("Ct\n\n23\n\n30\n", [False, True, False, True]),
        ("\n\n23\n30\n", [False, False, True, True]),
    ],
)
def test_an_empty_cell_among_ct_values_keeps_its_place(text, expected, write):
    with pytest.warns(UserWarning, match="empty cells"):
        assert aligned(write(text), threshold=37) == expected


def test_empty_lines_are_not_cells_when_every_pool_has_a_value(write):
    assert aligned(write("\n23\n\n0\n30\n0\n\n"), threshold=37) == EXPECTED


def test_a_spreadsheet_column_may_end_in_empty_cells(workbook):
    with pytest.warns(UserWarning, match="pools 2, 4"):
        assert aligned(workbook(run=[["Ct"], [23.5], [None], [30]]), threshold=37) == EXPECTED


def test_a_formula_without_a_value_is_not_an_empty_cell(workbook):
    with pytest.raises(InputError, match="A3 is a formula"):
        aligned(workbook(run=[["Ct"], [23.5], ["=A2+1"], [30], [0]]), threshold=37)


@pytest.mark.parametrize(
    ("asks", "values", "trusted"),
    [(True, [0, 0, 0, 0], False), (True, [1, 0, 1, 0], True), (False, [0, 0, 0, 0], True)],
)
def test_zeros_saved_for_formulas_that_await_calculation_are_refused(
    asks, values, trusted, workbook, tmp_path
):
    with (
        zipfile.ZipFile(workbook(run=[["Result"], *[["=1-0"]] * 4])) as book,
        zipfile.ZipFile(path := tmp_path / "saved.xlsx", "w") as saved,
    ):
        for name in book.namelist():
            xml = book.read(name).decode().replace("<v/>", "<v />").replace("<v></v>", "<v />")
            for value in values:
                xml = xml.replace("<v />", f"<v>{value}</v>", 1)
            saved.writestr(name, xml if asks else xml.replace('fullCalcOnLoad="1"', ""))
    if trusted:
        assert aligned(path) == list(map(bool, values))
    else:
        with pytest.raises(InputError, match="A2 is a formula that was never calculated"):
            aligned(path)


def test_outcomes_may_be_an_array(tmp_path):
    np.save(tmp_path / "y.npy", np.array(EXPECTED)[:, None])
    assert aligned(tmp_path / "y.npy") == EXPECTED


def test_pools_without_names_may_be_numbered_from_0(write):
    assert aligned(write("1,0\n0,1\n2,1\n3,0\n")) == EXPECTED
    assert aligned(write(",0\n0,1\n1,0\n2,1\n3,0\n")) == EXPECTED


def test_controls_are_left_out_with_a_warning(write):
    with pytest.warns(UserWarning, match="'NTC'"):
        assert aligned(write("NTC,0\nP1,1\nP2,0\nP3,1\nP4,0\n"), SERIES) == EXPECTED


@pytest.mark.parametrize(
    ("text", "threshold", "message"),
    [
        ("1\n0\n1\n", None, "3 outcomes, but the design has 4 pools"),
        ("23\n\n30\n", 37, "2 outcomes and 1 empty"),
        ("23.5\n0\n30\n0\n", None, "line 1.*--threshold"),
        ("1\n0\nmaybe\n0\n", None, "line 3.*'maybe'"),
        ("P1,1\nP2,\nP3,1\nP4,0\n", None, "line 2.*an empty cell"),
        ("23\n-1\n30\n0\n", 37, "line 2"),
        ("P1,1\nP2,0\nP3,1\n", None, "no outcome for .*'P4'"),
        ("P1,1\nP2,0\nP3,1\nP4,0\nP5,1\n", None, "no pools 'P5'"),
        ("P1,1\nP2,0\nP3,1\nP4,0\nP1,0\n", None, "'P1' has more than one"),
        ("pool,Ct\nP1,23,5\nP2,0\nP3,30\nP4,0\n", 37, "line 2 has more cells"),
        ("P1,23,24\nP2,0,0\nP3,30,31\nP4,0,0\n", 37, "ambiguous"),
        ("101,23\n102,0\n103,30\n104,0\n", 37, "ambiguous"),
        ("1,\n2,\n3,\n4,\n", 37, "no outcomes"),
        ("Pool,Result\n", None, "no data"),
        ("23\n0\n30\n0\n", float("nan"), "--threshold must"),
    ],
)
def test_faulty_outcomes_are_refused_with_the_cause(text, threshold, message, write):
    with pytest.raises(InputError, match=message):
        aligned(write(text), SERIES, threshold=threshold)
