"""`decode --scores`, its formats, and `decode` and `export` as Python calls."""

import csv
import io
import json

import numpy as np
import pytest

import gtbench
from gtbench.pooling.api import decode, export
from gtbench.pooling.matrix import read_matrix

PLAN = 'Pool,Ann,=1+1,"Cy, Jr",Di,Ed,Spare\nA,1,1,0,0,1,0\nB,0,1,1,0,0,0\nC,0,0,1,1,1,0\n'
PLUGIN = """
import numpy as np
import gtbench

class Fixed(gtbench.Decoder):
    "Report items 2 and 5, and score all but 0."
    name = "fixed"
    def decode(self, view):
        return [2, 5]
    def scores(self, view):
        return np.array([1, 2, 3, 4, 5]), np.array([0.5, 0.5, 7.0, -3.0, 9.0])

class Counting(Fixed):
    "Needs readings."
    name = "counting"
    needs_readings = True

@gtbench.hookimpl
def gtbench_decoders():
    return [Fixed, Counting]
"""
RANKING = [("Di", 7.0, False), ("Cy, Jr", 0.5, True), ("=1+1", 0.5, False), ("Ed", -3.0, False)]
pytestmark = pytest.mark.filterwarnings("default")


@pytest.fixture
def files(write):
    return write(PLAN), write("Pool,OD\nA,2.1\nB,1.8\nC,0.1\n", "run.csv")


@pytest.fixture
def ask(command, files, write):
    def ask(decoder, *options):
        given = "--matrix", files[0], "--outcomes", files[1], "--above", 1, "--decoder", decoder
        return command("decode", *given, "--plugin", write(PLUGIN, "fixed_scores.py"), *options)

    return ask


def test_scores_rank_the_pooled_samples_and_names_stay_text(ask):
    assert list(csv.reader(io.StringIO(ask("fixed", "--scores")[1]))) == [
        ["sample", "score", "reported"],
        ["Di", "7.0", "False"],
        ["Cy, Jr", "0.5", "True"],
        ["'=1+1", "0.5", "False"],
        ["Ed", "-3.0", "False"],
        ["Ann", "", "False"],
    ]


def test_json_has_the_rows_with_the_names_as_they_are(ask):
    rows = json.loads(ask("fixed", "--scores", "--format", "json")[1])
    assert [tuple(row.values()) for row in rows] == [*RANKING, ("Ann", None, False)]
    assert json.loads(ask("fixed", "--format", "json")[1]) == [{"sample": "Cy, Jr"}]
    assert ask("fixed", "--format", "csv")[1] == 'sample\n"Cy, Jr"\n'


@pytest.mark.parametrize(
    ("decoder", "options", "cause"),
    [
        ("comp", ["--scores"], "gives no scores"),
        ("counting", [], "needs counts"),
        ("counting", ["--channel", "count"], "needs counts"),
    ],
)
def test_a_decoder_that_cannot_answer_is_refused_for_others(decoder, options, cause, ask):
    status, printed, said = ask(decoder, *options)
    fault, others = said.splitlines()[-1].split("; try ")
    assert (status, printed, cause in fault) == (2, "", True)
    assert {"bp", "fixed"} <= set(others.split(", "))
    assert decoder not in others.split(", ")


def test_the_python_call_gives_the_commands_rows_and_warnings(files, write):
    with pytest.warns(UserWarning, match="in no pool.*'Spare'"):
        found = decode(*files, "comp", above=1)
    assert found["sample"].tolist() == ["Ann", "=1+1"]
    assert "2 of 3 pools positive" in found.attrs["read"]
    plugin = write(PLUGIN, "fixed_scores.py")
    with pytest.warns(UserWarning, match="in no pool|unexplained") as caught:
        ranking = decode(*files, "fixed", above=1, scores=True, plugins=plugin)
    assert str(caught[-1].message).endswith("samples found: 'A'")
    assert list(ranking.itertuples(index=False, name=None))[:4] == RANKING
    assert np.isnan(ranking.score[4])
    with pytest.raises(TypeError, match="'treshold'"):
        decode(*files, "comp", treshold=37)


def test_export_at_a_prevalence_gives_the_design_of_that_trial(command, tmp_path, dense):
    problem = {"n": 40, "prevalence": 0.05, "seed": 3, "trial": 1}
    columns = gtbench.replay("comp", **problem).design.columns(np.arange(40))
    matrix = export("comp", **problem, out=tmp_path / "call.txt", format="lists")
    pools = np.split(columns.tests, columns.starts[1:-1])
    assert [np.flatnonzero(x).tolist() for x in matrix.toarray().T] == list(map(sorted, pools))
    options = [word for name, value in problem.items() for word in (f"--{name}", value)]
    printed = command("export", "comp", *options, "--format", "lists")[1]
    assert printed == (tmp_path / "call.txt").read_text()
    with pytest.warns(UserWarning, match="pools with no sample"):
        assert dense(read_matrix(tmp_path / "call.txt")) == matrix.toarray().tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"n": 9}, "--prevalence"), ({"k": 1}, "--n"), ({"n": [8, 9], "k": 1}, "one design")],
)
def test_export_needs_exactly_one_problem(options, cause):
    with pytest.raises(gtbench.InputError, match=cause):
        export("comp", **options)
