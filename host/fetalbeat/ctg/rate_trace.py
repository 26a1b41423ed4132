"""Turns beat times into the two series that a cardiotocogram is measured on.

Both are counted from the start of the record, and NaN marks lost signal.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fetalbeat.stream import READINGS_PER_S, Reading, Status

Series = NDArray[np.float64]
Mask = NDArray[np.bool_]

TRACE_HZ = READINGS_PER_S
EPOCH_S = 3.75
EPOCH_SAMPLES = round(EPOCH_S * TRACE_HZ)

# From 300 down to 40 bpm. A longer pause is lost signal.
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.2, 1.5
# A missed beat doubles an interval and a false one splits it; a heart does neither in one beat.
LARGEST_JUMP = 0.25
NEIGHBOURS = 9

COINCIDENCE_BPM = 5
COINCIDENCE_WINDOW_S = 30
COINCIDENCE_SHARE = 0.6


def valid_intervals_s(beats_s: Series) -> Series:
    """Return the time from each beat to the next, or NaN where that was not one heartbeat."""
    intervals = np.diff(beats_s)
    usual = _running_median(intervals, NEIGHBOURS)
    valid = (intervals >= SHORTEST_INTERVAL_S) & (intervals <= LONGEST_INTERVAL_S)
    return np.where(valid & (np.abs(intervals - usual) <= LARGEST_JUMP * usual), intervals, np.nan)


def trace_bpm(beats_s: Series, intervals_s: Series, samples: int) -> Series:
    """Return the rate at `TRACE_HZ`: the median of the interval under way and its neighbours."""
    valid = ~np.isnan(intervals_s)
    rates = np.full(len(intervals_s) + 2, np.nan)  # with the time before and after all beats
    rates[1:-1][valid] = 60 / _running_median(intervals_s[valid], 3)
    return rates[np.searchsorted(beats_s, (np.arange(samples) + 0.5) / TRACE_HZ)]


def epoch_intervals_ms(beats_s: Series, intervals_s: Series, epochs: int) -> Series:
    """Return each epoch's mean beat interval. One that straddles two epochs is shared by them."""
    means = np.full(epochs, np.nan)
    if len(intervals_s):
        edges_s = np.arange(epochs + 1) * EPOCH_S
        time_s, beats = (
            np.diff(np.interp(edges_s, beats_s, np.append(0, amounts.cumsum())))
            for amounts in (np.nan_to_num(intervals_s), 1.0 * ~np.isnan(intervals_s))
        )
        np.divide(1000 * time_s, beats, out=means, where=time_s >= 1 / TRACE_HZ)
    return means


def coincidence(readings: Sequence[Reading]) -> Mask:
    """Mark the readings whose fetal rate was withheld as the mother's, or kept close to hers."""
    withheld = np.array([reading.status is Status.SAME_AS_MOTHER for reading in readings], bool)
    fetal = np.array([reading.fetal_bpm for reading in readings], float)
    maternal = np.array([reading.maternal_bpm for reading in readings], float)
    close: Mask = withheld | (np.abs(fetal - maternal) <= COINCIDENCE_BPM)
    if not close.any():
        return close
    window = np.ones(COINCIDENCE_WINDOW_S * READINGS_PER_S, int)
    lasting = np.convolve(close, window) >= COINCIDENCE_SHARE * len(window)
    return np.asarray(withheld | (close & (np.convolve(lasting, window, "valid") > 0)))


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Return where each stretch of true values starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def in_rows(values: Series, width: int) -> Series:
    """Cut a series into rows, and fill the last with NaN."""
    return np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)


def row_means(rows: Series) -> Series:
    """Return the mean of what each row holds, or NaN for an empty row."""
    counts = np.count_nonzero(~np.isnan(rows), axis=1)
    return np.asarray(np.nansum(rows, axis=1) / np.where(counts, counts, np.nan))


def _running_median(values: Series, width: int) -> Series:
    if not len(values):
        return values
    padded = np.pad(values, width // 2, mode="reflect")
    return np.sort(sliding_window_view(padded, width))[:, width // 2].copy()
