from dataclasses import replace

import numpy as np
import pytest

from fetalbeat.monitor.rate_history import History
from fetalbeat.stream import Output
from tests.support.monitor import readings


def history_of(*stretches, span_s=600):
    history = History(leads=2, span_s=span_s)
    history.add(Output(readings=readings(*stretches)))
    return history


def test_gives_back_the_readings_it_was_given():
    stretches = (2, None), (2, 133.9), (2, 171.3)
    assert list(history_of(*stretches).readings(0, 100)) == readings(*stretches)


def test_keeps_uterine_activity_and_gives_it_without_its_delay():
    given = readings((30, 140))
    given[4 * 20 - 1] = replace(given[4 * 20 - 1], uterine_activity=0)
    given[4 * 20] = replace(given[4 * 20], high_passed=True)
    history = History(leads=2, span_s=600)
    history.add(Output(readings=given))
    assert list(history.readings(0, 30)) == given
    np.testing.assert_array_equal(history.uterine_activity(4.75, 5.25), [np.nan, 0, np.nan])


def test_a_missing_rate_is_a_gap_and_not_zero():
    rates = history_of((1, 140), (0.5, None), (1, 141)).rates(1, 1.75)
    np.testing.assert_array_equal(rates[:, 0], [140, np.nan, np.nan, 141])


def test_forgets_readings_and_beats_older_than_its_span():
    history = History(leads=2, span_s=10)
    history.add(Output(fetal_beats=list(range(0, 30_000, 250)), readings=readings((60, 120))))
    assert (history.oldest_s, history.newest_s) == (50, 60)
    assert history.beats_s("fetal") == list(np.arange(50, 60, 0.5))
    assert next(iter(history.readings(0, 60))).t_s == 50


@pytest.mark.parametrize(
    ("stretches", "alarm"),
    [
        ([(14, None)], None),
        ([(16, None)], "not found"),
        ([(20, 140), (14, 90)], None),
        ([(20, 140), (16, 90)], "low"),
        ([(20, 140), (16, 180)], "high"),
        ([(20, 140), (16, None)], "lost"),
        ([(20, 140), (6, 90), (4, None), (4, 90), (2, None)], "low"),
        ([(20, 90), (1, 140)], None),
    ],
)
def test_alarm_needs_15_s_without_a_normal_rate(stretches, alarm):
    history = history_of(*stretches)
    assert history.alarm(history.newest_s) == alarm


def test_the_last_rate_is_known_at_any_time_and_outlasts_the_span():
    stretches = (5, None), (10, 140), (5, None), (10, 70), (100, None)
    history = history_of(*stretches)
    assert [history.last_bpm(t_s) for t_s in (4, 10, 18, 25, 120)] == [None, 140, 140, 70, 70]
    assert history_of(*stretches, span_s=20).last_bpm(130) == 70


def test_time_without_readings_counts_as_lost():
    assert history_of((20, 140)).alarm(36) == "lost"
