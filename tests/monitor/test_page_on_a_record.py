"""The page in a real browser, on a record."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from fetalbeat import read_record
from fetalbeat.formats.wfdb.beats import read_reference
from fetalbeat.monitor.rate_history import History
from fetalbeat.records.record import Annotation, Lead
from fetalbeat.simulation.pregnancy import Loose
from fetalbeat.stream import Output
from tests.support.browser import DESKTOP, PHONE, inked_columns, inked_rows
from tests.support.monitor import (
    NEAR_140,
    STEADY,
    beat_frames,
    playback_of,
    readings,
    serving,
    until,
    watching,
)
from tests.support.pdf import page_texts

# Normal, then low from 70 s, high from 140 s, and every electrode off from 180 to 240 s.
COURSE = replace(
    STEADY,
    fetal_bpm=((0, 140), (50, 140), (70, 100), (100, 100), (140, 175)),
    loose=tuple(Loose(lead, 180, 240) for lead in range(1, 5)),
    chest=1,
)


@pytest.fixture
def server():
    with watching(playback_of(COURSE.record(300), at_s=45)) as server:
        yield server


def seek(page, t_s):
    page.get_by_role("slider").fill(str(t_s))
    until(lambda: page.inner_text("#time").startswith(f"{t_s // 60}:{t_s % 60:02}"))


def test_shows_the_rate_of_r01s_scalp_electrode(visit, data):
    record = read_record(data / "adfecgdb" / "r01.edf")
    beats_s = read_reference(record).beats_s
    with watching(playback_of(record)) as server:
        page = visit(server)
        for t_s in (30, 120, 240):
            seek(page, t_s)
            expect(page.locator("#rate-class")).to_have_text("Normal range")
            true_bpm = 60 / np.median(np.diff(beats_s[(beats_s > t_s - 4) & (beats_s < t_s)]))
            assert int(page.inner_text("#fetal-rate")) == pytest.approx(true_bpm, abs=3)
        assert "Direct_1" not in page.content()


def test_each_state_is_told_in_words(visit, server):
    page = visit(server)
    expect(page.locator("#fetal-rate")).to_have_text(NEAR_140)
    expect(page.locator("#maternal-rate")).to_have_text("77")
    expect(page.locator("#electrodes .state")).to_have_text(["Good"] * 5)
    expect(page.locator("#average-count")).to_have_text(re.compile(r"of \d\d"))
    expect(page.get_by_role("alert")).to_be_hidden()
    for t_s, verdict, banner in ((95, "Low", "rate low"), (170, "High", "rate high")):
        seek(page, t_s)
        expect(page.locator("#rate-class")).to_contain_text(verdict)
        expect(page.get_by_role("alert")).to_contain_text(banner)
    seek(page, 220)
    expect(page.get_by_role("alert")).to_contain_text("signal lost")
    expect(page.locator("#reason")).to_contain_text("Electrode off")
    expect(page.locator("#electrodes .state")).to_have_text(["Off"] * 4 + ["Good"])
    assert not re.search(r"\d", page.inner_text("#fetal-rate"))
    server.stopped = True
    expect(page.get_by_role("alert")).to_contain_text("Monitor stopped", timeout=10_000)


def test_the_strip_leaves_a_gap_and_keeps_each_grids_ratio(visit, server):
    page = visit(server)
    seek(page, 300)
    for zoom, span_s in (("10 min", 600), ("5 min", 300)):
        page.get_by_label("Zoom").select_option(label=zoom)
        gap = 60 / span_s * (page.locator("#strip").bounding_box()["width"] - 29)
        until(
            lambda gap=gap: 0.9 < np.diff(inked_columns(page, "strip")).max(initial=0) / gap < 1.35
        )
    page.get_by_label("Zoom").select_option("paper")
    height = page.locator("#strip").bounding_box()["height"] - 34  # less its margins
    for grid, minute in (("European", height / 8), ("US", 3 * height / 7)):
        page.get_by_label("Grid").select_option(label=grid)

        def is_drawn_to_scale(minute=minute):
            columns = np.array(inked_columns(page, "strip"))
            return len(columns) > 1 and 0.9 < np.diff(columns).max() / minute < 1.35

        until(is_drawn_to_scale)
    page.reload()
    expect(page.get_by_label("Grid")).to_have_value("us")


def showing(output, at_s):
    """A playback whose analysis found `output`."""
    playback = playback_of(replace(STEADY, abdominal=2).record(600), at_s)
    playback.history, playback._analysed = History(2, 600), 600 * 500
    playback.history.add(output)
    return playback


def test_the_banner_keeps_the_last_rate_and_loses_nothing_before_a_first(visit):
    shown = readings((60, None), (60, 140), (10, 70), (470, None))
    with serving(showing(Output(readings=shown), 40)) as server:
        page = visit(server)
        expect(page.get_by_role("alert")).to_contain_text("No fetal signal found yet")
        seek(page, 500)
        expect(page.get_by_role("alert")).to_contain_text("lost, after 70 bpm")
        expect(page.get_by_role("alert")).to_have_attribute("data-tone", "alarm")


@pytest.mark.parametrize("lead", [1, 2])
def test_with_a_loose_lead_the_fetal_ecg_comes_from_one_that_works(visit, lead):
    mix = tuple(1.5 if number == lead else 0.7 for number in range(1, 5))
    record = replace(STEADY, fetal_mix=mix, loose=(Loose(lead, 40, 70),)).record(70)
    with watching(playback_of(record, at_s=35)) as server:
        page = visit(server)
        expect(page.locator("#fetal-lead")).to_have_text(f"from Abdomen_{lead}")
        seek(page, 48)
        expect(page.locator("#advice")).to_contain_text(f"Abdomen_{lead} has no contact")
        expect(page.locator("#fetal-lead")).not_to_have_text(f"from Abdomen_{lead}")
        until(lambda: min(len(inked_rows(page, pane)) for pane in ("average", "lower-wave")) > 30)


def test_the_lower_strip_is_in_line_with_the_rate(visit):
    shown = readings((200, None), (60, 175), (340, None))
    shown[4 * 215 : 4 * 275] = [replace(r, uterine_activity=60) for r in shown[4 * 215 : 4 * 275]]
    shown[-1] = replace(shown[-1], high_passed=True)
    with serving(showing(Output(readings=shown), 600)) as server:
        page = visit(server)
        upper = until(lambda: inked_columns(page, "strip"))
        lower = inked_columns(page, "uterus", "uterine")
        assert (lower[0], lower[-1]) == pytest.approx((upper[0], upper[-1]), abs=1)
        expect(page.locator("#no-uterus")).to_contain_text("high-passed")
        seek(page, 230)
        expect(page.locator("#no-uterus")).to_be_empty()


def test_an_irregular_rhythm_is_marked_and_told(visit):
    beats = beat_frames(1500, early=(700, 720, 740), dropped=(730,))
    with serving(showing(Output(beats, readings=readings((600, 150))), 300)) as server:
        page = visit(server)
        expect(page.locator("#irregular")).to_be_visible()
        expect(page.locator("#rhythm-counts")).to_have_text("3 premature beats and 1 pause in 30 s")
        until(lambda: inked_columns(page, "strip", "caution"))
        until(lambda: inked_columns(page, "upper-wave", "caution"))
        seek(page, 400)
        expect(page.locator("#irregular")).to_be_hidden()
        expect(page.locator("#rhythm-counts")).to_be_empty()


def test_the_axis_grows_to_hold_55_and_270_bpm(visit):
    shown = readings((150, 55), (150, 140), (150, 270), (150, None))
    with serving(showing(Output(readings=shown), 600)) as server:
        page = visit(server)
        page.get_by_label("Zoom").select_option("paper")
        page.wait_for_timeout(1500)
        until(lambda: inked_columns(page, "strip"))
        rows = np.array(inked_rows(page, "strip"))
        # The steps between the three rates are drawn too, so the ink spans 55 to 270 of 50 to 290.
        height = page.locator("#strip").bounding_box()["height"] - 34  # less its margins
        bpm = 290 - (rows[[0, -1]] - 16) * 240 / height
        assert bpm == pytest.approx([270, 55], abs=4)
        for t_s, rate, verdict in ((100, "55", "Low"), (400, "270", "High")):
            seek(page, t_s)
            expect(page.locator("#fetal-rate")).to_have_text(rate)
            expect(page.locator("#rate-class")).to_contain_text(verdict)


def test_a_record_is_played_and_scrolled_from_the_keyboard(visit, server):
    page = visit(server)
    reached = []
    for _ in range(13):
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.id"))
    controls = page.locator(":is(button, select, input):visible").all()
    assert reached == [control.get_attribute("id") for control in controls]

    page.get_by_role("slider").press("ArrowRight")
    expect(page.locator("#time")).to_have_text("0:50 of 5:00")
    page.get_by_label("Speed").press("End")
    page.get_by_role("button", name="Play").press("Enter")
    expect(page.locator("#link")).to_have_text("End of record")
    page.get_by_label("Speed").press("Home")
    page.get_by_role("slider").press("p")
    expect(page.locator("#link")).to_have_text("Playing")
    expect(page.locator("#time")).to_contain_text("0:0")


def test_methods_and_signals_can_be_switched(visit, server):
    page = visit(server)
    until(lambda: inked_columns(page, "lower-wave") and inked_columns(page, "average"))
    expect(page.locator("#caution")).to_be_empty()
    page.get_by_label("Canceller").select_option("reference")
    page.get_by_label("Detector").select_option("pan-tompkins")
    until(lambda: server.source.settings.canceller == "reference")
    until(lambda: server.source.settings.detector == "pan-tompkins")
    seek(page, 220)  # with no rate on show
    expect(page.get_by_text("false fetal rate")).to_be_in_viewport()
    seek(page, 45)
    for label, colour in (("Mother, band-pass", "maternal"), ("Fetus, square", "fetal")):
        page.get_by_label("Upper signal", exact=True).select_option(label=label)
        until(lambda colour=colour: len(inked_rows(page, "upper-wave", colour)) > 30)


def test_the_alarm_sounds_until_it_is_muted_and_beats_click(visit, server):
    page = visit(server)
    seek(page, 86)
    page.get_by_role("button", name="Play").click()
    until(lambda: 880 in page.evaluate("tones"))
    page.get_by_role("button", name="Mute").click()
    expect(page.get_by_label("Alarm sound")).not_to_be_checked()
    page.evaluate("tones.length = 0")
    page.get_by_label("Beat click").check()
    until(lambda: len(page.evaluate("tones")) >= 9)  # for longer than the pause between chimes
    assert set(page.evaluate("tones")) == {330}


def test_names_stay_text_and_the_report_downloads(visit):
    markup = "<img src=x onerror=alert(1)>"
    record = replace(
        STEADY.record(30, markup),
        leads=tuple(Lead(f"<b>{number}</b>" + "w" * 80) for number in range(4)),
        annotations=lambda: [Annotation(5, 0, "event: <i>kick</i>")],
    )
    with watching(playback_of(record, at_s=25)) as server:
        page = visit(server)
        expect(page.locator("#source-name")).to_have_text(markup)
        expect(page.locator("#electrodes bdi").first).to_contain_text("<b>0</b>")
        assert page.locator("b, i, img[onerror]").count() == 0
        for size in (PHONE, DESKTOP):
            page.set_viewport_size(size)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        page.get_by_label("Grid").select_option("us")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download report").click()
        (text,) = page_texts(download.value.path().read_bytes())
    for words in (markup, "<i>kick</i>", "US grid", "a.u./cm"):
        assert words in text
