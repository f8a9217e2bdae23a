"""The page in headless Chromium."""

import pytest
from report.invented import AWKWARD_NAMES, command, result, store

from gtbench.report.page import ROWS_SHOWN

SIZES = [2**60, 9, 2**60 - 2, 100, 2**60 - 1]


@pytest.fixture
def visit(open_page, tmp_path):
    def open_report(results, **origin):
        path = tmp_path / "report.html"
        assert command("report", store(tmp_path / "a.db", results, **origin), "-o", path) == 0
        return open_page(path)

    return open_report


def schemes(tab):
    return tab.locator("#rows tbody tr:not([hidden]) td:first-child").all_text_contents()


def heading(tab, name):
    return tab.get_by_role("button", name=name, exact=True)


def test_sorting_is_exact_puts_unknowns_last_and_works_from_the_keyboard(visit):
    costs = [1000, None, 20, 3, None]
    tab = visit([result(s, 9, c, n=n, k=2) for s, c, n in zip("abcde", costs, SIZES, strict=True)])
    heading(tab, "N").click()
    assert schemes(tab) == list("bdcea")
    heading(tab, "N").click()
    assert schemes(tab) == list("aecdb")
    heading(tab, "operations").press("Enter")
    assert schemes(tab) == list("dcaeb")
    tab.keyboard.press("Space")
    assert schemes(tab) == list("acdeb")
    assert tab.locator("[aria-sort]").all_text_contents() == ["operations"]
    assert tab.locator("[aria-sort]").get_attribute("aria-sort") == "descending"


def test_sorting_and_filtering_reach_the_rows_not_yet_shown(visit):
    count = ROWS_SHOWN + 2
    tab = visit([result(f"s{i}x", 9000 - i, n=1000 + i) for i in range(count)])
    assert len(schemes(tab)) == ROWS_SHOWN
    heading(tab, "tests").click()
    assert schemes(tab)[0] == f"s{count - 1}x"
    tab.fill("#filter", "noiseless S0X")
    assert schemes(tab) == ["s0x"]
    tab.fill("#filter", "")
    tab.click("#all")
    assert len(schemes(tab)) == count


def test_awkward_text_stays_text_in_the_table_and_figures(visit):
    tag = '"><img src=x>'
    fields = dict.fromkeys(["notes", "channel", "design", "parameters", "versions"], tag)
    results = [result(name, 200 + i, **fields) for i, name in enumerate(AWKWARD_NAMES)]
    tab = visit(results, command=tag, machine=tag)
    assert schemes(tab) == AWKWARD_NAMES
    for figure in ("#error", "#tradeoff"):
        assert set(AWKWARD_NAMES) < set(tab.locator(f"{figure} svg text").all_text_contents())
    assert tab.locator("img, b").count() == 0
    ids = tab.evaluate("[...document.querySelectorAll('[id]')].map((each) => each.id)")
    assert len(ids) == len(set(ids))


@pytest.mark.parametrize("width", [360, 1400])
def test_on_any_screen_a_figure_shows_once_in_legible_text_and_the_page_fits(visit, width):
    tab = visit([result(operations=None), result("b", operations=None)])
    tab.set_viewport_size({"width": width, "height": 700})
    label = tab.locator("#error svg:visible text", has_text="counting bound")
    assert label.bounding_box()["height"] >= 9
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
