"""Finds accelerations and decelerations by FIGO's definitions.

Ayres-de-Campos, Spong and Chandraharan, Int J Gynaecol Obstet 2015;131:13. The guideline is written
for the eye. These choices make it computable:

- An excursion goes over 15 bpm from the baseline, and takes over 15 s from leaving to regaining it.
- A restless trace does that all the time, so an episode must also stand out from its surroundings.
- It is abrupt if it gains those 15 bpm within 30 s, and has peaked at nine tenths of its height.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fetalbeat.ctg.baseline import NEW_BASELINE_S, Baseline
from fetalbeat.ctg.rate_trace import TRACE_HZ, Series, filled, runs
from fetalbeat.ctg.tuning import FITTED, Prominence, Tuning

LEAST_BPM = 15
LEAST_S = 15
GRADUAL_S = 30
PEAK_SHARE = 0.9
# Signal is often lost at the bottom of a deceleration, which must not make two of it.
BRIDGED_LOSS_S = 120

_SMOOTHING_S = 1.5
_REGAINED_BPM, _LONGEST_TAIL_S = 1, 10
_MOST_UNREST_BPM = 20
_AREA_BEYOND_BPM = 6.5
_USUAL_BPM, _USUAL_S, _USUAL_UNREST_BPM, _UNREST_WITHIN_S = 18, 40, 2.5, 300


@dataclass(frozen=True)
class Excursion:
    """A stretch of the trace that is high or deep enough, and long enough, for an episode."""

    start: int
    stop: int
    amplitude_bpm: float
    """Negative below the baseline."""
    prominence: float
    """Above 1 it stands out."""
    may_be_a_return: bool
    """Its onset was not seen or the baseline is unsettled, so it may be the baseline itself."""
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
    def is_acceleration(self) -> bool:
        shaped = self.abrupt and self.duration_s < NEW_BASELINE_S
        return (
            self.amplitude_bpm > 0 and self.prominence > 1 and shaped and not self.may_be_a_return
        )

    @property
    def is_deceleration(self) -> bool:
        return self.amplitude_bpm < 0 and self.prominence > 1


def find_excursions(trace: Series, baseline: Baseline, tuning: Tuning = FITTED) -> list[Excursion]:
    """Return the excursions from the baseline, in order of time."""
    from scipy.ndimage import gaussian_filter1d

    lost = np.isnan(trace)
    if lost.all():
        return []
    offset = trace - baseline.bpm
    smooth = gaussian_filter1d(filled(offset), _SMOOTHING_S * TRACE_HZ, truncate=3)
    for start, stop in runs(lost):
        if stop - start > BRIDGED_LOSS_S * TRACE_HZ:
            smooth[start:stop] = 0
    first = int(lost.argmin())
    found = []
    for sign, needs in ((1, tuning.rise), (-1, tuning.fall)):
        heights = sign * offset
        for start, stop, prominence in _stretches(heights, sign * smooth, needs):
            peak = float(np.fmax.reduce(heights[start:stop]))
            # The baseline takes a jump in whole steps, and so is briefly ahead or behind.
            brief = stop - start < GRADUAL_S * TRACE_HZ
            at_jump = brief and np.ptp(baseline.bpm[start:stop]) > LEAST_BPM
            if peak > LEAST_BPM and stop - start > LEAST_S * TRACE_HZ and not at_jump:
                shape = _shape(sign * smooth[start:stop], start)
                abrupt = _climb_bpm(heights, start, stop) > LEAST_BPM
                doubted = start == first or bool(baseline.unsettled[start:stop].any())
                found.append(
                    Excursion(start, stop, sign * peak, prominence, doubted, abrupt, *shape)
                )
    return sorted(found, key=lambda excursion: excursion.start)


def _climb_bpm(heights: Series, start: int, stop: int) -> float:
    """Return the most that an excursion gains within 30 s, from the baseline or above."""
    from scipy.ndimage import minimum_filter1d

    own = np.append(0, filled(heights[start:stop]))
    width = GRADUAL_S * TRACE_HZ + 1
    return float((own - minimum_filter1d(own, width, mode="nearest", origin=width // 2)).max())


def _shape(heights: Series, start: int) -> tuple[float, float, int]:
    """Return an excursion's rise, its recovery and its extreme."""
    top = np.flatnonzero(heights >= PEAK_SHARE * heights.max())
    first, middle, last = top[[0, len(top) // 2, -1]].tolist()
    return first / TRACE_HZ, (len(heights) - 1 - last) / TRACE_HZ, start + middle


def _stretches(
    heights: Series, smooth: Series, needs: Prominence
) -> Iterator[tuple[int, int, float]]:
    """Yield the start, stop and prominence of each stretch above the band."""
    away = heights > _REGAINED_BPM
    other_side = np.clip(-smooth, 0, _MOST_UNREST_BPM)
    tail, around = _LONGEST_TAIL_S * TRACE_HZ, _UNREST_WITHIN_S * TRACE_HZ
    done = 0
    for start, stop in runs(smooth > needs.band_bpm):
        if stop - start < (LEAST_S - 3) * TRACE_HZ:
            continue
        inside = start + np.flatnonzero(away[start:stop])
        inside = inside[inside >= done]
        if not len(inside):
            continue
        area = np.maximum(smooth[inside] - _AREA_BEYOND_BPM, 0).sum() / TRACE_HZ
        middle = (start + stop) // 2
        unrest_bpm = other_side[max(0, middle - around) : middle + around].mean() + 0.5
        prominence = area / needs.area_bpm_s
        prominence *= (smooth[inside].max() / _USUAL_BPM) ** needs.height_power
        prominence /= ((stop - start) / TRACE_HZ / _USUAL_S) ** needs.length_power
        prominence /= (unrest_bpm / _USUAL_UNREST_BPM) ** needs.unrest_power
        first, last = int(inside[0]), int(inside[-1]) + 1
        before, after = away[max(done, first - tail) : first], away[last : last + tail]
        done = last + int(after.cumprod().sum())
        yield first - int(before[::-1].cumprod().sum()), done, float(prominence)
