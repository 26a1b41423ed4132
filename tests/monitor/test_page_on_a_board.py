"""The page in a real browser, on a virtual board at the far end of a pty."""

import re
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from fetalbeat import open_board, read_record
from fetalbeat.monitor.board_source import Live
from tests.support.bdf import read_strictly
from tests.support.boards import WiredBoard, needs_pty
from tests.support.browser import inked_columns
from tests.support.monitor import NEAR_140, STEADY, running, serving, until, watching
from tests.support.pdf import page_texts

pytestmark = needs_pty
SPEED = 5


@pytest.fixture
def wired():
    with WiredBoard(STEADY.frames, SPEED) as wired:
        yield wired


@pytest.fixture
def live(wired, tmp_path):
    with open_board(wired.plug(tmp_path / "port")) as session:
        yield Live(session, tmp_path, SPEED)


@contextmanager
def clearing_within_2_s(page, reason):
    """The rate is on show before the block, and gone soon after it."""
    expect(page.locator("#fetal-rate")).to_have_text(NEAR_140)
    yield
    stopped_at = time.time()
    cleared = "() => !/\\d/.test(document.getElementById('rates').innerText) && Date.now()"
    assert page.wait_for_function(cleared).json_value() / 1000 - stopped_at < 2
    expect(page.locator("#reason")).to_contain_text(reason)
    expect(page.locator("#link")).to_have_text(reason)


def test_the_rate_clears_when_the_board_stops_and_returns_with_it(visit, live, wired, tmp_path):
    with watching(live) as server:
        page = visit(server)
        with clearing_within_2_s(page, "Board unplugged"):
            wired.unplug()
        wired.plug(tmp_path / "port")
        with clearing_within_2_s(page, "Board silent"):
            wired.to_host = lambda _: b""
        wired.to_host = bytes
        expect(page.locator("#fetal-rate")).to_have_text(NEAR_140)
        expect(page.locator("#link")).to_have_text("Connected")


def test_the_rate_clears_when_the_server_stops_or_hangs_and_returns_with_it(visit, live):
    with running(live):
        with serving(live) as server:
            page = visit(server)
            with clearing_within_2_s(page, "Monitor stopped"):
                live.lock.acquire()
            live.lock.release()
            with clearing_within_2_s(page, "Monitor stopped"):
                server.stopped = True
        with serving(live, server.port):
            expect(page.locator("#fetal-rate")).to_have_text(NEAR_140)


def test_a_recording_goes_on_past_a_frozen_tab_and_keeps_its_marks(visit, tmp_path):
    with (
        open_board("virtual", simulation=STEADY, speed=SPEED) as session,
        watching(live := Live(session, tmp_path, SPEED)) as server,
    ):
        page = visit(server)
        page.get_by_role("button", name="Start recording").click()
        expect(page.locator("#message")).to_contain_text("Recording to fetalbeat-")
        page.keyboard.press("e")
        expect(page.locator("#message")).to_have_text("Event 1 is saved in the recording.")

        tools = page.context.new_cdp_session(page)
        tools.send("Debugger.enable")
        tools.send("Debugger.pause")
        until(lambda: live.history.newest_s > 35)
        tools.send("Debugger.resume")

        second = visit(server)
        first_20_s = set(range(28, 58))  # at 1.5 pixels a second
        until(lambda: first_20_s & set(inked_columns(second, "strip")))
        with second.expect_download() as download:
            second.get_by_role("button", name="Download report").click()
        second.get_by_role("slider").fill("5")
        expect(second.locator("#time")).to_contain_text("0:05 of")
        second.get_by_role("slider").fill("1")
        expect(second.locator("#past")).to_have_text("at 0:01, not now")
        expect(second.locator("#reason")).to_contain_text("Searching")
        second.get_by_role("button", name="Back to now").click()
        expect(second.locator("#time")).not_to_contain_text("of")
        second.get_by_role("button", name="Stop recording").click()
        expect(page.locator("#record")).to_have_text("Start recording")

    (path,) = tmp_path.glob("*.bdf")
    counts, annotations = read_strictly(path)
    assert len(counts) > 15 * 500
    others = [text for _, _, text in annotations if not text.endswith("beat")]
    assert others == ["event: Event 1", "recording ends"]
    (text,) = page_texts(download.value.path().read_bytes())
    assert "Event 1" in text and "Abdomen_1, filtered" in text
    assert "Mean fetal beat Abdomen_" in text
    assert re.search(r"From 20\d\d-\d\d-\d\d \d\d:\d\d", text)


def test_an_event_in_an_outage_gets_its_own_time(visit, live, wired, tmp_path):
    with watching(live) as server:
        page = visit(server)
        page.get_by_role("button", name="Start recording").dblclick(delay=150)
        expect(page.locator("#record")).to_contain_text("Stop recording (0:1")
        wired.unplug()
        until(lambda: live.moment().now_s > live.history.newest_s + 3)
        page.keyboard.press("e")
        expect(page.locator("#message")).to_contain_text("Event 1 is saved")
    assert live.history.marks[0][0] > live.history.newest_s + 3
    (path,) = tmp_path.glob("*.bdf")
    onsets_s = {text: onset_s for onset_s, _, text in read_record(path).annotations()}
    assert onsets_s["event: Event 1"] > onsets_s["gap: unplugged"] + 2.7


def test_a_failure_is_in_view_on_a_small_laptop_until_it_is_mended(visit, tmp_path):
    with (
        open_board("virtual", simulation=STEADY) as session,
        watching(Live(session, tmp_path / "later")) as server,
    ):
        page = visit(server)
        page.set_viewport_size({"width": 1366, "height": 650})
        for control in ("#record", "#mark", "#report", "#fetal-rate", "#position"):
            expect(page.locator(control)).to_be_in_viewport(ratio=1)
        page.click("#record")
        expect(page.locator("#failure")).to_contain_text("Not recording")
        session._timeline.note("A plain note.")
        expect(page.locator("#message:not([data-tone])")).to_have_text("A plain note.")
        page.mouse.wheel(0, 1000)
        expect(page.locator("#failure")).to_be_in_viewport(ratio=1)
        (tmp_path / "later").mkdir()
        page.wait_for_timeout(800)  # so that it is no double click
        page.click("#record")
        expect(page.locator("#failure")).to_be_hidden()
