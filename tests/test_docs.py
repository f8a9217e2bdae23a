"""The code in the docs runs, and the docs cover what there is."""

import doctest
import re
from importlib import import_module

import pytest
from following import ROOT, blocks, follow

import gtbench
from gtbench.discovery.registry import Registry
from gtbench.planning.grid import expand
from gtbench.planning.study import read_study
from gtbench.results.rows import COLUMNS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", ["running.md", "questions.md", "trials.md"])
def test_commands_print_what_their_page_shows(page, tmp_path):
    assert len(follow(page, tmp_path)) == [kind for kind, _ in blocks(page)].count("text")


def test_the_plugin_guide_runs_and_its_decoders_do_as_those_that_they_copy(tmp_path):
    printed = follow("plugins.md", tmp_path)

    def columns(spec, *places):
        (table,) = (text for text in printed if spec in text)
        lines = [line.split() for line in table.splitlines()[-2:]]
        return [[line[place] for place in places] for line in lines]

    quick, comp = columns("bernoulli+quick", 1, 2, 3)
    outside, dd = columns("dd+outside", 1, 3)
    assert (quick, outside) == (comp, dd)


@pytest.mark.parametrize("module", ["api", "checks.suite", "model.columns"])
def test_docstring_examples_run(module):
    failed, attempted = doctest.testmod(import_module(f"gtbench.{module}"))
    assert (failed, attempted > 0) == (0, True)


def test_every_study_and_the_one_in_the_docs_can_be_planned(tmp_path):
    (tmp_path / "study.toml").write_text(dict(blocks("studies.md"))["toml"])
    registry = Registry()
    for file in [tmp_path / "study.toml", *ROOT.glob("studies/*.toml")]:
        points = [point for grid in read_study(file).grids for point in expand(grid, registry)]
        assert all(point.plan(registry).design.tests > 0 for point in points)


def test_every_public_name_loads_and_is_in_the_reference():
    reference = (ROOT / "docs/api.md").read_text()
    assert all(getattr(gtbench, name) is not None for name in gtbench.__all__)
    assert [name for name in gtbench.__all__ if not re.search(rf"`{name}\b", reference)] == []


def test_every_column_is_documented():
    page = (ROOT / "docs/results.md").read_text()
    assert [column for column in COLUMNS if f"`{column}`" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / (target or page.name)
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
