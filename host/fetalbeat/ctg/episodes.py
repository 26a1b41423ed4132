"""Finds accelerations and decelerations by FIGO's definitions.

It follows FIGO's guideline of 2015, as published summaries give it; the original was not read. The
guideline is written for the eye, and these departures make it computable:

- An excursion goes over 15 bpm from the baseline, and takes over 15 s from leaving to regaining it.
- A variable trace does that all the time, so an episode must also stand out from its surroundings.
  That is judged by a logistic regression on experts' labels.
- On a smooth trace with no rise nearby, 10 bpm is enough for a gradual fall, as for a late one.
- It is abrupt if it gains those 15 bpm within 30 s, and has peaked at nine tenths of its amplitude.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fetalbeat.ctg.baseline import NEW_BASELINE_S, Baseline
from fetalbeat.ctg.grid import NORMAL_BPM
from fetalbeat.ctg.rate_trace import TRACE_HZ, Mask, Series, filled, runs
from fetalbeat.ctg.tuning import FITTED, Tuning

LEAST_BPM = 15
LEAST_LATE_BPM = 10
SMOOTH_BPM = 1
"""The ripple of a trace about 5 bpm wide: its median distance from its own smoothed line."""
LEAST_S = 15
GRADUAL_S = 30
PEAK_SHARE = 0.9
# Signal is often lost at the bottom of a deceleration, which must not make two of it.
BRIDGED_LOSS_S = 120

SMOOTHING_S = 1.5
_REGAINED_BPM, _LONGEST_TAIL_S = 1, 10
_MOST_UNREST_BPM = 20
_AREA_BEYOND_BPM = 6.5
_AROUND_S, _RIPPLE_S = 300, 5
_JUMP_S = 90
_PLATEAU_BPM, _PLATEAU_S = 6, 20
_SIDE_S, _MOST_SIDE_BPM, _TROUGH_S = 60, 10, 20
_ROUND_SHARE = 0.8  # a round dip is nine tenths down after this share of the time to its nadir


@dataclass(frozen=True)
class Excursion:
    """A stretch of the trace that is high or deep enough, and long enough, for an episode."""

    start: int
    stop: int
    amplitude_bpm: float
    """Negative below the baseline."""
    features: tuple[float, ...]
    """Those that `tuning.FEATURES` names."""
    stands_out: bool
    may_be_a_return: bool
    """Its onset was lost, or it is a plateau over an unsettled baseline."""
    abrupt: bool
    rise_s: float
    """From its start until it has peaked."""
    recovery_s: float
    """From leaving its peak to its end."""
    extreme: int
    """The middle of its peak."""

    @property
    def duration_s(self) -> float:
        return (self.stop - self.start) / TRACE_HZ

    @property
    def is_gradual(self) -> bool:
        return max(self.rise_s, self.recovery_s) >= _ROUND_SHARE * GRADUAL_S

    @property
    def is_acceleration(self) -> bool:
        shaped = self.abrupt and self.duration_s < NEW_BASELINE_S
        return self.amplitude_bpm > 0 and self.stands_out and shaped and not self.may_be_a_return

    @property
    def is_deceleration(self) -> bool:
        return self.amplitude_bpm < 0 and self.stands_out


def find_excursions(trace: Series, baseline: Baseline, tuning: Tuning = FITTED) -> list[Excursion]:
    """Return the excursions from the baseline, in order of time."""
    from scipy.ndimage import gaussian_filter1d

    lost = np.isnan(trace)
    if lost.all():
        return []
    offset = trace - baseline.bpm
    bridged = filled(offset)
    smooth = gaussian_filter1d(bridged, SMOOTHING_S * TRACE_HZ, truncate=3)
    for start, stop in runs(lost):
        if stop - start > BRIDGED_LOSS_S * TRACE_HZ:
            smooth[start:stop] = 0
    ripple = np.abs(offset - gaussian_filter1d(bridged, _RIPPLE_S * TRACE_HZ, truncate=3))
    first = int(lost.argmin())
    found: list[Excursion] = []
    rising = np.zeros(len(trace), bool)
    for sign, needs in ((1, tuning.rise), (-1, tuning.fall)):
        deviation, smoothed = sign * offset, sign * smooth
        parted = recoveries(smoothed, lost) & (sign < 0)
        for start, stop in _stretches(deviation, smoothed, needs.band_bpm, parted):
            peak = float(np.fmax.reduce(deviation[start:stop]))
            # The baseline rounds off a jump, and so is briefly ahead or behind.
            brief = stop - start < _JUMP_S * TRACE_HZ
            at_jump = brief and np.ptp(baseline.bpm[start:stop]) > LEAST_BPM
            least_bpm = LEAST_BPM if sign > 0 else LEAST_LATE_BPM
            if peak <= least_bpm or stop - start <= LEAST_S * TRACE_HZ or at_jump:
                continue
            around = slice(max(0, start - _AROUND_S * TRACE_HZ), stop + _AROUND_S * TRACE_HZ)
            ripple_bpm = _median(ripple[around][~lost[around]])
            features = _features(smoothed, lost, slice(start, stop), around, ripple, ripple_bpm)
            top = smoothed[start:stop] > smoothed[start:stop].max() - _PLATEAU_BPM
            plateau = top.sum() > _PLATEAU_S * TRACE_HZ or baseline.bpm[start] < NORMAL_BPM[0]
            each = Excursion(
                start,
                stop,
                sign * peak,
                features,
                bool(np.dot(needs.weights, features) > needs.threshold),
                start == first or bool(plateau and baseline.unsettled[start:stop].any()),
                _climb_bpm(deviation, start, stop) > LEAST_BPM,
                *_shape(smoothed[start:stop], start),
            )
            rising[start:stop] |= each.is_acceleration
            flat = ripple_bpm < SMOOTH_BPM and not rising[around].any()
            flat &= float(np.ptp(baseline.bpm[start:stop])) < LEAST_LATE_BPM / 2
            if peak > LEAST_BPM or (flat and each.is_gradual and each.is_deceleration):
                found.append(each)
    return sorted(found, key=lambda excursion: excursion.start)


def _climb_bpm(deviation: Series, start: int, stop: int) -> float:
    """Return the most that an excursion gains within 30 s, from the baseline or above."""
    from scipy.ndimage import minimum_filter1d

    own = np.append(0, filled(deviation[start:stop]))
    width = GRADUAL_S * TRACE_HZ + 1
    return float((own - minimum_filter1d(own, width, mode="nearest", origin=width // 2)).max())


def _shape(deviation: Series, start: int) -> tuple[float, float, int]:
    """Return an excursion's rise, its recovery and its extreme."""
    top = np.flatnonzero(deviation >= PEAK_SHARE * deviation.max())
    first, middle, last = top[[0, len(top) // 2, -1]].tolist()
    return first / TRACE_HZ, (len(deviation) - 1 - last) / TRACE_HZ, start + middle


def recoveries(smooth: Series, lost: Mask, share: float = 0.3) -> Mask:
    """Mark the summits between two deep falls, where the trace all but regains the baseline."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    reach = _SIDE_S * TRACE_HZ
    before, after = (maximum_filter1d(smooth, 2 * reach + 1, origin=by) for by in (reach, -reach))
    summit = smooth == minimum_filter1d(smooth, reach)
    return np.asarray(summit & ~lost & (smooth < share * np.minimum(before, after)))


def _stretches(
    deviation: Series, smooth: Series, band_bpm: float, parted: Mask
) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each stretch above the band, with its tails."""
    away = (deviation > _REGAINED_BPM) & ~parted
    tail = _LONGEST_TAIL_S * TRACE_HZ
    done = 0
    for start, stop in runs((smooth > band_bpm) & ~parted):
        if stop - start < (LEAST_S - 3) * TRACE_HZ:
            continue
        inside = start + np.flatnonzero(away[start:stop])
        inside = inside[inside >= done]
        if not len(inside):
            continue
        first, last = int(inside[0]), int(inside[-1]) + 1
        before, after = away[max(done, first - tail) : first], away[last : last + tail]
        done = last + int(after.cumprod().sum())
        yield first - int(before[::-1].cumprod().sum()), done


def _features(
    smooth: Series, lost: Mask, own: slice, around: slice, ripple: Series, ripple_bpm: float
) -> tuple[float, ...]:
    valid = smooth[own][~lost[own]]
    unrest_bpm = np.clip(-smooth[around], 0, _MOST_UNREST_BPM).mean() + 0.5
    side = _SIDE_S * TRACE_HZ
    sides = smooth[max(0, own.start - side) : own.start + 1], smooth[own.stop - 1 :][:side]
    sides_bpm = np.clip([_median(each) for each in sides], -_MOST_SIDE_BPM, _MOST_SIDE_BPM).mean()
    area = np.maximum(valid - _AREA_BEYOND_BPM, 0).sum() / TRACE_HZ + 1
    sizes = (
        area,
        max(valid.max(), 1),
        unrest_bpm,
        ripple_bpm + 0.2,
        (own.stop - own.start) / TRACE_HZ,
    )
    near = _TROUGH_S * TRACE_HZ
    trough_bpm = np.clip(smooth[max(0, own.start - near) : own.stop + near].min(), -30, 10)
    roughness = np.log(np.nanmean(ripple[own]) + 0.2)
    return tuple(map(float, (*np.log(sizes), sides_bpm / 10, roughness, trough_bpm / 10)))


def _median(values: Series) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
