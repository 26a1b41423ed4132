"""Chooses the range of each lead for the formats that store 16 bits."""

import numpy as np
from numpy.typing import NDArray

from fetalbeat.records.record import Record

MISSING, HIGHEST = -(2**15), 2**15 - 1
# A range of this many usual swings each way still leaves 650 steps for a usual swing.
_MAX_SWINGS = 50


def value_ranges(record: Record) -> NDArray[np.float64]:
    """Return a row of lower and a row of upper limits, never equal, with a column for each lead.

    They hold every sample, except spikes so large that they would flatten the rest.
    """
    second = round(record.rate_hz)
    none = np.empty((0, len(record.leads)))
    lows, highs = [none], [none]
    for block in record.blocks(multiple=second):
        starts = np.arange(0, len(block), second)
        lows.append(np.fmin.reduceat(block, starts))
        highs.append(np.fmax.reduceat(block, starts))
    return np.transpose(list(map(_range, np.vstack(lows).T, np.vstack(highs).T)))


def _range(lows: NDArray[np.float64], highs: NDArray[np.float64]) -> tuple[float, float]:
    """Choose one lead's limits from its lowest and highest value in each second."""
    known = np.isfinite(lows) & np.isfinite(highs)
    if not known.any():
        return -1, 1
    lows, highs = lows[known], highs[known]
    low, high = lows.min(), highs.max()
    if (moving := highs > lows).any():
        reach = _MAX_SWINGS * np.median((highs - lows)[moving])
        low = max(low, np.percentile(lows, 10) - reach)
        high = min(high, np.percentile(highs, 90) + reach)
    # The margin keeps the lowest sample off the count that marks a gap.
    margin = (high - low) / 1000 or abs(high) / 1000 or 1
    return low - margin, high + margin
