"""A board that only samples gives true times and rates, whatever its pace and its losses."""

import re
from pathlib import Path

import numpy as np
import pytest

from fetalbeat import make_record
from fetalbeat.device.samplers.brainflow import ganglion_rows
from fetalbeat.device.samplers.sampler import Counter
from fetalbeat.errors import DeviceError, SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.live.hosted.conversion import Conversion
from fetalbeat.live.hosted.leads import AdcScale
from fetalbeat.live.hosted.pace import Pace
from fetalbeat.monitor.board_source import Live
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import SAMPLE_RAIL
from tests.support.cli import error_of
from tests.support.samplers import arrivals, hosted

SIMULATION = Simulation()
MICROVOLTS = SIMULATION.frames(0, 30 * 500) / 20
CYTON = Counter(256)


def taken_at(rate_hz):
    times = np.arange(0, len(MICROVOLTS) - 1, 500 / rate_hz)
    return np.transpose([np.interp(times, range(len(lead)), lead) for lead in MICROVOLTS.T])


def without(count, start, length):
    return ~np.isin(np.arange(count), range(start, start + length))


def assert_true_beats(seen, after_s, within_s=0.03):
    found_s = np.array(seen.all("fetal_beats")) / 500
    found_s = found_s[found_s > after_s]
    assert len(found_s) > 1.5 * (28 - after_s)
    true_s = np.array(SIMULATION.fetal_beats_s(31))
    assert np.median(np.abs(found_s[:, None] - true_s).min(axis=1)) < within_s


@pytest.mark.parametrize("rate_hz", [200, 250, 463.7, 500, 1000])
def test_a_stream_in_any_pieces_is_resampled_as_a_file_is(rate_hz):
    feed = Feed(make_record(taken_at(rate_hz)[:3000], rate_hz, units="uV"))
    conversion = Conversion(4, rate_hz)
    cuts = np.sort(np.random.default_rng(0).integers(0, 3000, 200))
    pieces = np.split(feed.scaled(feed.record.read(0, 3000)), cuts, axis=1)
    frames = np.concatenate([conversion.add(piece) for piece in pieces])
    assert np.array_equal(frames[: feed.length - feed.delay], feed.frames(feed.delay, feed.length))


@pytest.mark.parametrize("true_hz", [97, 360, 446.4, 500, 520])
def test_the_true_rate_is_measured_through_jitter_and_stalls(true_hz):
    pace = Pace(500, None)
    rows = np.zeros((round(20 * true_hz), 1))
    coming = arrivals(rows, true_hz, delay_s=lambda at_s: max(0, 0.4 - (at_s + 2) % 6))
    stretches = [stretch for arrival in coming for stretch in pace.add(arrival)]
    assert pace.rate_hz == pytest.approx(true_hz, rel=0.002)
    assert sum(stretch.lost for stretch in stretches) == 0


@pytest.mark.parametrize("counter", [CYTON, Counter(256, step=2), Counter(201, unsent=1)])
@pytest.mark.parametrize("lost", [2, 40, 201, 256, 700])
def test_lost_packets_are_counted_exactly_also_over_laps_of_the_counter(counter, lost):
    pace = Pace(250, counter)
    coming = arrivals(np.zeros((3000, 1)), 250, without(3000, 1000, lost), counter)
    stretches = [stretch for arrival in coming for stretch in pace.add(arrival)]
    assert [stretch.lost for stretch in stretches if stretch.lost] == [lost]


def test_a_slow_sketch_gives_true_times_and_says_so(monkeypatch):
    rows = np.rint(taken_at(440)[:, :1] / 0.8 + 2048)
    with_clock = np.column_stack([np.arange(len(rows)) * 2, rows, np.full(len(rows), 4095)])
    seen = hosted(monkeypatch, arrivals(with_clock, 440), 500)
    assert seen.session.lead_names == ("Abdomen_2",)
    assert "not true microvolts" in seen.session.scale
    assert Live(seen.session, Path()).unit == "a.u."
    assert any(" samples a second, against 500 as stated" in note for note in seen.notes)
    assert len(seen.frames) == pytest.approx(30 * 500, rel=0.002)
    seen.assert_unbroken()
    seen.assert_equal_to_host()
    assert_true_beats(seen, 12)


def test_a_sketch_that_changes_its_pace_is_followed(monkeypatch):
    slower = [arrival._replace(at_s=arrival.at_s + 10) for arrival in arrivals(taken_at(400), 400)]
    seen = hosted(monkeypatch, iter([*arrivals(taken_at(500)[:5000], 500), *slower]), 500)
    assert float(re.search(r"sends ([\d.]+)", seen.notes[-1])[1]) == pytest.approx(400, rel=0.02)
    late = [one.maternal_bpm for one in seen.all("readings") if one.t_s > 30]
    assert np.median(late) == pytest.approx(SIMULATION.maternal_bpm, rel=0.04)


REGULAR = Simulation(variability=0).frames(0, 45 * 500) / 20


def regular_at(times_s):
    return np.transpose([np.interp(500 * times_s, range(len(x)), x) for x in REGULAR.T])


def shown_share(seen, within=0.03):
    """The share of the time with a fetal rate. Every rate that is shown must be true."""
    readings = [one for one in seen.all("readings") if one.t_s > 10]
    fetal = [one.fetal_bpm for one in readings if one.fetal_bpm]
    maternal = [one.maternal_bpm for one in readings if one.maternal_bpm]
    assert fetal == pytest.approx([140] * len(fetal), rel=within)
    assert maternal == pytest.approx([80] * len(maternal), rel=within)
    seen.assert_unbroken()
    return len(fetal) / len(readings)


@pytest.mark.parametrize("true_hz", [230, 247, 260])
def test_a_cyton_whose_clock_is_off_gives_true_rates(monkeypatch, true_hz):
    coming = arrivals(regular_at(np.arange(0, 45, 1 / true_hz)), true_hz, counter=CYTON)
    seen = hosted(monkeypatch, coming, 250, CYTON, "uV")
    assert shown_share(seen, within=0.007) > 0.9
    assert any("against 250 as stated" in note for note in seen.notes)


@pytest.mark.parametrize("new_hz", [250, 450, 480, 600])
def test_a_step_in_a_sketchs_pace_gives_no_rate_and_then_the_true_one(monkeypatch, new_hz):
    before = arrivals(regular_at(np.arange(0, 20, 1 / 500)), 500)
    after = arrivals(regular_at(np.arange(20, 45, 1 / new_hz)), new_hz)
    coming = iter([*before, *(one._replace(at_s=one.at_s + 20) for one in after)])
    seen = hosted(monkeypatch, coming, 500, None, "uV")
    assert shown_share(seen) > 0.6
    assert any("pace is unsteady" in note for note in seen.notes)


@pytest.mark.parametrize("counter", [CYTON, None])
@pytest.mark.parametrize(
    ("lost_s", "every_s"), [(0.02, 0.3), (0.04, 1), (0.09, 5), (0.12, 0.5), (0.2, 0.86), (0.3, 3)]
)
def test_small_patches_of_loss_give_the_true_rate_or_none(monkeypatch, counter, lost_s, every_s):
    times_s, starts_s = np.arange(0, 45, 1 / 250), np.arange(12.0, 44, every_s)
    starts_s += np.random.default_rng(0).uniform(0, every_s / 2, len(starts_s))
    kept = np.abs(times_s[:, None] - starts_s).min(axis=1) > lost_s / 2
    seen = hosted(
        monkeypatch, arrivals(regular_at(times_s), 250, kept, counter), 250, counter, "uV"
    )
    if shown_share(seen, within=0.06) < 0.9:
        assert any("never arrived" in note or "No rate is shown" in note for note in seen.notes)


@pytest.mark.parametrize(
    ("lap", "rows"),
    [([0, *np.repeat(range(101, 201), 2)], 201), (list(np.repeat(range(100, 200), 2)), 200)],
    ids=["firmware 2", "firmware 3"],
)
def test_a_ganglions_lap_has_201_samples(monkeypatch, lap, rows):
    packets = np.array(lap * 40)
    pieces = ganglion_rows(packets[:333], -1), ganglion_rows(packets[333:], packets[332])
    taken = np.cumsum(np.diff(np.concatenate(pieces), prepend=pieces[0][0]) % 201)
    assert np.array_equal(
        taken, np.arange(len(packets)) // rows * 201 + np.arange(len(packets)) % rows
    )
    counter, kept = Counter(201, unsent=1), np.isin(np.arange(40 * 201), taken)
    coming = arrivals(regular_at(np.arange(len(kept)) / 200), 200, kept, counter)
    seen = hosted(monkeypatch, coming, 200, counter, "uV")
    assert shown_share(seen, within=0.007) > 0.9
    assert (seen.notes, seen.lost.sum()) == ([], 0)


def test_an_adcs_step_and_rails_give_true_microvolts_and_clipping(monkeypatch):
    counts = np.rint(taken_at(500)[:, :1] / 4.4 + 512)
    counts[5000:5100], counts[6000:6100] = 1023, 0
    scale = AdcScale(4.4, (0, 1023))
    seen = hosted(monkeypatch, arrivals(counts, 500), 500, unit="uV", adc=scale)
    clipped = np.abs(seen.frames[:, 0]) == SAMPLE_RAIL
    assert clipped.sum() == pytest.approx(200, abs=4)
    assert np.ptp(seen.frames[~clipped, 0]) / 20 == pytest.approx(
        np.ptp(MICROVOLTS[:, 0]), rel=0.05
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--board lines --rate 500 --step-uv nan", "positive number"),
        ("--board lines --rate 500 --rails 1023,0", "lowest and the highest"),
        ("--board lines --rate 500 --step-uv 4 --units mV", "Leave one out"),
        ("--port virtual --rails 0,1023", "are for --board lines"),
    ],
)
def test_a_wrong_scale_is_refused(options, words):
    assert words in error_of("live", *options.split())


@pytest.mark.parametrize("counter", [CYTON, None])
def test_a_pause_is_a_gap_of_its_true_length(monkeypatch, counter):
    rows = taken_at(250)
    coming = arrivals(rows, 250, without(len(rows), 2000, 600), counter)
    seen = hosted(monkeypatch, coming, 250, counter, "uV")
    assert seen.lost.sum() == pytest.approx(1200, abs=1 if counter else 12)
    assert seen.gaps == {"lost on the link"}
    assert any("never arrived" in note for note in seen.notes)
    seen.assert_unbroken()
    assert_true_beats(seen, 20)


def test_a_gap_of_an_hour_keeps_its_length_and_shows_no_rate(monkeypatch):
    coming = [
        arrival._replace(at_s=arrival.at_s + 3600, run=2) if arrival.at_s > 1e9 + 15 else arrival
        for arrival in arrivals(taken_at(250), 250, counter=CYTON)
    ]
    seen = hosted(monkeypatch, iter(coming), 250, CYTON, "uV")
    assert seen.lost.sum() / 500 == pytest.approx(3600, abs=0.25)
    assert not any(one.fetal_bpm for one in seen.all("readings") if 15.5 < one.t_s < 3615)
    seen.assert_unbroken()


def test_electrodes_that_are_off_give_no_rate_and_keep_the_time(monkeypatch):
    rows = taken_at(500)[:, :1]
    rows[8000:] = np.inf
    kept = (np.arange(len(rows)) < 8000) | (np.arange(len(rows)) % 5 == 4)  # "!" has its own pace
    seen = hosted(monkeypatch, arrivals(rows, 500, kept), 500)
    assert len(seen.frames) == pytest.approx(len(rows), rel=0.003)
    assert (seen.frames[8100:] == SAMPLE_RAIL).all()
    assert seen.updates[-1].electrodes == ("off",)
    assert not any(one.fetal_bpm for one in seen.all("readings") if one.t_s > 19)


def test_electrodes_that_are_attached_late_get_their_scale_then(monkeypatch):
    rows = taken_at(500)[:, :1] * 7
    rows[:2500] = 0
    seen = hosted(monkeypatch, arrivals(rows, 500), 500)
    assert "No abdominal input carries a signal yet" in seen.notes[0]
    assert_true_beats(seen, 18)


@pytest.mark.parametrize(
    ("choice", "names"),
    [
        ({}, "Abdomen_2 Abdomen_4 Abdomen_5"),
        ({"chest": [5]}, "Abdomen_2 Abdomen_4 Chest_5"),
        ({"abdominal": [4, 1]}, "Abdomen_4 Abdomen_1"),
    ],
)
def test_the_live_inputs_serve_unless_others_are_named(monkeypatch, choice, names):
    rows = np.zeros((1500, 6))
    rows[:, [1, 3, 4]], rows[:, 2] = taken_at(250)[:1500, :3], np.inf
    seen = hosted(monkeypatch, arrivals(rows, 250, counter=CYTON), 250, CYTON, "uV", **choice)
    assert seen.session.lead_names == tuple(names.split())
    column = int(seen.session.lead_names[0][-1]) - 1
    assert np.abs(seen.frames[::2, 0][:1400] / 20 - rows[:1400, column]).max() < 0.1


def test_of_many_live_inputs_the_five_with_the_fetus_serve(monkeypatch):
    rows = np.random.default_rng(0).normal(0, 10, (3000, 8))
    rows[:, 4:] = taken_at(250)[:3000]
    seen = hosted(monkeypatch, arrivals(rows, 250, counter=CYTON), 250, CYTON, "uV")
    assert seen.session.lead_names[1:] == tuple(f"Abdomen_{number}" for number in (5, 6, 7, 8))


def test_a_sketch_that_is_too_slow_or_lacks_an_input_is_refused(monkeypatch):
    with pytest.raises(DeviceError, match="sends 50 samples a second"):
        hosted(monkeypatch, arrivals(taken_at(50), 50), 500)
    with pytest.raises(SettingsError, match="from 1 to 4, not 5"):
        hosted(monkeypatch, arrivals(taken_at(500), 500), 500, abdominal=[5])
