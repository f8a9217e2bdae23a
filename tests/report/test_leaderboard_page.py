"""The leaderboard's page in headless Chromium."""

import math
from itertools import combinations

import pytest
from report.invented import AWKWARD_NAMES, store

from gtbench import InputError
from gtbench.leaderboard.archive import NOT_MEASURED, Description, Measurement
from gtbench.leaderboard.page import write_leaderboard
from gtbench.leaderboard.standings import standings_of


def entry(scheme="a", needed=200, operations=5000, **others):
    low, high = (needed and needed + step for step in (-2, 2))
    values = {"size": "small", "channel": "noiseless", "work": "any", "scheme": scheme}
    values |= {"needed": needed, "needed_low": low, "needed_high": high, "converse": 68}
    values |= {"operations": operations, "command": f"gtbench run {scheme}", "trials": 1000}
    return Measurement(**values | others)


@pytest.fixture
def visit(open_page, tmp_path):
    def open_leaderboard(archived, new=(), descriptions=()):
        write_leaderboard(standings_of(archived, new), descriptions, tmp_path / "board.html")
        return open_page(tmp_path / "board.html")

    return open_leaderboard


def schemes(tab):
    return tab.locator(".rows tbody tr:visible td:first-child").all_text_contents()


def centre(tab, selector):
    """In pixels, for each match."""
    boxes = [each.bounding_box() for each in tab.locator(selector).all()]
    return [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes]


def test_choosing_a_size_channel_and_class_shows_their_entries(visit):
    large = {"size": "large"}
    tab = visit(
        [entry(), entry("b", work="32"), entry("c", channel="bsc:0.05"), entry("d", **large)]
    )
    assert schemes(tab) == ["d"]
    tab.get_by_label("small").check()
    assert schemes(tab) == ["b", "a"]
    tab.get_by_label("32 K lg N").check()
    assert schemes(tab) == ["b"]
    tab.get_by_label("all classes").check()
    tab.get_by_label("bsc:0.05").check()
    assert schemes(tab) == tab.locator("#chart .scheme text").all_text_contents() == ["c"]
    tab.get_by_label("large").check()
    assert schemes(tab) == []
    assert tab.get_by_text("There are no entries").is_visible()


def test_a_curve_joins_a_schemes_entries_at_their_places_on_logarithmic_axes(visit):
    unit = 10 * math.log2(500)
    places = [("32", 6800, 32 * unit), ("512", 680, 512 * unit), ("any", 68, 8192 * unit)]
    tab = visit([entry("a", needed, operations, work=work) for work, needed, operations in places])
    (x0, y0), (x1, y1), (x2, y2) = centre(tab, "#chart .marker")
    assert min(x1 - x0, y1 - y0) > 50
    assert (x2 - x1, y2 - y1) == pytest.approx((x1 - x0, y1 - y0), abs=0.1)
    assert [x for x, _ in centre(tab, "#chart .limit")] == pytest.approx([x0, x1], abs=0.1)
    assert centre(tab, "#chart .bound")[0][1] == pytest.approx(y2, abs=0.1)
    assert len(tab.locator("#chart polyline").get_attribute("points").split()) == 3


def test_unknowns_sort_last_and_are_never_drawn_as_numbers(visit):
    failed = entry("none", None, None)
    tab = visit([entry("lp", 90, None), failed, entry("a", 100, 10**10), entry("b", 900, 9000)])
    heading = tab.get_by_role("button", name="operations", exact=True)
    heading.click()
    assert schemes(tab) == ["b", "a", "lp"]
    heading.click()
    assert schemes(tab) == ["a", "b", "lp"]
    a, b, lp = (x for x, _ in centre(tab, "#chart .marker"))
    assert b < a < centre(tab, "#chart .limit")[-1][0] < lp


def test_the_page_opens_at_the_users_entry_which_stays_apart_from_its_namesake(visit):
    noisy = {"channel": "bsc:0.05"}
    tab = visit([entry(), entry("dd", **noisy)], [entry("dd", 300, **noisy)])
    assert schemes(tab) == ["dd", "dd yours"]
    tab.click("#legend .own")
    assert tab.locator("#chart .scheme").evaluate_all(
        "(all) => all.map((g) => g.classList.value)"
    ) == [
        "scheme faint",
        "scheme own",
    ]


def test_hostile_text_stays_text_and_a_command_is_copied_as_it_is(visit):
    tag = '"></script><img src=x onerror=alert(1)><!--'
    fields = {"note": tag, "command": f"run  '{tag}'"}
    entries = [entry(name, 100 + 50 * i, **fields) for i, name in enumerate(AWKWARD_NAMES)]
    descriptions = [Description(name, tag, tag) for name in AWKWARD_NAMES]
    tab = visit([*entries, entry(tag, None, note=tag)], descriptions=descriptions)
    assert schemes(tab) == tab.locator("#legend button").all_text_contents() == AWKWARD_NAMES
    assert tab.locator(".view .note").last.text_content().endswith(tag)
    assert tab.locator("img, b").count() == 0
    tab.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.locator(".copy").first.click()
    tab.get_by_text("Copied").wait_for()
    assert tab.evaluate("navigator.clipboard.readText()") == fields["command"]
    tab.evaluate("delete Navigator.prototype.clipboard")
    tab.locator(".copy").last.click()
    assert tab.evaluate("getSelection().toString()") == fields["command"]


@pytest.mark.parametrize("width", [360, 1300])
def test_no_text_of_a_crowded_chart_overlaps_on_any_screen(visit, width):
    entries = [entry(f"scheme-{i}", 90 + 31 * i % 200, 10 ** (3 + i % 8)) for i in range(17)]
    tab = visit([*entries, entry("lp", operations=None)])
    tab.set_viewport_size({"width": width, "height": 800})
    tab.wait_for_function("chart.viewBox.baseVal.width === figure.clientWidth")
    boxes = tab.locator("#chart text").evaluate_all(
        "(all) => all.map((text) => text.getBoundingClientRect().toJSON())"
    )
    for a, b in combinations(boxes, 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        assert across <= 0 or min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) < 3
    assert tab.locator("#chart .scheme text").count() >= 5
    assert tab.evaluate("document.documentElement.scrollWidth") <= width


def test_no_text_leaves_the_chart_wherever_its_ticks_fall(visit):
    overhangs = """(costs) => costs.flatMap((cost) => {
        views[0].entries[0].operations = cost;
        refresh();
        const right = (element) => element.getBoundingClientRect().right;
        return [...chart.querySelectorAll("text")].map((text) => right(text) - right(chart));
    })"""
    costs = [10 ** (step / 29) for step in range(5 * 29, 11 * 29)]
    assert max(visit([entry()]).evaluate(overhangs, costs)) <= 0


def test_it_opens_on_the_leaders_at_large_and_each_leads_to_its_class(visit):
    large = {"size": "large", "channel": "bsc:0.05"}
    field = [entry("b", 900, **large), entry("c", 902, **large), entry("d", 999, **large)]
    tab = visit([entry(), *field, entry("e", 2000, work="32", **large)])
    assert tab.locator("#overview .leader").all_text_contents() == ["e", "b", "c"]
    tab.get_by_role("link", name="2,000").click()
    tab.wait_for_function("chosen('work') === '32'")
    assert schemes(tab) == ["e"]


def test_the_address_keeps_the_selection(visit):
    tab = visit([entry(), entry("b", channel="bac:0.05,0.01"), entry("c", size="large")])
    tab.get_by_label("small").check()
    tab.get_by_label("bac:0.05,0.01").check()
    other = tab.context.browser.new_page()  # A window apart, which shares no storage.
    other.goto(tab.url)
    assert schemes(other) == ["b"]
    other.close()


def test_it_describes_the_schemes_and_says_why_some_have_no_place(visit):
    waiting, slow = entry("b", None, note=NOT_MEASURED), entry("c", None, at_most=999, note="slow")
    descriptions = [Description("a", "Our idea.", ours=True), Description("b", "Old.", "Dorfman")]
    tab = visit([entry(), waiting, slow], descriptions=descriptions)
    assert tab.locator(".unplaced li").all_text_contents() == [
        "b in any: not yet measured",
        "c in any: at most 999 tests; slow",
    ]
    assert tab.locator(".rows td:nth-child(2)").text_content() == "1?"
    described = tab.locator("#schemes > *").all_text_contents()
    assert described == ["a ours", "Our idea.", "b", "Old. Dorfman"]


def test_the_page_is_never_written_over_a_store_or_without_entries(tmp_path):
    with pytest.raises(InputError, match="would be overwritten"):
        write_leaderboard(standings_of([entry()]), [], store(tmp_path / "a.db", []))
    with pytest.raises(InputError, match="no entries"):
        write_leaderboard([], [], tmp_path / "board.html")
