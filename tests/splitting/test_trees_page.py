"""The code of docs/trees.md runs, and prints what the page says."""

import doctest
import re
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs/trees.md").read_text()


def fenced(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S)


def test_the_session_gives_the_answers_shown():
    session = doctest.DocTestParser().get_doctest("".join(fenced("pycon")), {}, "trees", None, 0)
    failed, attempted = doctest.DocTestRunner().run(session)
    assert (failed, attempted) == (0, PAGE.count(">>> "))


def test_the_scheme_with_a_forecast_gives_the_row_shown(gt):
    (source,), (command,) = fenced("python"), fenced("sh")
    Path("strict.py").write_text(source)
    answer = gt(f"{command.removeprefix('gtbench ')} --jobs 1")
    # A row ends with a time and its unit.
    printed, shown = (
        text.splitlines()[-1].split()[:-2] for text in (answer.out, fenced("text")[-1])
    )
    assert printed == shown
