import numpy as np
import pytest

from fetalbeat.ctg.contractions import find_contractions, per_10_minutes


def toco(*humps, seconds=1200, rest=15.0):
    """A trace with a hump for each (peak s, length s, height)."""
    t_s = np.arange(4 * seconds) / 4
    shapes = [
        height * np.cos(np.pi * ((t_s - peak_s) / length_s).clip(-0.5, 0.5)) ** 2
        for peak_s, length_s, height in humps
    ]
    return rest + sum(shapes, np.zeros(len(t_s)))


def peaks_s(trace):
    return [contraction.peak_s for contraction in find_contractions(trace)]


def test_times_are_on_the_records_clock():
    (found,) = find_contractions(toco((300, 90, 50)), start_s=1000)
    assert found.peak_s == pytest.approx(1300, abs=0.5)
    assert found.start_s + found.duration_s / 2 == pytest.approx(1300, abs=0.5)
    assert 60 < found.duration_s < 70


def test_contractions_that_never_return_to_rest_are_each_counted():
    humps = [(peak_s, 120, 70) for peak_s in range(300, 700, 80)]
    assert peaks_s(toco(*humps)) == pytest.approx([peak_s for peak_s, _, _ in humps], abs=4)


def test_a_drifting_rest_is_followed():
    trace = toco((500, 80, 40), (1500, 80, 40), seconds=2400, rest=np.linspace(5, 45, 9600))
    assert peaks_s(trace) == pytest.approx([500, 1500], abs=2)


def test_a_clipped_top_peaks_at_its_middle():
    assert peaks_s(toco((300, 100, 300)).clip(max=100)) == pytest.approx([300], abs=0.5)


@pytest.mark.parametrize("hump", [(300, 25, 85), (300, 90, 12)], ids=["short", "low"])
def test_what_is_no_contraction(hump):
    assert peaks_s(toco(hump)) == []


def test_a_short_gap_does_not_cut_a_contraction_in_two():
    trace = toco((300, 90, 50))
    trace[4 * 296 : 4 * 304] = np.nan
    assert peaks_s(trace) == pytest.approx([300], abs=1)


@pytest.mark.parametrize("trace", [np.empty(0), np.full(3000, np.nan), np.ones(1), np.ones(3000)])
def test_nothing_known_or_nothing_happening(trace):
    assert find_contractions(trace) == []


def test_the_count_in_10_minutes_leaves_out_unknown_time():
    trace = toco()
    assert per_10_minutes(6, trace) == 3
    trace[2400:] = np.nan
    assert per_10_minutes(6, trace) == 6
    assert per_10_minutes(0, trace[2000:]) is None
