from dataclasses import replace

import numpy as np
import pytest

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.read import read_record
from fetalbeat.records.record import Lead, Role, in_memory
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import SAMPLE_MISSING, SAMPLE_RAIL, Canceller

RATES_HZ = [125, 250, 360, 500, 512, 999.987, 1000, 2048]


def record_of(samples, rate_hz, chest=0, microvolts_per_unit=1.0):
    samples = np.asarray(samples, float).reshape(len(samples), -1)
    roles = [Role.ABDOMINAL] * (samples.shape[1] - chest) + [Role.CHEST] * chest
    leads = tuple(
        Lead(f"L{n + 1}", role, "uV", microvolts_per_unit) for n, role in enumerate(roles)
    )
    return in_memory("test", samples, rate_hz, leads)


def frames_of(record, **options):
    return np.concatenate(list(Feed(record).blocks(**options)))


def times_of(feed):
    return np.array([feed.signal_time_s(frame) for frame in range(feed.length)])


def tone_uv(times_s, hertz):
    return 150_000 + 1000 * np.sin(2 * np.pi * hertz * times_s)


def damaged_noise(rate_hz):
    rng = np.random.default_rng(1)
    samples = rng.normal(0, 50, (int(3 * rate_hz), 2))
    samples[rng.random(samples.shape) < 0.05] = np.nan
    samples[rng.random(samples.shape) < 0.01] = 1e6
    samples[int(rate_hz) : int(1.1 * rate_hz)] = np.nan
    return samples


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_tone_on_an_offset_keeps_its_size_and_time(rate_hz):
    record = record_of(tone_uv(np.arange(int(4 * rate_hz)) / rate_hz, 23), rate_hz)
    feed = Feed(record)
    error_uv = frames_of(record)[:, 0] / 20 - tone_uv(times_of(feed), 23)
    assert feed.length == int(record.duration_s * 500)
    assert np.abs(error_uv[60:]).max() < 2


@pytest.mark.parametrize("hertz", [390, 420, 470])
def test_nothing_folds_into_the_band(hertz):
    frames = frames_of(record_of(tone_uv(np.arange(4000) / 1000, hertz), 1000))
    assert np.abs(frames[60:] / 20 - 150_000).max() < 2


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_block_size_and_starting_place_change_nothing(rate_hz):
    record = record_of(damaged_noise(rate_hz), rate_hz)
    whole = frames_of(record)
    assert np.array_equal(frames_of(record, size=7), whole)
    assert np.array_equal(frames_of(record, start=613), whole[613:])


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_cut_changes_no_frame(rate_hz):
    samples = damaged_noise(rate_hz)
    whole = frames_of(record_of(samples, rate_hz))
    for cut in range(len(samples) - 30, len(samples)):
        frames = frames_of(record_of(samples[:cut], rate_hz))
        assert np.array_equal(frames, whole[: len(frames)])


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_blocks_with_and_without_a_break_are_weighed_alike(rate_hz):
    samples = np.random.default_rng(4).normal(0, 50_000, (int(3 * rate_hz), 2))
    clean = frames_of(record_of(samples, rate_hz), size=333)
    samples[0] = np.inf
    assert np.array_equal(frames_of(record_of(samples, rate_hz))[60:], clean[60:])


def test_a_boards_recording_passes_exactly():
    counts = np.random.default_rng(2).integers(-SAMPLE_RAIL, SAMPLE_RAIL, (1500, 3))
    counts[:, 1] = SAMPLE_RAIL
    counts[10, 0], counts[20, 0], counts[500:700] = SAMPLE_MISSING, -SAMPLE_RAIL, SAMPLE_MISSING
    record = record_of(np.where(counts == SAMPLE_MISSING, np.nan, counts * 0.05), 500, chest=1)
    assert Feed(record).delay == 0
    assert np.array_equal(frames_of(record), counts)


@pytest.mark.parametrize("rate_hz", [250, 1000, 2048])
@pytest.mark.parametrize(("value", "code"), [(np.nan, SAMPLE_MISSING), (np.inf, SAMPLE_RAIL)])
def test_a_break_keeps_its_length_and_does_not_ring(rate_hz, value, code):
    record = record_of(np.repeat([150_000, value, value, -150_000], rate_hz), rate_hz)
    frames, delay = frames_of(record)[:, 0], Feed(record).delay
    expected = np.repeat([3_000_000, code, -3_000_000], [500 + delay, 1000, 500 - delay])
    assert np.array_equal(frames, expected)


def test_the_lost_tip_of_a_beat_is_bridged_and_counted():
    beat = 500 * np.exp(-(((np.arange(3000) - 1500) / 12) ** 2))
    damaged = beat.copy()
    damaged[1499:1502] = np.nan
    feed = Feed(record_of(damaged, 1000))
    frames = np.concatenate(list(feed.blocks(size=5)))
    assert np.abs(frames - frames_of(record_of(beat, 1000))).max() <= 20
    assert feed.invalid_samples == 3


def test_an_offset_beyond_the_rails_is_removed():
    wave = 100 * np.sin(np.arange(2000))
    frames = frames_of(record_of(1_650_000 + wave, 500))
    assert np.abs(frames[:, 0] / 20 - wave).max() < 2


@pytest.mark.parametrize("unit", [1e-6, 1, 4096])
def test_leads_without_units_are_scaled_to_fit(unit):
    samples = Simulation(chest=2).record(12).read()
    samples[:, 0] = 0
    record = record_of((samples + 1e6) * unit, 500, chest=2, microvolts_per_unit=None)
    frames_uv = frames_of(record) / 20
    assert 100 < np.median(np.abs(frames_uv[:, 1:4]).max(axis=0)) < 250
    assert 700 < np.median(np.abs(frames_uv[:, 4:]).max(axis=0)) < 2000
    assert all("`units`" in note for note in Feed(record).notes)
    assert np.array_equal(frames_of(replace(record, length=5000)) / 20, frames_uv[:5000])


def test_a_dead_start_does_not_set_the_scale():
    samples = Simulation().record(25).read() * 1e-6
    samples[:5000] = np.nan
    assert 100 < np.abs(frames_of(record_of(samples, 500, 0, None))[5000:]).max() / 20 < 400


def test_units_that_cannot_be_right_are_pointed_out():
    samples = Simulation().record(10).read()
    assert not Feed(record_of(samples, 500)).notes
    for wrong in (1e-3, 1e3):
        assert "not like an ECG" in Feed(record_of(samples, 500, 0, wrong)).notes[0]


def test_of_many_leads_those_with_a_fetus_are_chosen():
    fetal = Simulation(abdominal=5, chest=3, fetal_uv=40).record(10).read()
    empty = Simulation(abdominal=3, fetal_bpm=None).record(10).read()
    noise = np.random.default_rng(3).normal(0, 300, (5000, 1))
    feed = Feed(record_of(np.hstack([empty, 0 * noise, noise, fetal, noise]), 500, chest=4))
    assert (feed.abdominal, feed.chest) == ([5, 6, 7, 8, 9], [10, 11, 12])
    assert "L6, L7, L8, L9, L10" in feed.notes[0]


@pytest.mark.parametrize("scale", [1, None])
def test_railed_inputs_are_not_chosen_for_a_row_of_zeros(scale):
    live = Simulation().record(12).read() + 30_000
    samples = np.hstack([np.full((len(live), 4), 187_500.0), live])
    samples[123] = 0
    feed = Feed(record_of(samples, 500, 0, scale))
    assert feed.abdominal == [4, 5, 6, 7]
    assert "flat or at a rail: L1, L2, L3, L4." in feed.notes[0]


@pytest.mark.parametrize("noise_uv", [0, 300])
def test_leads_that_are_put_on_late_are_chosen(noise_uv):
    fetal = Simulation(abdominal=5, fetal_uv=40).record(30).read()
    fetal[:5000] = np.random.default_rng(0).normal(0, noise_uv, (5000, 5))
    empty = Simulation(abdominal=3, fetal_bpm=None).record(30).read()
    feed = Feed(record_of(np.hstack([fetal, empty]), 500))
    assert feed.abdominal == [0, 1, 2, 3, 4]
    assert "the 10 s from 10 s" in feed.notes[0]


def test_a_scalp_lead_with_no_name_is_pointed_out(data):
    samples = read_record(data / "adfecgdb/r08.edf", duration_s=10).read()
    (note,) = Feed(record_of(samples, 1000)).notes
    assert "L1 has narrow beats" in note and "`abdominal` 2,3,4,5" in note
    assert not Feed(record_of(samples[:, 1:], 1000)).notes


def test_the_mothers_p_waves_do_not_pass_for_a_fetus(data):
    record = read_record(data / "ninfea/12")
    samples = record.read()[:, :24] * record.leads[0].microvolts_per_unit
    fetus = Simulation(abdominal=1, maternal_uv=0, noise_uv=0, fetal_uv=10, rate_hz=2048)
    samples[:, [0, 3, 6, 10, 17]] += fetus.samples(0, len(samples)) * [1, -1, 1, -1, 1]
    assert Feed(record_of(samples, 2048)).abdominal == [0, 3, 6, 10, 17]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate_hz", [100, 2048])
@pytest.mark.parametrize("value", [0, np.nan])
def test_leads_are_chosen_even_with_almost_nothing_in_them(rate_hz, value):
    samples = np.full((2 * rate_hz, 7), value, float)
    assert len(Feed(record_of(samples, rate_hz)).abdominal) == 5
    samples[5:8, 2] = 0, 100, 0
    assert len(Feed(record_of(samples, rate_hz)).abdominal) == 5


def test_the_scalp_lead_never_reaches_the_pipeline():
    leads = (Lead("Direct", Role.SCALP, "uV", 1.0), Lead("Abdomen", Role.ABDOMINAL, "uV", 1.0))
    frames = frames_of(in_memory("test", np.tile([7.0, 3.0], (2000, 1)), 500, leads))
    assert np.array_equal(frames, np.full((2000, 1), 60))


def test_what_cannot_be_analysed_is_refused():
    with pytest.raises(RecordError, match="too short"):
        Feed(record_of(np.zeros(400), 500))
    with pytest.raises(RecordError, match="`abdominal`"):
        Feed(record_of(np.zeros(4000), 500, chest=1))


def test_settings_must_suit_the_leads():
    samples = np.zeros((2000, 2))
    plain, with_chest = Feed(record_of(samples, 500)), Feed(record_of(samples, 500, chest=1))
    assert with_chest.settings(rule="lms").canceller is Canceller.REFERENCE
    with pytest.raises(SettingsError, match="`chest`"):
        plain.settings("reference")
    with pytest.raises(SettingsError, match="`rule`"):
        with_chest.settings("template", rule="lms")
    with pytest.raises(SettingsError, match="tracker, pan-tompkins"):
        plain.settings(detector="best")
