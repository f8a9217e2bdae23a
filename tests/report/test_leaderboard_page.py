"""The leaderboard's page in headless Chromium."""

import math
import subprocess
import sys
from itertools import combinations

import pytest
from report.invented import AWKWARD_NAMES, store

from gtbench import InputError
from gtbench.report.leaderboard import write_leaderboard


def entry(scheme="a", needed=200, operations=5000, **others):
    low, high = (needed and needed * factor for factor in (0.95, 1.05))
    return {
        **{"size": "small", "channel": "noiseless", "work": "any", "place": 1, "n": 512, "k": 10},
        **{"scheme": scheme, "needed": needed, "needed_low": low, "needed_high": high},
        **{"operations": operations, "archived": True, "command": f"gtbench run {scheme}"},
        **{"bound": 68.0, "keys": "", "trials": 1000, "decode_seconds": None, "note": ""},
        **others,
    }


@pytest.fixture
def visit(open_page, tmp_path):
    def open_leaderboard(entries):
        write_leaderboard(entries, tmp_path / "board.html")
        return open_page(tmp_path / "board.html")

    return open_leaderboard


def schemes(tab):
    return tab.locator("tbody tr:visible td:first-child").all_text_contents()


def centre(tab, selector):
    """In pixels, for each match."""
    boxes = [each.bounding_box() for each in tab.locator(selector).all()]
    return [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes]


def test_choosing_a_size_channel_and_class_shows_their_entries(visit):
    large = {"size": "large", "n": 2**30}
    tab = visit(
        [entry(), entry("b", work="32"), entry("c", channel="bsc:0.05"), entry("d", **large)]
    )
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
    unit = 10 * math.log2(512)
    places = [("32", 6800, 32 * unit), ("512", 680, 512 * unit), ("any", 68, 8192 * unit)]
    tab = visit([entry("a", needed, operations, work=work) for work, needed, operations in places])
    (x0, y0), (x1, y1), (x2, y2) = centre(tab, "#chart .marker")
    assert min(x1 - x0, y1 - y0) > 50
    assert (x2 - x1, y2 - y1) == pytest.approx((x1 - x0, y1 - y0), abs=0.1)
    assert [x for x, _ in centre(tab, "#chart .limit")] == pytest.approx([x0, x1], abs=0.1)
    assert centre(tab, "#chart .bound")[0][1] == pytest.approx(y2, abs=0.1)
    assert len(tab.locator("#chart polyline").get_attribute("points").split()) == 3


def test_unknowns_sort_last_and_are_never_drawn_as_numbers(visit):
    failed = entry("none", None, None, place=None)
    tab = visit([entry("lp", 90, None), failed, entry("a", 100, 10**10), entry("b", 900, 9000)])
    heading = tab.get_by_role("button", name="operations", exact=True)
    heading.click()
    assert schemes(tab) == ["b", "a", "lp", "none"]
    heading.click()
    assert schemes(tab) == ["a", "b", "lp", "none"]
    a, b, lp = (x for x, _ in centre(tab, "#chart .marker"))
    assert b < a < centre(tab, "#chart .limit")[-1][0] < lp


def test_the_page_opens_at_the_users_entry_which_stays_apart_from_its_namesake(visit):
    noisy = {"channel": "bsc:0.05"}
    tab = visit([entry(), entry("dd", **noisy), entry("dd", 300, archived=False, **noisy)])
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
    fields = dict.fromkeys(["size", "channel", "note"], tag) | {"command": f"run  '{tag}'"}
    tab = visit([entry(name, 100 + 50 * i, **fields) for i, name in enumerate(AWKWARD_NAMES)])
    assert schemes(tab) == tab.locator("#legend button").all_text_contents() == AWKWARD_NAMES
    assert tab.locator(".note").text_content().endswith(tag)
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


def test_the_page_is_never_written_over_a_store_or_without_entries(tmp_path):
    with pytest.raises(InputError, match="would be overwritten"):
        write_leaderboard([entry()], store(tmp_path / "a.db", []))
    with pytest.raises(InputError, match="no entries"):
        write_leaderboard([], tmp_path / "board.html")


def test_writing_the_page_loads_no_heavy_library(tmp_path):
    script = f"""
import sys
from gtbench.report.leaderboard import write_leaderboard
write_leaderboard([{entry()!r}], "board.html")
assert not {{"numba", "pandas", "matplotlib"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)
