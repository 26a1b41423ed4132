"""Variability and short-term variation, from the reliable intervals of a trace.

They follow FIGO 2015 and Dawes and Redman, as published summaries give them, with one departure.
Both grow with every wrong beat, which would make a flat heart read as normal. So mistimed beats are
mended or left out, and in a mostly flat trace no minute counts for much more than the usual one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.ctg.rate_trace import (
    EPOCH_S,
    MINUTE_SAMPLES,
    TRACE_HZ,
    Mask,
    Series,
    in_rows,
    row_means,
    running_median,
    runs,
    without_outliers,
)
from fetalbeat.ctg.rhythm import Rhythm

MINUTE_EPOCHS = round(60 / EPOCH_S)
MOST_JITTER_S = 0.006
"""Beats whose times scatter by more count as lost."""
FLAT_BPM, FLAT_MS = 5, 3
MOST_OVER_USUAL = 2.5

_JITTER_BEATS = 61
_MISTIMED_S, _MISTIMED_JITTERS = 0.008, 5
_JITTER_PER_INTERVAL_S = 0.0006  # a mean of n intervals leaves about 1.5 bpm of n times this jitter
_LEAST_RUN, _MOST_MENDED = 6, 4
_STRAY_SHARE, _STRAY_BEATS = 0.2, 71
_SPIKE_BPM, _SPIKE_SAMPLES = 5, 2 * TRACE_HZ + 1


def sure_intervals(rhythm: Rhythm) -> tuple[Series, Series]:
    """Return the intervals that can be trusted, and their rates with the jitter evened out."""
    intervals_s = np.where(rhythm.regular, rhythm.intervals_s, np.nan)
    valid = rhythm.regular
    own = intervals_s[valid]
    if len(own) < _LEAST_RUN:
        return np.full(len(valid), np.nan), np.full(len(valid), np.nan)
    # A heart's rate changes smoothly, so the bend from beat to beat is the error in their times.
    # For white errors its median is three times their standard deviation.
    bends = np.pad(np.abs(np.diff(own, 2)), 1, mode="edge")
    jitter_s = np.zeros(len(valid))
    jitter_s[valid] = running_median(bends, _JITTER_BEATS) / 3
    limits_s = np.maximum(_MISTIMED_S, _MISTIMED_JITTERS * jitter_s[valid])
    wrong = np.zeros(len(valid), bool)
    wrong[valid] = np.abs(own - running_median(own, 5)) > limits_s
    # A mistimed beat spoils the intervals on both of its sides.
    wrong = valid & (np.convolve(wrong, np.ones(3), "same") > 0)
    lost = ~valid | (jitter_s > MOST_JITTER_S)
    lost[valid] |= np.abs(own / running_median(own, _STRAY_BEATS) - 1) > _STRAY_SHARE
    intervals_s[wrong | lost] = np.nan
    for start, stop in runs(wrong | lost):
        few = start and stop < len(valid) and stop - start <= _MOST_MENDED
        if few and not lost[start:stop].any():
            ends_s = intervals_s[start - 1], intervals_s[stop]
            intervals_s[start - 1 : stop + 1] = np.linspace(*ends_s, stop - start + 2)
    for start, stop in runs(~np.isnan(intervals_s)):
        if stop - start < _LEAST_RUN:
            intervals_s[start:stop] = np.nan

    def around(width: int) -> Series:
        return sliding_window_view(np.pad(intervals_s, width // 2, constant_values=np.nan), width)

    evened = np.median(around(3), axis=1)
    for width in (5, 9):
        rough = jitter_s > (width / 2 + 0.5) * _JITTER_PER_INTERVAL_S
        evened[rough] = around(width)[rough].mean(axis=1)
    return intervals_s, np.where(rhythm.irregular, np.nan, 60 / evened)


def without_spikes(trace: Series) -> Series:
    """Return a monitor's rates without those that one or two wrong beats gave."""
    return without_outliers(trace, _SPIKE_SAMPLES, _SPIKE_BPM)


def ranges_bpm(rows: Series) -> Series:
    """Return each row's highest less its lowest value, or NaN for an empty row."""
    return np.asarray(np.fmax.reduce(rows, axis=1) - np.fmin.reduce(rows, axis=1))


def widths_bpm(trace: Series) -> Series:
    """Return the trace's width in each minute, or NaN if that is mostly lost."""
    minutes = in_rows(trace, MINUTE_SAMPLES)
    return np.where(_mostly_seen(minutes), ranges_bpm(minutes), np.nan)


def steps_ms(epochs_ms: Series) -> Series:
    """Return each minute's mean step between neighbouring epochs, or NaN if it is mostly lost."""
    minutes = in_rows(epochs_ms, MINUTE_EPOCHS)
    return np.where(_mostly_seen(minutes), row_means(np.abs(np.diff(minutes))), np.nan)


def mean_of_minutes(values: Series, flat_below: float) -> float:
    known = values[~np.isnan(values)]
    usual = np.median(known)
    flatness = 1 - (usual / flat_below) ** 4  # so that the limit lifts gradually
    return float(known.clip(0, MOST_OVER_USUAL * usual / flatness if flatness > 0 else None).mean())


def _mostly_seen(minutes: Series) -> Mask:
    return np.asarray(np.isnan(minutes).mean(axis=1) <= 0.5)
