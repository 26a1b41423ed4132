import numpy as np
import pytest

from evaluation.report import fhrma, fit_episodes
from evaluation.scenes.traces import SCENES, TWELVE, bump, falls
from fetalbeat.ctg import words
from fetalbeat.ctg.summary import summary_of
from fetalbeat.ctg.tracing import tracing_of_rates
from fetalbeat.ctg.tuning import FITTED


def traced(rate, duration_s):
    return tracing_of_rates(rate(np.arange(4 * duration_s) / 4))


@pytest.mark.parametrize("scene", SCENES)
def test_falls_do_not_drag_the_baseline_down(scene):
    rate, duration_s, baseline_bpm, *counts = SCENES[scene]
    tracing = traced(rate, duration_s)
    summary = summary_of(tracing)
    assert np.abs(tracing.baseline.bpm - baseline_bpm).max() < 5
    assert [len(summary.accelerations), len(summary.decelerations)] == counts
    assert summary.terms["prolonged_deceleration"] == ("present" if counts[1] == 1 else "absent")


@pytest.mark.parametrize("top_bpm", [125, 145, 170])
@pytest.mark.parametrize("depth_bpm", [25, 35, 55])
@pytest.mark.parametrize(("length_s", "starts_s"), [(95, TWELVE), (250, [130]), (480, [130])])
def test_other_falls_than_those_fitted_on_are_never_read_as_accelerations(
    top_bpm, depth_bpm, length_s, starts_s
):
    rate = falls(top_bpm, depth_bpm, length_s, starts_s, width_bpm=10, ramp_s=10)
    summary = summary_of(traced(rate, starts_s[-1] + length_s + 100))
    assert (len(summary.accelerations), len(summary.decelerations)) == (0, len(starts_s))


@pytest.mark.parametrize("opening_s", [45, 150])
def test_a_fall_that_fills_a_short_record_leaves_the_baseline_unsettled(opening_s):
    summary = summary_of(traced(falls(150, 30, 900, [opening_s]), 500))
    assert summary.baseline_unsettled_s > 250
    assert summary.terms["prolonged_deceleration"] != "absent"
    assert "Baseline unsettled" in [name for name, _, _ in words.measures(summary)]


@pytest.mark.parametrize("duration_s", [700, 2400])
def test_a_return_from_a_bradycardia_is_no_acceleration(duration_s):
    summary = summary_of(traced(falls(95, -45, 100, [300]), duration_s))
    assert (summary.accelerations, summary.baseline_unsettled_s > 500) == ([], True)
    assert summary.terms["bradycardia"] != "absent"


@pytest.mark.parametrize(("first_s", "last_s"), [(500, 500), (60, 900), (900, 60)])
def test_a_return_between_two_long_falls_is_no_acceleration(first_s, last_s):
    rate = falls(155, 30, 540, [first_s, first_s + 600], width_bpm=4)
    summary = summary_of(traced(rate, first_s + 1140 + last_s))
    assert (len(summary.accelerations), len(summary.decelerations)) == (0, 2)
    assert summary.terms["prolonged_deceleration"] == "present"


def test_bradycardia_is_not_absent_from_a_record_that_ends_in_a_fall():
    summary = summary_of(traced(falls(140, 60, 900, [1500]), 1800))
    assert (summary.terms["tachycardia"], summary.terms["bradycardia"]) == ("absent", "unknown")


def test_a_slow_drift_is_followed_and_settled():
    tracing = traced(lambda t: falls(125, 0, 60, [0])(t) + t / 120, 3600)
    assert tracing.baseline.bpm[::1200] == pytest.approx(125 + 2.5 * np.arange(12), abs=3)
    assert not tracing.baseline.unsettled.any()


def test_lost_time_does_not_make_a_fall_a_baseline():
    def rate(t):
        return np.where((t > 900) & (t < 1800), np.nan, 140 + bump(t, 600, 2000, -45))

    assert summary_of(traced(rate, 1900)).terms["prolonged_deceleration"] == "present"


def test_an_episode_is_matched_once_and_needs_five_shared_seconds():
    true = np.array([[0, 100], [200, 300]])
    assert fhrma.tally([(0, 40), (50, 90), (296, 400)], true).tolist() == [1, 3, 2]


@pytest.mark.usefixtures("data")
def test_the_weights_are_those_of_the_fit_and_beat_wmfb():
    if not fhrma.is_present():
        pytest.skip("needs the folder fhrma, which docs/report-accuracy.md describes")
    assert fit_episodes.refitted() == FITTED
    for kind, wmfb in zip(fhrma.KINDS, fhrma.WMFB_F1, strict=True):
        assert fhrma.figures(fhrma.shipped_tally(kind))[2] > wmfb + 5
