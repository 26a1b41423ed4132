import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evaluation.scenes.traces import beats_of, patterned
from fetalbeat import read_record
from fetalbeat.ctg.rhythm import SETTLED_BEATS, describe_rhythm
from fetalbeat.formats.wfdb.beats import read_reference

STEADY = [1] * 10


def beats_with(*shares):
    return np.cumsum([0, *STEADY, *shares, *STEADY]) * 0.4


@pytest.mark.parametrize(
    ("shares", "early", "paused"),
    [
        ((1, 1, 1, 1, 1, 1, 0.65, 1.25), [6], []),
        ((1, 1, 1, 0.8, 1), [3], []),
        ((1, 0.65, 1.25), [1], []),
        ((0.68, 1.3), [0], []),
        ((0.9, 1.1), [0], []),
        ((1, 1, 1, 1, 0.65, 0.65, 1.3), [4, 5], []),
        ((1, 1, 1, 1, 1, 0.5, 0.5), [5], []),
        ((1, 1, 1, 1, 1, 1.8), [], [5]),
        ((1, 1, 1.8), [], [2]),
        ((1, 1, 1, 1, 1, 1, 1.8, 1, 1.8), [], [6, 8]),
    ],
)
def test_each_beat_out_of_time_is_marked(shares, early, paused):
    rhythm = describe_rhythm(patterned(shares, 60, jitter_s=0.002), [])
    inner = slice(SETTLED_BEATS, -SETTLED_BEATS)
    place = np.arange(len(rhythm.intervals_s))[inner] % len(shares)
    assert (rhythm.premature[inner] == np.isin(place, early)).all()
    assert (rhythm.pause[inner] == np.isin(place, paused)).all()
    assert not np.isnan(rhythm.intervals_s).any()
    ((start_s, stop_s),) = rhythm.irregular_spans_s
    assert start_s < 4 and stop_s > 55


@pytest.mark.parametrize(
    "bpm",
    [
        42,
        350,
        lambda t: np.interp(t, [20, 23, 40, 46], [145, 70, 70, 145]),
        lambda t: np.where(t < 30, 140, 280),
        lambda t: np.where(t < 30, 140, 70),
    ],
)
@pytest.mark.parametrize("hidden", [[], None])
def test_a_new_rate_is_no_irregular_rhythm(bpm, hidden):
    rhythm = describe_rhythm(beats_of(bpm, 60), hidden)
    assert rhythm.regular.all() and not rhythm.irregular.any()


def test_a_long_interval_is_a_pause_only_if_it_was_seen_to_be_empty():
    beats = beats_with(2, *STEADY, 20)
    assert describe_rhythm(beats, []).pauses_s == pytest.approx([4.4, 12.8])
    for hidden in (beats[[11, 22]], None):
        rhythm = describe_rhythm(beats, hidden)
        assert rhythm.pauses_s == []
        assert np.flatnonzero(np.isnan(rhythm.intervals_s)).tolist() == [10, 21]


def test_hidden_beats_do_not_make_their_neighbours_premature():
    beats = beats_with(*[2, 1] * 10)
    assert describe_rhythm(beats, beats[11:31:2]).premature_beats_s == []


def test_a_few_beats_between_gaps_are_not_judged_by_the_rate_beyond():
    beats = beats_with(50, 0.7, 0.7, 50)
    assert describe_rhythm(beats, beats[[11, 14]]).premature_beats_s == []


def test_the_beat_after_a_late_one_is_not_premature():
    assert describe_rhythm(beats_with(1.2, 0.8), []).premature_beats_s == []


def test_two_beats_out_of_time_are_no_irregular_rhythm():
    rhythm = describe_rhythm(beats_with(0.7, 1.3, 1, 1, 1, 2), [])
    assert rhythm.premature_beats_s == pytest.approx([4.28])
    assert rhythm.irregular_spans_s == []


def test_the_scalp_electrode_shows_two_pauses(data):
    rhythm = describe_rhythm(read_reference(read_record(data / "adfecgdb/r01.edf")).beats_s, [])
    assert rhythm.pauses_s == pytest.approx([159.1, 163.2], abs=0.05)
    assert rhythm.premature_beats_s == []


@pytest.mark.filterwarnings("error")
@given(st.lists(st.floats(0, 2), max_size=40), st.sampled_from([None, []]))
def test_later_beats_change_no_settled_mark(intervals, hidden):
    beats = np.cumsum(intervals)
    early, whole = describe_rhythm(beats[:20], hidden), describe_rhythm(beats, hidden)
    settled = slice(max(0, len(early.intervals_s) - SETTLED_BEATS))
    assert (early.premature[settled] == whole.premature[settled]).all()
    assert (early.pause[settled] == whole.pause[settled]).all()
