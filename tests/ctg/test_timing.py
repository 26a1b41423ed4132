import numpy as np
import pytest

from evaluation.scenes.traces import bump, wave
from fetalbeat.ctg.summary import summary_of
from fetalbeat.ctg.tracing import tracing_of_rates

T = np.arange(4800) / 4


def hump(peak_s, length_s, size):
    return size * np.cos(np.pi * np.clip((T - peak_s) / length_s, -0.5, 0.5)) ** 2


CONTRACTION = 10 + hump(600, 80, 60)


@pytest.mark.parametrize(
    ("fall", "activity", "timing"),
    [
        (hump(600, 90, -25), CONTRACTION, "early"),
        (hump(630, 90, -25), CONTRACTION, "late"),
        (hump(660, 90, -50), CONTRACTION, "late"),
        (hump(600, 40, -50), CONTRACTION, "variable"),
        (bump(T, 570, 80, -30, ramp_s=8), CONTRACTION, "variable"),
        (hump(600, 90, -60), CONTRACTION, "variable"),  # too deep for an early one
        (bump(T, 580, 200, -40), CONTRACTION, "prolonged"),
        (bump(T, 580, 200, -40), None, "prolonged"),
        (hump(900, 90, -25), CONTRACTION, None),
        (hump(630, 90, -25), None, None),
        (hump(900, 40, -50), np.where(T < 800, CONTRACTION, np.nan), None),
    ],
)
def test_a_deceleration_is_timed_against_the_contraction(fall, activity, timing):
    summary = summary_of(tracing_of_rates(140 + wave(T, 4) + fall, None, activity, start_s=5000))
    assert [each.timing for each in summary.decelerations] == [timing]
