import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evaluation.scenes.traces import beats_of, bump, patterned, readings_of, wave, without
from fetalbeat import analyze, read_record
from fetalbeat.ctg.summary import summarize
from fetalbeat.errors import SettingsError
from fetalbeat.formats.wfdb.beats import read_reference
from fetalbeat.stream import Status


def summary_of(bpm, duration_s, **options):
    return summarize(beats_of(bpm, duration_s), end_s=duration_s, **options)


def test_a_steady_heart_has_its_rate_and_no_variation():
    summary = summary_of(140, 600)
    assert (summary.baseline_bpm, summary.baseline_s) == (140, 600)
    assert (summary.variability_bpm, summary.variability_s) == (0, 600)
    assert (summary.short_term_variation_ms, summary.short_term_variation_s) == (0, 600)
    assert (summary.accelerations, summary.decelerations) == ([], [])
    assert (summary.signal_loss_percent, summary.coincidence_s) == (0, None)


@pytest.mark.parametrize("width_bpm", [3, 12, 28])
def test_variability_is_the_width_of_the_trace(width_bpm):
    summary = summary_of(lambda t: 135 + wave(t, width_bpm), 600)
    assert summary.variability_bpm == pytest.approx(width_bpm, rel=0.04)
    assert summary.baseline_bpm == pytest.approx(135, abs=0.1)
    assert (summary.accelerations, summary.decelerations) == ([], [])


def test_short_term_variation_is_the_mean_step_between_epochs():
    # Epochs hold 10 beats of 375 ms and 9 of 416.67 ms in turn for 2 min, then 2 min are steady.
    pair = [3.75 / 10] * 10 + [3.75 / 9] * 9
    beats = np.cumsum([0, *pair * 16, *[0.375] * 320])
    summary = summarize(beats)
    assert summary.short_term_variation_ms == pytest.approx((3750 / 9 - 375) / 2, abs=0.01)
    assert summary.short_term_variation_s == 240


def test_minutes_with_a_deceleration_or_mostly_lost_do_not_count_for_short_term_variation():
    beats = beats_of(lambda t: 140 + bump(t, 70, 30, -40) + bump(t, 230, 6, 12), 360)
    summary = summarize(without(beats, 185, 225), end_s=360)
    assert (summary.short_term_variation_ms, summary.short_term_variation_s) == (0, 240)


def test_no_step_is_taken_across_lost_signal():
    beats = without(beats_of(lambda t: np.where(t < 90, 140, 148), 300), 82, 98)
    assert summarize(beats, end_s=300).short_term_variation_ms == 0


def test_missed_and_false_beats_change_nothing():
    beats = np.delete(beats_of(140, 300), [50, 200, 202, 400])
    summary = summarize(np.sort([*beats, 100.1, 250.05]), end_s=300)
    assert (summary.baseline_bpm, summary.variability_bpm) == (140, 0)
    assert summary.short_term_variation_ms < 0.5


def test_signal_loss_is_the_share_of_empty_epochs():
    summary = summarize(without(beats_of(140, 600), 120, 270), end_s=600)
    assert (summary.signal_loss_percent, summary.valid_s, summary.baseline_s) == (25, 450, 450)


def test_episodes_are_timed_and_kept_out_of_the_baseline():
    summary = summarize(
        1000 + beats_of(lambda t: 140 + bump(t, 100, 40, 25) + bump(t, 300, 90, -50), 600),
        start_s=1000,
        end_s=1600,
    )
    assert [
        list(vars(each).values())[:3] for each in summary.accelerations + summary.decelerations
    ] == [
        pytest.approx([1100, 40, 25], abs=0.6),
        pytest.approx([1300, 90, 50], abs=0.6),
    ]
    assert summary.baseline_bpm == 140
    assert summary.baseline_s == pytest.approx(470, abs=7.5)
    assert summary.variability_bpm < 0.5


@pytest.mark.parametrize(
    ("length_s", "bpm", "ramp_s", "counts"),
    [
        (17, 16, 2, (1, 0)),
        (14, 30, 2, (0, 0)),
        (60, 14, 2, (0, 0)),
        (120, 20, 25, (1, 0)),
        (120, 20, 45, (0, 0)),  # too slow a rise
        (17, -16, 2, (0, 1)),
        (14, -30, 2, (0, 0)),
        (60, -14, 2, (0, 0)),
        (120, -20, 45, (0, 1)),  # a fall may be slow
        (540, 20, 2, (0, 0)),  # so long and flat a rise is taken for a baseline
        (540, -40, 2, (0, 1)),
        (660, 20, 2, (0, 0)),  # a change of baseline
        (660, -40, 2, (0, 0)),
    ],
)
def test_an_episode_needs_over_15_bpm_for_over_15_s(length_s, bpm, ramp_s, counts):
    summary = summary_of(lambda t: 140 + bump(t, 700, length_s, bpm, ramp_s), 2400)
    assert (len(summary.accelerations), len(summary.decelerations)) == counts


@pytest.mark.parametrize(
    ("width_bpm", "rise_bpm", "ramp_s", "count"),
    [(2, 0, 35, 1), (8, 0, 35, 0), (2, 25, 35, 0), (2, 0, 5, 0)],
)
def test_a_shallow_fall_counts_if_it_is_gradual_on_a_flat_trace(width_bpm, rise_bpm, ramp_s, count):
    def rate(t):
        ripple = wave(t, width_bpm) * (np.abs(t - 645) > 25)
        return 140 + ripple + bump(t, 450, 30, rise_bpm) + bump(t, 600, 90, -13, ramp_s)

    assert len(summary_of(rate, 1200).decelerations) == count


def test_episodes_are_counted_on_a_restless_trace():
    def rate(t):
        events = bump(t, 100, 30, 25) + bump(t, 200, 8, 25) + bump(t, 400, 50, -35, ramp_s=15)
        return 140 + wave(t, 8, 20) + wave(t, 4, 7) + events

    summary = summary_of(rate, 600)
    assert [each.start_s for each in summary.accelerations] == pytest.approx([100], abs=5)
    assert [each.start_s for each in summary.decelerations] == pytest.approx([400], abs=5)
    assert summary.baseline_bpm == pytest.approx(140, abs=0.6)


def test_a_short_loss_does_not_split_a_deceleration():
    beats = without(beats_of(lambda t: 140 + bump(t, 200, 80, -50), 600), 230, 250)
    assert [round(each.duration_s) for each in summarize(beats).decelerations] == [80]


def test_the_baseline_is_given_for_each_ten_minutes():
    summary = summary_of(lambda t: np.where(t < 1200, 150, 125), 2460)
    assert summary.baseline_by_10_min_bpm == [150, 150, 125, 125, None]
    assert summary.decelerations == []


@pytest.mark.parametrize(("valid_s", "given"), [(112, False), (120, True)])
def test_baseline_and_short_term_variation_need_two_valid_minutes(valid_s, given):
    summary = summarize(beats_of(140, valid_s), end_s=900)
    assert (summary.baseline_bpm is not None) == given
    assert (summary.short_term_variation_ms is not None) == given
    assert (summary.decelerations is not None) == given
    assert set(summary.terms.values()) == {"too short", "unknown"}


@pytest.mark.parametrize(
    ("term", "rate", "minutes", "verdict"),
    [
        ("tachycardia", 170, 9, "too short"),
        ("tachycardia", 170, 11, "present"),
        ("tachycardia", 158, 11, "absent"),
        ("tachycardia", lambda t: 140 + bump(t, 600, 540, 30), 40, "absent"),
        ("tachycardia", lambda t: 140 + bump(t, 600, 660, 30), 40, "present"),
        ("bradycardia", 100, 9, "too short"),
        ("bradycardia", 100, 11, "present"),
        ("bradycardia", 112, 11, "absent"),
        ("bradycardia", lambda t: 140 + bump(t, 600, 660, -40), 40, "present"),
        ("reduced_variability", lambda t: 140 + wave(t, 3), 49, "too short"),
        ("reduced_variability", lambda t: 140 + wave(t, 3), 52, "present"),
        ("reduced_variability", lambda t: 140 + wave(t, 7), 52, "absent"),
        ("reduced_variability", lambda t: 140 + bump(t, 600, 400, -50), 25, "present"),
        ("increased_variability", lambda t: 140 + wave(t, 28), 29, "too short"),
        ("increased_variability", lambda t: 140 + wave(t, 28), 32, "present"),
        ("increased_variability", lambda t: 140 + wave(t, 22), 32, "absent"),
        ("prolonged_deceleration", 140, 2.5, "too short"),
        ("prolonged_deceleration", lambda t: 140 + bump(t, 100, 170, -50), 10, "absent"),
        ("prolonged_deceleration", lambda t: 140 + bump(t, 100, 190, -50), 10, "present"),
        ("prolonged_deceleration", lambda t: 140 + bump(t, 500, 190, -50), 10, "unknown"),
    ],
)
def test_a_term_needs_its_whole_duration(term, rate, minutes, verdict):
    assert summary_of(rate, 60 * minutes).terms[term] == verdict


def test_time_at_the_mothers_rate_is_counted_and_kept_out():
    def rate(t):
        return np.where((t > 120) & (t <= 180), 122, 134)

    summary = summary_of(rate, 300, readings=readings_of(rate, 120, 300))
    assert summary.coincidence_s == 60
    assert (summary.baseline_bpm, summary.baseline_s) == (134, 240)


def test_a_withheld_rate_counts_as_coincidence_and_a_passing_match_does_not():
    def rate(t):
        return None if 10 < t <= 15 else 80 if 100 < t <= 115 else 140

    readings = readings_of(rate, 80, 300, reason=Status.SAME_AS_MOTHER)
    assert summarize([], end_s=300, readings=readings).coincidence_s == 5


def test_a_fall_to_the_mothers_rate_is_still_a_deceleration():
    def rate(t):
        return 140 + bump(t, 100, 60, -60)

    summary = summary_of(rate, 400, readings=readings_of(rate, 80, 400))
    assert len(summary.decelerations) == 1
    assert summary.coincidence_s > 50


@pytest.mark.parametrize("name", ["r01", "r04", "r07", "r08", "r10"])
def test_our_beats_give_the_measures_of_the_scalp_electrode(data, name):
    record = read_record(data / "adfecgdb" / f"{name}.edf")
    ours = analyze(record).summary()
    true = summarize(read_reference(record).beats_s, end_s=record.duration_s)
    assert true.baseline_bpm and true.short_term_variation_ms
    assert ours.baseline_bpm == pytest.approx(true.baseline_bpm, abs=2)
    assert ours.short_term_variation_ms == pytest.approx(true.short_term_variation_ms, rel=0.1)


@pytest.mark.parametrize("bpm", [42, 55, 270, 350])
@pytest.mark.parametrize("hidden", [None, []])
def test_a_very_slow_or_fast_heart_is_not_lost_signal(bpm, hidden):
    beats = (beats_of(lambda t: bpm + wave(t, 2), 660) * 500).round() / 500
    summary = summarize(beats, end_s=660, after_hidden_s=hidden)
    assert summary.signal_loss_percent == 0
    assert summary.baseline_bpm == pytest.approx(bpm, abs=1)
    assert summary.terms["bradycardia" if bpm < 110 else "tachycardia"] == "present"
    assert (summary.premature_beats_s, summary.pauses_s, summary.decelerations) == ([], [], [])


@pytest.mark.parametrize(("bpm", "kind"), [(55, "decelerations"), (270, "accelerations")])
def test_a_sudden_extreme_rate_is_measured_as_it_is(bpm, kind):
    summary = summary_of(lambda t: 140 + bump(t, 300, 40, bpm - 140, 0.01), 900, after_hidden_s=[])
    assert summary.signal_loss_percent == 0
    assert [each.amplitude_bpm for each in getattr(summary, kind)] == pytest.approx(
        [abs(bpm - 140)], abs=1
    )


@pytest.mark.parametrize("shares", [(0.65, 1.35), (1, 0.65, 1.35), (1,) * 8 + (0.65, 1.35)])
def test_premature_beats_are_neither_lost_signal_nor_variability(shares):
    beats = patterned(shares, 300)
    summary = summarize(1000 + beats, start_s=1000, end_s=1300, after_hidden_s=[])
    early = 1000 + beats[1:][np.diff(beats) < 0.3]
    assert set(summary.premature_beats_s) <= set(early)
    assert len(summary.premature_beats_s) >= len(early) - 2
    assert summary.irregular_s > 290
    assert (summary.signal_loss_percent, summary.accelerations, summary.decelerations) == (
        0,
        [],
        [],
    )
    assert summary.baseline_bpm == pytest.approx(140, abs=1)
    assert summary.variability_bpm is None
    assert not summary.short_term_variation_ms


def test_hidden_signal_is_never_a_pause():
    beats = without(without(beats_of(140, 300), 100, 100.5), 200, 210)
    resumed = [beats[beats > t_s][0] for t_s in (100.5, 210)]
    seen = summarize(beats, end_s=300, after_hidden_s=[])
    assert seen.pauses_s == pytest.approx([100.25, 205], abs=0.3)
    assert seen.signal_loss_percent == 0
    for hidden in (resumed, None):
        summary = summarize(beats, end_s=300, after_hidden_s=hidden)
        assert summary.pauses_s == [] and summary.signal_loss_percent > 0


def test_no_beats_is_a_valid_result():
    summary = summarize([], end_s=300)
    assert (summary.signal_loss_percent, summary.baseline_bpm) == (100, None)
    assert summarize([]).signal_loss_percent is None


@pytest.mark.filterwarnings("error")
@given(st.lists(st.floats(0, 2), max_size=400), st.floats(0, 400))
def test_any_beats_give_plain_json(intervals, end_s):
    summary = summarize(np.cumsum(intervals), end_s=end_s).to_json()
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert summary["valid_s"] <= end_s + 0.125


@pytest.mark.parametrize(
    ("beats", "end_s"),
    [([2, 1], None), ([1, np.nan], None), ([[1]], None), ([1], -1), ([1e12], None)],
)
def test_impossible_times_are_refused(beats, end_s):
    with pytest.raises(SettingsError, match="cannot summarize"):
        summarize(beats, end_s=end_s)
