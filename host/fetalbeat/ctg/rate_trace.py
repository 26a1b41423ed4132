"""The series that a cardiotocogram is measured on, and the steps that they share.

All are counted from the start of the record, and NaN marks lost signal.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fetalbeat.ctg.rhythm import LONGEST_INTERVAL_S, Rhythm
from fetalbeat.stream import READINGS_PER_S

Series = NDArray[np.float64]
Mask = NDArray[np.bool_]

TRACE_HZ = READINGS_PER_S
MINUTE_SAMPLES = 60 * TRACE_HZ
EPOCH_S = 3.75
EPOCH_SAMPLES = round(EPOCH_S * TRACE_HZ)

MEAN_OF_INTERVALS = 6
"""Whole rounds of a rhythm that repeats in twos or threes."""
STRAY_SHARE, STRAY_WITHIN_S = 0.25, 5

COINCIDENCE_BPM = 5
COINCIDENCE_WINDOW_S = 30
COINCIDENCE_SHARE = 0.6


def interval_rates_bpm(rhythm: Rhythm) -> Series:
    """Return a rate for each interval: the median of three, or a mean where they are irregular."""
    valid = ~np.isnan(rhythm.intervals_s)
    rates = np.full(len(valid), np.nan)
    if valid.any():
        own = rhythm.intervals_s[valid]
        long = own > LONGEST_INTERVAL_S  # these show as they are, and slow no other interval
        median = running_median(own, 3)
        reach = MEAN_OF_INTERVALS // 2
        padded = np.pad(np.where(long, median, own), (reach, reach - 1), mode="reflect")
        mean = sliding_window_view(padded, MEAN_OF_INTERVALS).mean(axis=1)
        rates[valid] = 60 / np.select([long, rhythm.irregular[valid]], [own, mean], median)
    return rates


def sampled(beats_s: Series, values: Series, samples: int) -> Series:
    """Return, at `TRACE_HZ`, the value of the interval that is under way."""
    padded = np.pad(values, 1, constant_values=np.nan)  # the time before and after all beats
    return padded[np.searchsorted(beats_s, (np.arange(samples) + 0.5) / TRACE_HZ)]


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


def coincidence(fetal_bpm: Series, maternal_bpm: Series, withheld: Mask) -> Mask:
    """Mark where the fetal rate was withheld as maternal, or kept close to the maternal rate."""
    close: Mask = withheld | (np.abs(fetal_bpm - maternal_bpm) <= COINCIDENCE_BPM)
    if not close.any():
        return close
    window = np.ones(COINCIDENCE_WINDOW_S * READINGS_PER_S, int)
    lasting = np.convolve(close, window) >= COINCIDENCE_SHARE * len(window)
    return np.asarray(withheld | (close & (np.convolve(lasting, window, "valid") > 0)))


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Return where each stretch of true values starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def longest(mask: Mask) -> int:
    return max((stop - start for start, stop in runs(mask)), default=0)


def bridged(mask: Mask, width: int) -> Mask:
    """Return a mask without its inner breaks of up to `width` values."""
    whole = mask.copy()
    for start, stop in runs(~mask):
        whole[start:stop] = start > 0 and stop < len(mask) and stop - start <= width
    return whole


def window_sums(values: Series | Mask, width: int) -> Series:
    """Return the sum of each whole window."""
    totals = np.append(0.0, values.cumsum())
    return np.asarray(totals[width:] - totals[:-width])


def running_mean(mask: Mask, width: int) -> Series:
    """Return the share that is true around each value."""
    totals, at = np.append(0, mask.cumsum()), np.arange(len(mask))
    first, stop = (at - width // 2).clip(0), (at + width // 2 + 1).clip(0, len(mask))
    return np.asarray((totals[stop] - totals[first]) / (stop - first))


def duration(seconds: float) -> str:
    """Say a time in the units that it needs, as in "1 h 5 min" or "4 min 30 s"."""
    minutes, rest = divmod(int(seconds), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(f"{amount} {unit}" for amount, unit in parts if amount) or "0 s"


def in_rows(values: Series, width: int) -> Series:
    """Cut a series into rows, and fill the last with NaN."""
    return np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)


def row_means(rows: Series) -> Series:
    """Return the mean of what each row holds, or NaN for an empty row."""
    counts = np.count_nonzero(~np.isnan(rows), axis=1)
    return np.asarray(np.nansum(rows, axis=1) / np.where(counts, counts, np.nan))


def running_median(values: Series, width: int) -> Series:
    if not len(values):
        return values
    padded = np.pad(values, width // 2, mode="reflect")
    return np.sort(sliding_window_view(padded, width))[:, width // 2].copy()


def filled(values: Series) -> Series:
    """Draw a straight line across each gap. There must be a value."""
    valid = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), valid, values[valid])


def without_strays(rates_bpm: Series) -> Series:
    """Return a monitor's rates without the brief halvings and doublings that it makes."""
    return without_outliers(rates_bpm, STRAY_WITHIN_S * TRACE_HZ + 1, share=STRAY_SHARE)


def without_outliers(trace: Series, width: int, bpm: float = 0, share: float = 0) -> Series:
    """Drop the rates further than `bpm`, plus a `share` of it, from their running median."""
    kept, known = trace.copy(), ~np.isnan(trace)
    usual = running_median(trace[known], width)
    kept[known] = np.where(abs(trace[known] - usual) <= bpm + share * usual, trace[known], np.nan)
    return kept
