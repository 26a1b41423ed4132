"""The review's page in a real browser."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import PHONE, inked_columns
from tests.support.monitor import until, watching
from tests.support.review import BEATS_S, reviewing


def point(page, t_s):
    """Where a time lies in the 5 s on view, which the address remembers."""
    expect(page.locator("#signals")).to_have_attribute("aria-busy", "false")
    box, start_s = (
        page.locator("#signals").bounding_box(),
        float(page.evaluate("location.hash")[1:]),
    )
    return box["x"] + (box["width"] - 64) * (t_s - start_s) / 5, box["y"] + box["height"] / 2


def drag(page, from_s, to_s):
    page.mouse.move(*point(page, from_s))
    page.mouse.down()
    page.mouse.move(*point(page, to_s), steps=3)
    page.mouse.up()


def saved_s(folder):
    return np.loadtxt(folder / "simulated.review.csv", delimiter=",", skiprows=1, usecols=0)


def test_one_key_leads_to_each_mistake_and_it_is_corrected(visit, tmp_path):
    mistakes = {"without": [30, 100], "extra_s": [BEATS_S[60] + 0.2, BEATS_S[100] + 0.12]}
    with reviewing(tmp_path, **mistakes) as review, watching(review) as server:
        page = visit(server)
        counts, place = page.locator("#counts"), page.locator("#place")
        expect(page.locator("#engine")).to_contain_text("hindsight")
        assert inked_columns(page, "signals", "maternal") and inked_columns(page, "intervals")
        page.keyboard.press("n")
        expect(place).to_contain_text("Doubt 1 of 3")
        page.mouse.dblclick(*point(page, BEATS_S[30] + 0.03))
        expect(counts).to_contain_text("1 added")
        until(lambda: inked_columns(page, "signals", "good"))
        page.keyboard.press("n")
        expect(place).to_contain_text("Doubt 1 of 2")
        page.keyboard.press("ArrowRight")
        page.keyboard.press("Delete")
        expect(counts).to_contain_text("1 deleted")
        page.keyboard.press("n")
        expect(place).to_contain_text("Doubt 1 of 1")
        drag(page, BEATS_S[100] + 0.12, BEATS_S[100] - 0.02)
        expect(counts).to_contain_text("1 moved, 1 deleted. Doubtful places: 0")
        page.keyboard.press("n")
        expect(page.locator("#message")).to_have_text("No doubtful place follows.")
        assert saved_s(tmp_path) == pytest.approx(BEATS_S, abs=0.003)

        page.reload()
        page.wait_for_selector("body[data-source]")
        expect(place).to_have_text("From 0:40")
        for _ in range(3):
            page.keyboard.press("Control+z")
        expect(counts).to_contain_text("0 added, 0 moved, 0 deleted")
        expect(page.locator("#undo")).to_be_disabled()
        page.get_by_role("button", name="Redo").click()
        expect(counts).to_contain_text("1 added")


def test_a_stretch_is_marked_and_unmarked_and_a_failure_is_told(visit, tmp_path):
    with reviewing(tmp_path) as review, watching(review) as server:
        page = visit(server)
        start_s, stop_s = BEATS_S[2] + 0.2, BEATS_S[7] + 0.2
        drag(page, stop_s, start_s)
        page.keyboard.press("u")
        expect(page.locator("#counts")).to_contain_text(f"{len(BEATS_S) - 5} beats")
        assert review.overview({})["unusable_s"] == [pytest.approx((start_s, stop_s), abs=0.01)]
        page.mouse.dblclick(*point(page, BEATS_S[4] + 0.2))
        expect(page.locator("#message")).to_contain_text("marked as unusable")
        page.get_by_role("button", name="Mark usable").click()
        expect(page.locator("#counts")).to_contain_text(f"{len(BEATS_S)} beats")
        page.mouse.click(*point(page, BEATS_S[4]))
        server.stopped = True
        page.keyboard.press("d")
        expect(page.locator("#message")).to_contain_text("not done")


def test_ten_hours_cost_the_page_no_more_than_a_minute(visit, tmp_path):
    name = "<b>long</b>"
    with reviewing(tmp_path, 36_000, name, without=[80_000]) as review, watching(review) as server:
        page, sizes = visit(server), []
        page.on("response", lambda response: sizes.append(int(response.headers["content-length"])))
        page.keyboard.press("n")
        expect(page.locator("#place")).to_contain_text("Doubt 1 of 1, at 9:31")
        page.keyboard.press("a")
        expect(page.locator("#counts")).to_contain_text(
            "1 added, 0 moved, 0 deleted. Doubtful places: 0"
        )
        page.locator("#intervals").click()
        expect(page.locator("#place")).to_contain_text("At 4:5")
        assert max(sizes) < 100_000
        expect(page.locator("#source-name")).to_have_text(name)
        page.set_viewport_size(PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        until(lambda: "added" in next(tmp_path.glob("*.csv")).read_text())
