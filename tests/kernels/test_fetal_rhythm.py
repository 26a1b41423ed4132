"""The density of the next interval, and the rhythms that the whole pipeline follows with it."""

import numpy as np
import pytest
from fetalbeat._native import ffi, lib
from hypothesis import given
from hypothesis import strategies as st

from evaluation.scenes import grafts
from evaluation.scenes.premature import ARR_07_PREMATURE_S
from fetalbeat import analyze, read_record
from fetalbeat.model.fetal_rhythm import LONGEST_INTERVAL, SHORTEST_INTERVAL, Rhythm
from fetalbeat.model.parameters import RHYTHM_PLACE_FRAMES
from fetalbeat.results.score import match_beats, score_result

INTERVALS = range(SHORTEST_INTERVAL, LONGEST_INTERVAL + 1)
HISTORIES = st.lists(st.sampled_from(INTERVALS) | st.sampled_from([85, 214, 215, 725]), max_size=30)
UNFITTED = ["cinc2013/a53", "cinc2013/a62"]


def after(intervals):
    rhythm = Rhythm()
    for interval in intervals:
        rhythm = rhythm.after(interval)
    return rhythm


@given(HISTORIES)
def test_c_and_model_agree(intervals):
    state = ffi.new("fb_rhythm *")
    for interval in intervals:
        lib.fb_rhythm_learn(state, interval)
    model = after(intervals)
    assert lib.fb_rhythm_expected(state) == model.expected()
    assert [lib.fb_rhythm_chance_q8(state, n) for n in INTERVALS] == list(
        map(model.chance_q8, INTERVALS)
    )


@given(HISTORIES)
def test_the_densities_sum_to_no_more_than_one(intervals):
    chances = np.exp(np.array(list(map(after(intervals).chance_q8, INTERVALS))) / 256)
    assert 0.3 < chances.sum() / RHYTHM_PLACE_FRAMES < 1.05


@pytest.mark.parametrize("cycle", [[214], [146, 278], [214, 139, 268]])
def test_a_pattern_is_learned(cycle):
    assert after(cycle * 12).expected() == cycle[0]


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("name", UNFITTED)
@pytest.mark.parametrize("rhythm", grafts.RHYTHMS)
def test_a_real_fetus_is_followed_in_any_rhythm(name, rhythm):
    scene = grafts.graft(name, grafts.RHYTHMS[rhythm])
    score = score_result(analyze(scene.record()), scene.fetal_s)
    assert score.f1 >= 97
    assert score.time_with_rate >= 90


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("rhythm", "bpm"),
    [
        *((grafts.steady(bpm), bpm) for bpm in (50, 270, 300)),
        (grafts.RHYTHMS["bigeminy"], 141),
        (grafts.RHYTHMS["dropped, 1 in 6"], 124),
    ],
)
def test_the_rate_is_the_hearts_mean_rate(rhythm, bpm):
    readings = analyze(grafts.graft(UNFITTED[0], rhythm).record()).readings[60:]
    shown = [reading.fetal_bpm for reading in readings if reading.fetal_bpm]
    assert len(shown) > 0.9 * len(readings)
    assert np.percentile(shown, [15, 85]) == pytest.approx([bpm, bpm], rel=0.07)


def test_real_premature_beats_are_found(data):
    result = analyze(read_record(data / "nifeadb/ARR_07"))
    assert match_beats(result.fetal_beats_s, ARR_07_PREMATURE_S).sensitivity >= 95
    hidden_s = 139.04
    assert np.abs(np.array(result.summary().pauses_s) - hidden_s).min() > 0.5


def test_no_beat_is_put_in_a_real_pause(data):
    result = analyze(read_record(data / "adfecgdb/r01.edf", duration_s=170))
    for t_s in (159.12, 163.22):
        assert np.abs(np.array(result.fetal_beats_s) - t_s).min() > 0.2
    assert result.summary().pauses_s == pytest.approx([159.12, 163.22], abs=0.2)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("seconds", [0.6, 1.5, 4])
def test_a_burst_of_noise_gives_neither_beats_nor_a_pause(seconds):
    scene = grafts.graft(UNFITTED[0], grafts.steady(140))
    burst = scene.leads[30_000 : 30_000 + int(1000 * seconds)]
    burst += np.random.default_rng(0).normal(0, 1000, burst.shape)
    result = analyze(scene.record())
    assert [t_s for t_s in result.fetal_beats_s if 30 < t_s < 30 + seconds] == []
    assert result.summary().pauses_s == []
    assert score_result(result, scene.fetal_s).sensitivity > 85


def test_only_the_first_beat_of_a_steady_start_follows_a_hidden_one(data):
    result = analyze(read_record(data / "adfecgdb/r10.edf", duration_s=20))
    assert result.after_hidden_s == result.fetal_beats_s[:1]
