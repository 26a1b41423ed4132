"""The rate at each moment, from the beats before it as on a display, but with no start-up time."""

from bisect import bisect_right
from statistics import fmean, median

import numpy as np

from fetalbeat.hindsight.seen import Beats
from fetalbeat.stream import TICK_RATE_HZ

RECENT_S = 3
FRESH_S = 1.5
BRIDGED_S = 2.8
LONGEST_S = 2
MEAN_OVER_S = 5
UNEVEN_SHARE = 0.2
IRREGULAR_CHANGES = 4
IRREGULAR_WITHIN_S = 8
LOWEST_HEIGHT, FULL_HEIGHT = 2, 7


class Rates:
    def __init__(self, beats: Beats) -> None:
        times_s = beats.ticks / TICK_RATE_HZ
        intervals_s = np.diff(times_s)
        known = ~beats.after_hidden[1:] & (intervals_s <= LONGEST_S)
        uneven = np.abs(np.diff(np.log(intervals_s))) > UNEVEN_SHARE
        self._ends_s: list[float] = times_s[1:][known].tolist()
        self._intervals_s: list[float] = intervals_s[known].tolist()
        self._heights: list[float] = np.minimum(beats.heights[1:][known], FULL_HEIGHT + 1).tolist()
        self._changes_s: list[float] = times_s[2:][uneven & known[1:] & known[:-1]].tolist()

    def at(self, t_s: float) -> tuple[float | None, int]:
        """Return the rate in bpm, and its quality from 1 to 100; or None and 0."""
        ends_s = self._ends_s
        first, stop = bisect_right(ends_s, t_s - RECENT_S), bisect_right(ends_s, t_s)
        since_s = t_s - ends_s[stop - 1] if stop else np.inf
        goes_on = stop < len(ends_s) and ends_s[stop] - t_s <= BRIDGED_S
        if since_s > (BRIDGED_S if goes_on else FRESH_S):
            if not goes_on or ends_s[stop] - self._intervals_s[stop] > t_s:
                return None, 0
            first, stop = stop, bisect_right(ends_s, t_s + RECENT_S)
        height = fmean(self._heights[first:stop])
        quality = round(100 * (height - LOWEST_HEIGHT) / (FULL_HEIGHT - LOWEST_HEIGHT))
        return round(60 / self._interval_s(t_s, first, stop), 1), min(max(quality, 1), 100)

    def _interval_s(self, t_s: float, first: int, stop: int) -> float:
        now_s = max(t_s, self._ends_s[stop - 1])
        since = bisect_right(self._changes_s, now_s - IRREGULAR_WITHIN_S)
        if bisect_right(self._changes_s, now_s) - since < IRREGULAR_CHANGES:
            return median(self._intervals_s[first:stop])
        first = min(first, bisect_right(self._ends_s, now_s - MEAN_OVER_S))
        return fmean(self._intervals_s[first:stop])
