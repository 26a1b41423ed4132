"""A recording holds what the session saw, however the session ends."""

import subprocess
import sys
from itertools import takewhile

import numpy as np
import pytest

from fetalbeat import analyze, read_record
from fetalbeat.errors import RecordError
from fetalbeat.live.opening import open_board
from fetalbeat.live.recorder import Recorder
from fetalbeat.live.update import LinkState, Update
from fetalbeat.report.record_chart import event_marks
from fetalbeat.stream import SAMPLE_MISSING, Output
from tests.support.bdf import ramp, read_strictly
from tests.support.boards import FakeClock
from tests.support.cli import error_of

RECORDING = """
import sys
from fetalbeat.live.opening import open_board
from fetalbeat.live.recorder import Recorder
with open_board("virtual", speed=10) as session, Recorder(sys.argv[1], session) as recorder:
    for update in session:
        print(update.start + len(update.frames), flush=True)
        recorder.write(update)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "session.bdf"


@pytest.fixture
def session(monkeypatch):
    FakeClock(monkeypatch)
    with open_board("virtual") as session:
        yield session


def lost(start, count, reason):
    return Update(start, np.full((count, 4), SAMPLE_MISSING, np.int32), Output(), gap=reason)


def test_analyze_finds_the_sessions_beats_in_its_recording(path, session):
    updates = list(takewhile(lambda update: update.start < 30 * 500, session))
    with Recorder(path, session) as recorder:
        for update in updates:
            recorder.write(update)

    frames = np.concatenate([update.frames for update in updates])
    beats_s = [beat / 500 for update in updates for beat in update.output.fetal_beats]
    counts, annotations = read_strictly(path)
    np.testing.assert_array_equal(counts[: len(frames)], frames)
    assert len(beats_s) > 40
    assert [onset for onset, _, text in annotations if text == "fetal beat"] == beats_s
    hidden_s = [beat / 500 for update in updates for beat in update.output.after_hidden]
    assert [onset for onset, _, text in annotations if text == "after hidden"] == hidden_s != []
    assert analyze(read_record(path)).fetal_beats_s[: len(beats_s)] == beats_s


def test_a_recording_begun_late_has_its_own_clock_with_gaps_and_marks(path, session):
    with Recorder(path, session) as recorder:
        recorder.write(Update(5000, ramp(0, 300, 4), Output([4990, 5100], [5200])))
        recorder.mark(" kick ")
        recorder.write(lost(5300, 400, "unplugged"))
        recorder.write(lost(5700, 200, "unplugged"))
        recorder.write(Update(5900, ramp(0, 100, 4), Output()))
        recorder.write(lost(6000, 50, "board silent"))
        assert recorder.duration_s == 2.1

    assert read_strictly(path)[1] == [
        (0.2, 0, "fetal beat"),
        (0.4, 0, "maternal beat"),
        (0.6, 0, "event: kick"),
        (0.6, 1.2, "gap: unplugged"),
        (2.0, 0.1, "gap: board silent"),
        (2.1, 0, "recording ends"),
    ]


def test_only_bdf_is_offered(tmp_path, session):
    with pytest.raises(RecordError, match=r"End it in \.bdf"):
        Recorder(tmp_path / "session.edf", session)
    assert not list(tmp_path.iterdir())


def assert_at_most_two_seconds_lost(path, frames_seen):
    counts = read_strictly(path)[0]
    assert frames_seen >= 5 * 500
    assert frames_seen - len(counts) <= 2 * 500
    assert not (counts == SAMPLE_MISSING).any()
    assert read_record(path).length == len(counts)


def test_a_killed_session_loses_at_most_two_seconds(path):
    command = [sys.executable, "-c", RECORDING, path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        seen = next(line for line in process.stdout if int(line) > 5.7 * 500)
        process.kill()
        seen = [seen, *process.stdout][-1]
    assert_at_most_two_seconds_lost(path, int(seen))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_session_whose_file_cannot_grow_loses_at_most_two_seconds(path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    command = [sys.executable, "-B", "-c", limit + RECORDING, path]
    outcome = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert "It keeps the first 6 s" in outcome.stderr
    assert_at_most_two_seconds_lost(path, int(outcome.stdout.split()[-1]))


def test_a_recording_that_is_being_written_is_not_replaced(path, session):
    with Recorder(path, session) as recorder:
        recorder.write(Update(0, np.zeros((1200, 4), np.int32), Output()))
        assert "still being recorded" in error_of(
            "live", "--port=virtual", "--record", path, "--overwrite"
        )
    assert read_record(path).length == 1200
    Recorder(path, session, overwrite=True).close()


def test_a_mark_in_an_outage_keeps_its_time_even_if_the_link_stays_down(path, session):
    with Recorder(path, session) as recorder:
        recorder.write(Update(0, np.zeros((1000, 4), np.int32), Output()))
        recorder.write(Update(1000, np.zeros((0, 4), np.int32), Output(), LinkState.UNPLUGGED))
        recorder._heard_at -= 30
        recorder.mark("kick")
    ((t_s, text),) = event_marks(read_record(path))
    assert (t_s, text) == (pytest.approx(32, abs=1), "kick")
