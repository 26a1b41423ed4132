"""Describes a heart's rhythm from its beat times. It does not diagnose.

Each interval is compared with the usual one around it, a running median. That follows a new rate
at once, if it lasts five beats, so a sudden doubling or halving is not a run of marks.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

SHORTEST_INTERVAL_S = 0.16
"""375 bpm. No heart is faster, so a shorter interval is lost signal."""
LONGEST_INTERVAL_S = 1.5
"""40 bpm. A longer interval is a pause at any rate."""
SETTLED_BEATS = 6
"""A beat's marks stay as they are once this many beats have followed it."""

# Shares of the usual interval. A healthy heart changes by under a tenth from beat to beat.
_EARLY, _LATE, _PAUSE = 0.85, 1.25, 1.5
_SLACK = 0.08
_NEIGHBOURS, _LEAST_NEIGHBOURS = 9, 4
_IRREGULAR_COUNT, _IRREGULAR_WITHIN_S = 3, 30


@dataclass(frozen=True)
class Rhythm:
    """Every array but `beats_s` has a value for each interval, from one beat to the next."""

    beats_s: NDArray[np.float64]
    intervals_s: NDArray[np.float64]
    """NaN where the signal was lost."""
    premature: NDArray[np.bool_]
    """The interval ends at a premature beat."""
    pause: NDArray[np.bool_]
    regular: NDArray[np.bool_]
    """Detected, near the usual length, and not next to a premature beat."""
    irregular: NDArray[np.bool_]
    """Within a stretch that has three beats out of time in 30 s."""

    @property
    def premature_beats_s(self) -> list[float]:
        return _times(self.beats_s[1:][self.premature])

    @property
    def pauses_s(self) -> list[float]:
        """The middle of each pause."""
        return _times((self.beats_s[1:] - self.intervals_s / 2)[self.pause].round(3))

    @property
    def irregular_s(self) -> float:
        return round(float(np.nansum(self.intervals_s[self.irregular])), 1)

    @property
    def irregular_spans_s(self) -> list[tuple[float, float]]:
        """When each irregular stretch starts and stops."""
        edges = np.flatnonzero(np.diff(self.irregular, prepend=False, append=False))
        times_s = _times(self.beats_s[edges])
        return list(zip(times_s[::2], times_s[1::2], strict=True))


def describe_rhythm(beats_s: ArrayLike, after_hidden_s: ArrayLike | None = None) -> Rhythm:
    """Describe beats, which are in rising order.

    `after_hidden_s` are those of them before which a beat may have been hidden. With None that is
    unknown, so an interval that a missed or a false beat would explain counts as lost signal, and
    there are no pauses.
    """
    beats = np.asarray(beats_s, float)
    intervals = np.diff(beats)
    intervals[intervals < SHORTEST_INTERVAL_S] = np.nan
    if after_hidden_s is None:
        intervals[intervals > LONGEST_INTERVAL_S] = np.nan
    else:
        intervals[np.isin(beats[1:], after_hidden_s)] = np.nan

    before, after = _shifted(intervals, 1), _shifted(intervals, -1)
    # In bigeminy no interval is usual, but the mean of a short one and the next is.
    dip = intervals < _EARLY * np.minimum(before, after)
    evened = np.where(dip, (intervals + after) / 2, intervals)
    usual = _usual(beats, np.where(np.roll(dip, 1), (before + intervals) / 2, evened))
    share = intervals / usual

    short = share < np.where(dip, (1 + _EARLY) / 2, _EARLY)
    # After an extra beat between two that are on time, the second interval is short as well.
    extra = short & (before + intervals < usual / _EARLY)
    # So is the interval that makes up for a late beat, though its own beat is on time.
    made_up = np.abs((before + intervals) / usual - 2) + np.abs(after / usual - 1) < _SLACK
    abrupt = intervals < _EARLY * np.fmax(before, after)
    premature = short & ~extra & ~made_up & (abrupt | (_shifted(share, -1) < _EARLY))
    pause = (share > _PAUSE) | (intervals > LONGEST_INTERVAL_S)
    if after_hidden_s is None:
        lost = pause | extra | np.roll(extra, -1)
        intervals[lost] = np.nan
        premature, pause = premature & ~lost, np.zeros_like(pause)

    valid = ~np.isnan(intervals)
    resumed = _shifted(premature, 1) == 1
    out_of_time = valid & (premature | pause | ((share > _LATE) & ~resumed))
    regular = valid & ~(out_of_time | resumed | short)
    return Rhythm(beats, intervals, premature, pause, regular, _irregular(beats, out_of_time))


def _shifted(values: NDArray[np.float64] | NDArray[np.bool_], by: int) -> NDArray[np.float64]:
    """Return each value's predecessor, for 1, or its successor, for -1."""
    padded = np.pad(values.astype(float), 1, constant_values=np.nan)
    return padded[1 - by : len(padded) - 1 - by]


def _usual(beats_s: NDArray[np.float64], intervals_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the median of the intervals around each, or NaN where too few are known."""
    if not len(intervals_s):
        return intervals_s
    # The rate beyond a long gap says nothing of the rate before it.
    part = np.cumsum(np.isnan(intervals_s) & (np.diff(beats_s) > 2 * LONGEST_INTERVAL_S))
    around, parts = (
        sliding_window_view(np.pad(values, _NEIGHBOURS // 2, constant_values=np.nan), _NEIGHBOURS)
        for values in (intervals_s, part.astype(float))
    )
    ordered = np.sort(np.where(parts == part[:, None], around, np.nan))
    counts = np.count_nonzero(~np.isnan(ordered), axis=1)
    rows = np.arange(len(counts))
    median = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
    return np.where(counts >= _LEAST_NEIGHBOURS, median, np.nan)


def _irregular(beats_s: NDArray[np.float64], out_of_time: NDArray[np.bool_]) -> NDArray[np.bool_]:
    at = np.flatnonzero(out_of_time)
    first, last = at[: 1 - _IRREGULAR_COUNT], at[_IRREGULAR_COUNT - 1 :]
    close = beats_s[last] - beats_s[first] <= _IRREGULAR_WITHIN_S
    steps = np.zeros(len(out_of_time) + 2, int)
    steps[first[close]] += 1
    steps[last[close] + 2] -= 1
    return steps.cumsum()[:-2] > 0


def _times(times_s: NDArray[np.float64]) -> list[float]:
    return list(times_s.tolist())
