"""Finds contractions in a trace of uterine activity: ours, or a tocodynamometer's.

The rule is our own: a contraction is a peak of enough amplitude and width over the resting level.
The trace gives their timing and count, and neither their strength nor the resting tone.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fetalbeat.ctg.rate_trace import TRACE_HZ, Series, runs

# In the trace's units, over rest. On our scale they are 1.3 and 1.5 times the size at rest.
EDGE, LEAST_PEAK = 10, 15
LEAST_WIDTH_S = 20
"""At half its amplitude and before smoothing, so that a short jolt fails however tall it is."""
SMOOTHING_S = 20
REST_WINDOW_S, REST_CENTILE, REST_STEP_S = 600, 25, 15
BRIDGED_S = 10
"""A longer gap ends a contraction."""
LEAST_KNOWN_S = 120
"""Less than this gives no count for 10 minutes."""


@dataclass(frozen=True)
class Contraction:
    start_s: float
    duration_s: float
    peak_s: float


def find_contractions(activity: Series, start_s: float = 0.0) -> list[Contraction]:
    """Return the contractions in a trace at `TRACE_HZ`, which has NaN where it is unknown."""
    if np.isnan(activity).all():
        return []
    whole = _bridged(activity)
    smooth = _smoothed(whole)
    rest = _resting_level(smooth)
    rise = smooth - rest
    found = []
    for first, stop in runs(rise > EDGE):
        for start, end in pairwise(first + cut for cut in _cuts(rise[first:stop])):
            hump = rise[start:end]
            amplitude = hump.max()
            width = np.count_nonzero(whole[start:end] > rest[start:end] + amplitude / 2)
            if amplitude >= LEAST_PEAK and width >= LEAST_WIDTH_S * TRACE_HZ:
                # The middle of the top is steadier than its highest point, and suits a flat one.
                top = np.maximum(hump - 0.7 * amplitude, 0)
                peak = start + round(np.average(np.arange(len(hump)), weights=top))
                duration_s = (end - start) / TRACE_HZ
                found.append(
                    Contraction(start_s + start / TRACE_HZ, duration_s, start_s + peak / TRACE_HZ)
                )
    return found


def per_10_minutes(count: int, activity: Series) -> float | None:
    """Return a count as a rate, over the time in which the activity is known."""
    known_s = int(np.count_nonzero(~np.isnan(_bridged(activity)))) / TRACE_HZ
    return round(600 * count / known_s, 1) if known_s >= LEAST_KNOWN_S else None


def _bridged(activity: Series) -> Series:
    filled = activity.astype(float)
    for start, stop in runs(np.isnan(activity)):
        if start > 0 and stop < len(activity) and stop - start <= BRIDGED_S * TRACE_HZ:
            line = np.linspace(activity[start - 1], activity[stop], stop - start + 2)
            filled[start:stop] = line[1:-1]
    return filled


def _smoothed(activity: Series) -> Series:
    known, reach = ~np.isnan(activity), SMOOTHING_S * TRACE_HZ // 2
    sums, counts = (
        np.convolve(values, np.ones(2 * reach + 1))[reach:-reach]
        for values in (np.nan_to_num(activity), known)
    )
    return np.asarray(sums / np.where(known, counts, np.nan))


def _resting_level(activity: Series) -> Series:
    """Return a low centile of the known values around each moment."""
    known = np.flatnonzero(~np.isnan(activity))
    values, width = activity[known], REST_WINDOW_S * TRACE_HZ
    centres = np.arange(0, len(values), REST_STEP_S * TRACE_HZ)
    starts = (centres - width // 2).clip(0, max(len(values) - width, 0))
    levels = [np.percentile(values[start : start + width], REST_CENTILE) for start in starts]
    return np.interp(np.arange(len(activity)), known[centres], levels)


def _cuts(rise: Series) -> list[int]:
    """Return the ends of a raised stretch, and the troughs that part its contractions."""
    cuts, peak, trough = [0], 0, 0
    values = rise.tolist()
    for at, value in enumerate(values):
        if value < values[trough]:
            trough = at
        elif min(values[peak], value) - values[trough] >= LEAST_PEAK:
            cuts.append(trough)
            peak = trough = at
        elif value > values[peak]:
            peak = trough = at
    return [*cuts, len(values)]
