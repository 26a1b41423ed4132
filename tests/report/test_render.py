"""The PDF is rendered by poppler and measured, as with a ruler."""

import re
from dataclasses import replace
from datetime import datetime

import matplotlib
import numpy as np
import pytest

from evaluation.scenes.traces import beats_of, bump, patterned, readings_of, without
from fetalbeat import extract
from fetalbeat.ctg.rate_trace import runs
from fetalbeat.ctg.tracing import tracing_of_rates
from fetalbeat.errors import SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.plots.palette import BOLD_LINE, FETAL, INK, OTHER_FETUSES, UTERINE
from fetalbeat.report.chart import Chart
from fetalbeat.report.mean_beat import mean_beat_of
from fetalbeat.report.record_chart import chart_record
from fetalbeat.report.render import render_report
from fetalbeat.simulation.pregnancy import Loose, Simulation
from fetalbeat.stream import Status
from tests.support.pdf import PIXELS_PER_CM, page_texts, pixels
from tests.support.tools import needs


def chart_of(fetal, duration_s, **more):
    beats = more.pop("beats") if "beats" in more else beats_of(140, duration_s)
    return Chart("made up", 0, duration_s, readings_of(fetal, 80, duration_s), beats, [], **more)


def inked(picture, colour):
    return np.abs(picture - list(bytes.fromhex(colour[1:]))).max(axis=2) < 20


def stretches_cm(mask):
    return np.array(runs(mask)) / PIXELS_PER_CM


@needs("pdftoppm")
@pytest.mark.parametrize(("paper", "size_cm"), [("a4", (21, 29.7)), ("letter", (21.59, 27.94))])
@pytest.mark.parametrize(("grid", "minute_cm", "bpm_a_cm"), [("european", 1, 20), ("us", 3, 30)])
def test_the_page_is_at_true_scale(paper, size_cm, grid, minute_cm, bpm_a_cm):
    def fetal(t):
        return 115 if 60 <= t <= 120 else 175 if 180 <= t <= 420 else None

    with matplotlib.rc_context({"savefig.bbox": "tight"}):  # as a user's settings may have it
        picture = pixels(render_report(chart_of(fetal, 480), paper=paper, grid=grid), 1)
    assert np.divide(picture.shape[:2], PIXELS_PER_CM) == pytest.approx(size_cm, abs=0.02)

    strip = picture[3 * PIXELS_PER_CM : 8 * PIXELS_PER_CM]
    rules = stretches_cm(inked(strip, BOLD_LINE).mean(axis=0) > 0.8).mean(axis=1)
    assert rules - rules[0] == pytest.approx(np.arange(0, 25, minute_cm), abs=0.02)
    pen = inked(strip, FETAL)
    drawn_minutes = (stretches_cm(pen.any(axis=0)) - rules[0]) / minute_cm
    assert drawn_minutes.ravel() == pytest.approx([1, 2, 3, 7], abs=0.03)
    high, low = stretches_cm(pen.any(axis=1)).mean(axis=1)
    assert low - high == pytest.approx(60 / bpm_a_cm, abs=0.02)


@pytest.mark.parametrize(
    ("grid", "minutes", "pages", "end"),
    [("european", 24, 1, "24 min"), ("european", 73, 3, "1 h 36 min"), ("us", 20, 2, "24 min")],
)
def test_a_long_trace_takes_as_many_pages_as_it_needs(grid, minutes, pages, end):
    texts = page_texts(render_report(chart_of(lambda t: 140, 60 * minutes), grid=grid))
    assert len(texts) == pages
    assert end in texts[-1]
    for number, text in enumerate(texts, 1):
        assert "Not a medical device" in text
        assert "no contraction trace" in text
        assert f"page {number} of {pages}" in text


def test_a_known_start_is_dated_on_every_page_and_times_each_strip():
    chart = Chart("dated", 120, 1800, [], [], [], started_at=datetime(2024, 2, 29, 23, 50, 7))
    first, second = page_texts(render_report(chart))
    assert "From 2024-02-29 23:52:07" in first and "From 2024-02-29 23:52:07" in second
    assert "2 min (23:52)" in first and "26 min (00:16)" in second


def test_the_first_page_gives_each_measure_with_its_duration():
    def fetal(t):
        return 140 + bump(t, 100, 60, -40)

    (text,) = page_texts(render_report(chart_of(fetal, 360, beats=beats_of(fetal, 360))))
    assert "Baseline 140 bpm from 5 min" in text
    assert "Short-term variation 0.0 ms from 4 min" in text
    assert "Decelerations 1 deepest 40 bpm" in text
    assert "Tachycardia too short" in text


@needs("pdftoppm")
def test_the_lower_strip_and_the_baseline_lie_where_their_times_and_values_say():
    t = np.arange(2400) / 4
    rate = np.where((t > 60) & (t < 580), 135 + bump(t, 240, 90, -40), np.nan)
    activity = np.where((t > 60) & (t < 580), 10 + bump(t, 240, 90, 80), np.nan)
    chart = Chart("both", 0, 600, (), (), (), stored=tracing_of_rates(rate, None, activity))
    picture = pixels(render_report(chart), 1)[2 * PIXELS_PER_CM : round(12.3 * PIXELS_PER_CM)]
    fetal, uterine = inked(picture, FETAL), inked(picture, UTERINE)
    ends_cm = [stretches_cm(pen.any(axis=0)).ravel()[[0, -1]] for pen in (fetal, uterine)]
    assert ends_cm[0] == pytest.approx(ends_cm[1], abs=0.03)
    assert np.ptp(stretches_cm(uterine.any(axis=1))) == pytest.approx(0.8 * 2, abs=0.05)
    across_the_fall = inked(picture, INK)[:, round((ends_cm[0][0] + 3.7) * PIXELS_PER_CM)]
    assert across_the_fall.argmax() == pytest.approx(fetal.sum(axis=1).argmax(), abs=2)


def test_later_pages_list_their_episodes_and_contractions():
    t = np.arange(7200) / 4
    stored = tracing_of_rates(140 + bump(t, 1500, 60, -40), None, 10 + bump(t, 1490, 70, 60, 25))
    first, second = page_texts(render_report(Chart("list", 0, 1800, (), (), (), stored=stored)))
    assert "Contractions 1 0.3 in 10 min" in first
    assert "25 min Deceleration 60 s, 40 bpm, variable" in second


@needs("pdftoppm")
def test_beats_out_of_time_are_marked_and_an_irregular_rhythm_is_named():
    beats = np.concatenate([beats_of(140, 120), 120.3 + patterned((1, 1, 0.65, 1.35), 60)])
    beats = without(beats, 59.9, 60.1)
    pdf = render_report(chart_of(lambda t: 140, 180, beats=beats, after_hidden_s=[]))
    (text,) = page_texts(pdf)
    assert "Rhythm irregular for" in text and "premature beats, 1 pause" in text
    assert text.count("irregular") == 2
    picture = pixels(pdf, 1)
    premature, pauses = (
        stretches_cm(inked(picture[round(cm * PIXELS_PER_CM)][None], INK)[0]) - 2.85
        for cm in (2.0, 2.2)
    )
    assert premature.ravel()[[0, -1]] == pytest.approx([2, 3], abs=0.06)
    assert pauses.mean(axis=1) == pytest.approx([1], abs=0.03)


@pytest.mark.parametrize("bpm", [42, 270])
def test_a_rate_beyond_the_paper_is_written_on_it(bpm):
    (text,) = page_texts(render_report(chart_of(lambda t: bpm, 180)))
    assert text.split().count(str(bpm)) == 3


def test_cautions_come_first_and_a_twin_is_drawn_and_summarised():
    t = np.arange(4800) / 4
    first, second = (tracing_of_rates(np.where(t < 1100, bpm, np.nan)) for bpm in (140.0, 70.0))
    pdf = render_report(Chart("twins", 0, 1200, (), (), (), stored=first, others=[second]))
    front, back = page_texts(pdf)
    assert front.index("The last rate detected was 140 bpm") < front.index("Baseline")
    assert "Present in fetus 2: bradycardia" in front and "Bradycardia present" in back
    assert inked(pixels(pdf, 1), OTHER_FETUSES[0]).any(axis=0).sum() > 18 * PIXELS_PER_CM


def test_no_fetus_and_no_readings_still_print():
    (text,) = page_texts(render_report(Chart("empty", 0, 0, [], [], [])))
    assert "Baseline too short" in text


def test_a_flickering_coincidence_is_lettered_only_where_there_is_room():
    readings = readings_of(lambda t: None if t % 1 else 140, 80, 120, reason=Status.SAME_AS_MOTHER)
    (text,) = page_texts(render_report(Chart("flicker", 0, 120, readings, [], [])))
    assert 3 <= text.count("?") <= 9


@pytest.mark.filterwarnings("error")
def test_names_stay_text():
    name = r"$\frac{a$ (b) <i> Żółć"
    marks = [(10, r"$x^$ \input"), (11, "kick\x1b[2J"), (30, "\U0010fffd" + "long " * 500)]
    chart = replace(chart_of(lambda t: 140, 60, marks=marks), name=name)
    (text,) = page_texts(render_report(chart))
    for words in (name, r"$x^$ \input", r"kick\x1b[2J", r"\U0010fffdlong", "…"):
        assert words in text


@pytest.mark.parametrize("options", [{"paper": "a3"}, {"grid": "martian"}])
def test_an_unknown_paper_or_grid_is_refused(options):
    with pytest.raises(SettingsError, match="The papers are a4, letter"):
        render_report(chart_of(lambda t: 140, 1), **options)


def test_a_short_record_has_a_whole_ecg_sample():
    feed = Feed(Simulation().record(5))
    assert all(len(sample.values) >= 750 for sample in chart_record(feed, feed.settings()).ecg)


def test_the_ecg_sample_is_from_a_working_lead_and_peaks_at_the_true_beats():
    simulation = Simulation(rate_hz=1000, loose=(Loose(1, 0, 200),))
    feed = Feed(simulation.record(90))
    lead, fetal = chart_record(feed, feed.settings()).ecg
    assert (lead.label, lead.unit) == ("Abdomen_2, filtered", "µV")
    for sample, beats_s in (
        (lead, simulation.maternal_beats_s(90)),
        (fetal, simulation.fetal_beats_s(90)),
    ):
        ticks = np.rint((beats_s - sample.start_s) * 250).astype(int)
        ticks = ticks[(ticks >= 25) & (ticks < 975)]
        mean_beat = np.mean([sample.values[tick - 25 : tick + 25] for tick in ticks], axis=0)
        assert abs(np.abs(mean_beat).argmax() - 25) <= 5


@needs("pdftoppm")
def test_the_first_page_shows_the_mean_beat_of_extract_at_its_stated_scale():
    record = Simulation().record(20)
    feed = Feed(record)
    pdf = render_report(chart_record(feed, feed.settings()))
    (text,) = page_texts(pdf)
    lead = int(re.search(r"Mean fetal beat Abdomen_(\d)", text)[1]) - 1
    per_cm = int(re.search(r"50 mm/s, (\d+) µV/cm", text)[1])
    true = extract(record)
    pen = inked(pixels(pdf, 1)[15 * PIXELS_PER_CM :, round(23.2 * PIXELS_PER_CM) :], FETAL)
    width_cm, height_cm = (np.ptp(stretches_cm(pen.any(axis=axis))) for axis in (0, 1))
    assert width_cm == pytest.approx(5 * np.ptp(true.mean_beat_s), abs=0.05)
    assert height_cm * per_cm == pytest.approx(np.ptp(true.mean_beat[:, lead]), rel=0.05)


def test_the_mean_beat_is_from_where_the_fetus_was_heard(monkeypatch):
    monkeypatch.setattr("fetalbeat.report.record_chart.MEAN_BEAT_S", 15)
    loose = tuple(Loose(lead, 0, 30) for lead in (1, 2, 3, 4))
    feed = Feed(Simulation(loose=loose).record(70))
    chart = chart_record(feed, feed.settings())
    assert chart.raw.start_s > 30
    mean = mean_beat_of(chart, chart.raw)
    assert 30 <= max(mean.beats) <= 36
    assert np.ptp(mean.values, axis=0).max() > 25


def test_with_no_fetus_no_mean_beat_is_drawn():
    feed = Feed(Simulation(fetal_uv=0).record(10))
    (text,) = page_texts(render_report(chart_record(feed, feed.settings())))
    assert "none: too few fetal beats" in text
