"""What a record and a board give the page, without a browser."""

import errno
import json
import threading
from dataclasses import replace

import numpy as np
import pytest

from fetalbeat import analyze, open_board
from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.formats.edf.bdf_writer import BdfWriter
from fetalbeat.monitor.board_source import Live
from fetalbeat.monitor.page_frame import compose
from fetalbeat.monitor.rate_history import AFTER_HIDDEN
from fetalbeat.monitor.record_source import Playback
from fetalbeat.simulation.pregnancy import Loose
from tests.support.boards import FakeClock
from tests.support.monitor import STEADY, playback_of, running, until


def test_a_record_shows_the_readings_of_analyze_wherever_one_scrolls():
    record = replace(STEADY, variability=0.03, rate_hz=1000).record(200)
    result = analyze(record)
    with running(playback_of(record)) as playback:
        until(lambda: playback.history.newest_s == 200)
        for t_s in (190, 30, 120.25):
            playback.command("seek", t_s)
            assert playback.moment().reading == result.readings[round(4 * t_s) - 1]
            until(lambda: None not in compose(playback, {})["waves"]["lower"]["values"])
            average = compose(playback, {})["average"]
            peak_s = average["first_s"] + average["step_s"] * np.abs(average["values"]).argmax()
            assert abs(peak_s) <= 0.02


def test_every_stage_is_offered_and_drawn_to_the_end_of_a_record():
    with running(playback_of(STEADY.record(20), at_s=20)) as playback:
        until(lambda: playback.signals.next_frame == 20 * 500)
        keys = [signal["value"] for signal in compose(playback, {})["signals"]]
        waves = [compose(playback, {"upper": key})["waves"]["upper"] for key in keys]
    assert {"evidence:0", "fetal_integral:0", "maternal_band:0", "residue:3"} <= set(keys)
    for wave in waves:
        last = round((19.7 - wave["first_s"]) / wave["step_s"])
        assert None not in wave["values"][:last], wave["signal"]


def test_a_chosen_signal_outlasts_a_switch_of_method():
    playback = playback_of(replace(STEADY, chest=1).record(20))
    playback.command("canceller", "reference")
    waves = compose(playback, {"lower": "residue:2"})["waves"]
    assert (waves["upper"]["signal"], waves["lower"]["signal"]) == ("conditioned:0", "residue:2")


def test_with_only_a_chest_lead_left_there_is_no_fetal_ecg():
    record = replace(STEADY, abdominal=1, chest=1, loose=(Loose(1, 20, 60),)).record(60)
    with running(playback_of(record, at_s=50)) as playback:
        until(lambda: playback.signals.next_frame >= 55 * 500)
        waves = compose(playback, {"upper": "conditioned:1"})["waves"]
    assert None not in waves["upper"]["values"]
    assert set(waves["lower"]["values"]) == {None}


@pytest.fixture
def session(monkeypatch):
    FakeClock(monkeypatch)
    with open_board("virtual", simulation=STEADY, speed=100) as session:
        yield session


def test_a_frame_is_no_larger_for_a_longer_session(session, tmp_path, monkeypatch):
    monkeypatch.setattr("fetalbeat.monitor.board_source.HISTORY_S", 60)
    live = Live(session, tmp_path, duration_s=100)
    live.run(threading.Event())
    frame = compose(live, {"from_s": "0", "to_s": "1e9"})
    assert frame["now_s"] - frame["oldest_s"] == pytest.approx(60, abs=0.5)
    assert len(live.history.beats_s("fetal")) == pytest.approx(140, abs=8)
    assert len(json.dumps(frame, allow_nan=False)) < 60_000


def test_a_board_brings_its_hidden_beats_and_uterine_activity(monkeypatch, tmp_path):
    FakeClock(monkeypatch)
    loose = tuple(Loose(lead, 12, 14) for lead in range(1, 5))
    simulation = replace(STEADY, loose=loose, contractions=((35, 65),))
    with open_board("virtual", simulation=simulation, speed=100) as session:
        live = Live(session, tmp_path, duration_s=80)
        live.run(threading.Event())
    beats_s = np.array(live.history.beats_s("fetal"))
    assert beats_s[0] < 12 and beats_s[beats_s > 13][0] in live.history.beats_s(AFTER_HIDDEN)
    trend = compose(live, {"from_s": "0", "to_s": "80"})["trend"]
    assert trend["rhythm"]["pauses_s"] == []
    assert np.nanargmax(np.array(trend["uterine"], float)) / 4 == pytest.approx(50, abs=7)


def test_a_full_disk_ends_the_recording_and_not_the_monitor(session, tmp_path, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    live = Live(session, tmp_path, duration_s=30)
    live.command("record", True)
    monkeypatch.setattr(BdfWriter, "_write_at", no_room)
    live.run(threading.Event())
    frame = compose(live, {})
    assert (frame["recording"], frame["reading"]["t_s"]) == (None, pytest.approx(32, abs=2))
    assert "no space left on device" in frame["failure"]


def test_no_recording_replaces_another(session, tmp_path):
    live = Live(session, tmp_path)
    for wanted in (True, True, False) * 3:
        live.command("record", wanted)
    assert len(list(tmp_path.iterdir())) == 3


def test_a_folder_that_is_gone_is_named(session, tmp_path):
    with pytest.raises(RecordError, match="cannot record to"):
        Live(session, tmp_path / "gone").command("record", True)


def test_a_record_can_be_shown_in_hindsight():
    feed = Feed(STEADY.record(40))
    with running(playback := Playback(feed, feed.settings(), hindsight=True)):
        until(lambda: playback.history.newest_s == 40)
    expected = analyze(feed.record, hindsight=True)
    assert playback.history.beats_s("fetal") == expected.fetal_beats_s
    assert compose(playback, {})["playback"]["hindsight"]
    with pytest.raises(SettingsError):
        playback.command("detector", "pan-tompkins")
