from collections import defaultdict

import numpy as np
import pytest
from fetalbeat._native import ffi, lib
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from evaluation.scenes import grafts, synthetic
from fetalbeat import read_record
from fetalbeat.errors import SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.model.pipeline import Pipeline as Model
from fetalbeat.results.score import match_beats
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import (
    SAMPLE_MISSING,
    SAMPLE_RAIL,
    Canceller,
    Detector,
    Rule,
    Settings,
    Status,
)
from tests.support import signals
from tests.support.equality import assert_same_bits

CHAINS = [
    Settings(2),
    Settings(2, 1, Canceller.REFERENCE),
    Settings(2, 0, Canceller.TEMPLATE, Detector.PAN_TOMPKINS),
    *(Settings(2, 1, Canceller.REFERENCE, Detector.PAN_TOMPKINS, rule) for rule in Rule),
]


def outputs(engine, frames, blocks=(slice(None),)):
    """Every stage, then the beats and readings, by name."""
    found = defaultdict(list)
    for output in [*(engine.process(frames[block]) for block in blocks), engine.flush()]:
        for name, stage in output.stages.items():
            found[name] += [[stage.first_tick + n, *row] for n, row in enumerate(stage.values)]
        for name in ("maternal_beats", "fetal_beats", "after_hidden", "readings"):
            found[name] += getattr(output, name)
    return found


def pregnancy(settings, seconds):
    simulation = Simulation(abdominal=settings.abdominal, chest=settings.chest, fetal_uv=50)
    return simulation.frames(0, seconds * 500)


@pytest.mark.parametrize("settings", CHAINS)
def test_c_and_model_agree_across_the_wrap(settings):
    frames, first = pregnancy(settings, 9), 2**32 - 2001
    c = outputs(Pipeline(settings, first, trace=True), frames)
    assert_same_bits(c, outputs(Model(settings, first, trace=True), frames))
    assert c["fetal_beats"][0] < 2**32 < c["fetal_beats"][-1]


@hypothesis_settings(max_examples=12)
@given(st.sampled_from(CHAINS), signals.leads(3600, 3, bits=24), signals.blocks(3600))
def test_c_and_model_agree_on_any_input(settings, frames, blocks):
    frames = frames[:, : settings.leads]
    c = outputs(Pipeline(settings, trace=True), frames, blocks)
    assert_same_bits(c, outputs(Model(settings, trace=True), frames))


@pytest.mark.parametrize(
    "name", ["cinc2013/a16", "cinc2013/a29", "daisy/foetal_ecg.dat", "mitdb/105", "nstdb/em"]
)
def test_c_and_model_agree_on_a_record(data, name):
    feed = Feed(read_record(data / name, duration_s=None if "daisy" in name else 30))
    frames, settings = feed.frames(0, feed.length), feed.settings()
    c = outputs(Pipeline(settings, trace=True), frames)
    assert_same_bits(c, outputs(Model(settings, trace=True), frames))
    assert len(c["residue"]) == len(c["conditioned"]) == len(frames) // 2


def test_c_and_model_agree_while_the_mother_is_lost_and_learned_again():
    settings = Settings(3)
    frames = Simulation(abdominal=3, mains_uv=300, mains_hz=49.2).frames(0, 40 * 500)
    frames[4500:7500] = SAMPLE_MISSING
    frames[12000:] = -3 * frames[12000:, ::-1]
    c = outputs(Pipeline(settings, trace=True), frames)
    assert_same_bits(c, outputs(Model(settings, trace=True), frames))
    shown = [c["readings"][4 * t_s - 1].fetal_bpm is not None for t_s in (8, 14, 24, 40)]
    assert shown == [True, False, True, True]


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    "scene",
    [
        lambda: synthetic.as_record(synthetic.with_a_heart_that_stops(608)[0][25 * 500 : 55 * 500]),
        lambda: grafts.graft("cinc2013/a07", grafts.RHYTHMS["dropped, 1 in 6"]).record(),
        lambda: grafts.graft("cinc2013/a19", grafts.RHYTHMS["bigeminy"], size=5).record([0, 1]),
        lambda: grafts.recorded("cinc2013/a41").record([0]),
    ],
    ids=["a heart stops", "weak, with pauses", "larger than the mother", "either's heart"],
)
def test_c_and_model_agree_in_a_hard_scene(scene):
    feed = Feed(scene())
    frames, settings = feed.frames(0, 30 * 500), feed.settings()
    assert_same_bits(outputs(Pipeline(settings), frames), outputs(Model(settings), frames))


def test_a_long_block_is_traced_as_short_ones_are():
    frames = pregnancy(CHAINS[0], 50)
    short = [slice(start, start + 1001) for start in range(0, len(frames), 1001)]
    assert_same_bits(
        outputs(Pipeline(CHAINS[0], trace=True), frames),
        outputs(Pipeline(CHAINS[0], trace=True), frames, short),
    )


@pytest.mark.parametrize("detector", Detector)
def test_both_hearts_are_timed_at_their_r_peaks(detector):
    simulation = Simulation(fetal_uv=60)
    found = outputs(Pipeline(Settings(4, detector=detector)), simulation.frames(0, 30 * 500))
    for heart, true_s in (
        ("fetal", simulation.fetal_beats_s),
        ("maternal", simulation.maternal_beats_s),
    ):
        match = match_beats(np.array(found[f"{heart}_beats"]) / 500, true_s(30))
        assert match.f1 > 97
        assert match.timing_error_ms < (8 if detector is Detector.TRACKER else 20)


def test_the_classic_chain_does_not_count_a_large_fetus_as_the_mother(data):
    feed = Feed(read_record(data / "adfecgdb/r01.edf", duration_s=30))
    found = outputs(Pipeline(feed.settings(detector="pan-tompkins")), feed.frames(0, feed.length))
    assert 60 * 500 / np.median(np.diff(found["maternal_beats"])) == pytest.approx(84, abs=4)


@pytest.mark.parametrize("settings", [chain for chain in CHAINS if chain.rule is not Rule.LEAKY])
def test_both_rates_are_found_on_an_offset(settings):
    readings = outputs(Pipeline(settings), pregnancy(settings, 200) + 3_000_000)["readings"]
    assert [reading.t_s for reading in readings] == [n / 4 for n in range(1, 801)]
    assert np.median([r.fetal_bpm or 0 for r in readings]) == pytest.approx(140, abs=3)
    assert np.median([r.maternal_bpm or 0 for r in readings]) == pytest.approx(80, abs=3)


@pytest.mark.parametrize(
    ("sample", "status"),
    [(0, Status.NO_SIGNAL), (SAMPLE_MISSING, Status.NO_SIGNAL), (SAMPLE_RAIL, Status.LEAD_OFF)],
)
def test_a_lost_signal_clears_the_rate(sample, status):
    frames = pregnancy(CHAINS[0], 20)
    frames[-400:] = sample
    last = outputs(Pipeline(CHAINS[0]), frames)["readings"][-1]
    assert (last.fetal_bpm, last.status) == (None, status)


@pytest.mark.parametrize("engine", [Pipeline, Model])
def test_bad_settings_and_frames_are_refused(engine):
    with pytest.raises(SettingsError, match="1 to 3 chest"):
        engine(Settings(2, 0, Canceller.REFERENCE, Detector.PAN_TOMPKINS))
    with pytest.raises(SettingsError, match="2 columns"):
        engine(CHAINS[0]).process(np.zeros((5, 3), np.int32))


@pytest.mark.parametrize("polled", [True, False])
def test_events_that_find_no_room_are_counted(polled):
    frames = np.ascontiguousarray(pregnancy(CHAINS[0], 30), np.int32)
    expected = Pipeline(CHAINS[0]).process(frames)
    state, event, taken = ffi.new("fb_pipeline *"), ffi.new("fb_event *"), 0
    lib.fb_pipeline_init(state, ffi.new("fb_settings *", [2]), 0)
    for frame in frames.tolist():
        lib.fb_pipeline_push(state, frame)
        while polled and lib.fb_pipeline_poll(state, event):
            taken += 1
    while lib.fb_pipeline_poll(state, event):
        taken += 1
    total = len(expected.fetal_beats + expected.maternal_beats + expected.readings)
    assert taken == (total if polled else lib.FB_PIPELINE_EVENTS)
    assert state.dropped_events == total - taken
