import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from fetalbeat.results.score import Score, judge_rates, match_beats, mean_score

STEADY_S = np.arange(0, 30, 0.5)


def test_figures_of_a_small_case():
    match = match_beats([1.01, 2.03, 2.5, 9], [1, 2, 3])
    assert (match.matched, match.precision) == (2, 50)
    assert match.sensitivity == pytest.approx(200 / 3)
    assert match.f1 == pytest.approx(400 / 7)
    assert match.timing_error_ms == pytest.approx(20)


@pytest.mark.parametrize(
    ("found", "reference", "errors"),
    [
        ([0.96, 1.01], [1], [0.01]),
        ([1.04], [1, 1.08], [0.04]),
        ([0.96, 1.03], [1, 1.07], [-0.04, -0.04]),
        ([1.05], [1], [0.05]),
        ([1.051], [1], []),
    ],
)
def test_no_beat_is_used_twice(found, reference, errors):
    assert list(match_beats(found, reference).errors_s) == pytest.approx(errors)


milliseconds = st.lists(st.integers(0, 600), max_size=12)


@settings(max_examples=300)
@given(milliseconds, milliseconds)
def test_as_many_pairs_as_an_optimal_assignment(found, reference):
    near = np.abs(np.subtract.outer(found, reference)) <= 50
    most = near[linear_sum_assignment(near, maximize=True)].sum()
    assert match_beats(np.divide(found, 1000), np.divide(reference, 1000)).matched == most


def test_a_ratio_of_nothing_is_undefined():
    missed, neither = match_beats([], [1]), match_beats([], [])
    assert (missed.sensitivity, missed.precision, missed.f1) == (0, None, 0)
    assert (neither.f1, neither.timing_error_ms) == (None, None)


def test_a_rate_is_wrong_beyond_10_bpm():
    rates = [(15, 120), (15, 130), (15, 130.1), (15, 60)]
    assert judge_rates(rates, STEADY_S, 30) == [False, False, True, True]


def test_an_old_rate_is_right_for_3_seconds():
    beats = [*np.arange(0, 10, 0.5), *range(10, 20)]
    assert judge_rates([(13, 120), (13.25, 120)], beats, 20) == [False, True]


def test_the_mean_rate_is_right_in_an_irregular_rhythm_but_not_across_a_step():
    bigeminy = np.cumsum([0.3, 0.7] * 30)
    assert judge_rates([(15, 120), (15, 150)], bigeminy, 30) == [False, True]
    step = [*np.arange(0, 10, 0.5), *range(10, 20)]
    assert judge_rates([(12.5, 90)], step, 20) == [True]


def test_rates_in_a_hole_of_the_reference_are_not_judged():
    beats = STEADY_S[(STEADY_S <= 10) | (STEADY_S >= 15)]
    assert judge_rates([(11, 60), (14, 60), (16, 60)], beats, 30) == [True]
    assert judge_rates([(11, 60)], [], 30) == []


def test_a_mean_leaves_out_what_is_undefined():
    scores = [Score(0, None, 0, None, 0, None), Score(100, 80, 90, 2, 50, None)]
    assert mean_score(scores) == Score(50, 80, 45, 2, 25, None)
