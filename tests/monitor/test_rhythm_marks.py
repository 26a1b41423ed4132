import pytest

from fetalbeat.monitor.rate_history import History
from fetalbeat.monitor.rhythm_marks import marks_between, recent_marks
from fetalbeat.stream import Output
from tests.support.monitor import beat_frames


def history_of(frames, after_hidden=()):
    history = History(leads=2, span_s=600)
    history.add(Output(fetal_beats=frames, after_hidden=list(after_hidden)))
    return history


def test_a_stretch_has_the_marks_that_the_whole_has_there():
    history = history_of(beat_frames(600, early=(250, 300, 350), dropped=(100,)))
    assert marks_between(history, 0, 240) == ([99.88, 119.88, 139.88], [40], [])
    assert marks_between(history, 119.8, 120) == ([119.88], [], [])


def test_a_hidden_beat_is_no_pause():
    history = history_of(beat_frames(200, dropped=(100,)), after_hidden=[200 * 101])
    assert marks_between(history, 0, 80) == ([], [], [])


def test_the_start_of_a_faster_rate_is_never_marked():
    frames = [*beat_frames(50), *range(49 * 200 + 111, 12_000, 111)]
    for count in range(len(frames)):
        assert marks_between(history_of(frames[:count]), 0, 60) == ([], [], [])


@pytest.mark.parametrize(("now_s", "irregular"), [(47, False), (52, True), (75, True), (80, False)])
def test_a_record_is_irregular_when_a_live_run_would_have_been(now_s, irregular):
    history = history_of(beat_frames(300, early=(100, 110, 120)))
    assert bool(recent_marks(history, now_s).irregular_spans_s) == irregular
