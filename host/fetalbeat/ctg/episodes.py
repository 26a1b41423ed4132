"""Finds accelerations and decelerations by FIGO's definitions.

Ayres-de-Campos, Spong and Chandraharan, Int J Gynaecol Obstet 2015;131:13. The guideline is written
for the eye. These choices make it computable:

- Episodes are measured from the median of the 20 minutes around them. That median follows a change
  that lasts over 10 minutes and ignores a shorter one, which is where FIGO draws the line.
- An episode lasts while the trace is outside its usual band around that level.
- It has peaked when it reaches nine tenths of its height, so a ripple on a plateau does not count.
"""

from bisect import bisect_left, insort
from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan

import numpy as np
from numpy.typing import NDArray

from fetalbeat.ctg.rate_trace import (
    EPOCH_S,
    EPOCH_SAMPLES,
    TRACE_HZ,
    Mask,
    Series,
    in_rows,
    row_means,
    runs,
)

LEAST_BPM = 15
LEAST_S = 15
LONGEST_S = 600
PEAK_WITHIN_S = 30
PEAK_SHARE = 0.9
BAND_LIMITS_BPM = (1, 5)
# Signal is often lost at the bottom of a deceleration, which must not make two of it.
BRIDGED_LOSS_S = 30


@dataclass(frozen=True)
class Excursion:
    """A stretch of the trace that is high or deep enough, and long enough, for an episode."""

    start: int
    stop: int
    amplitude_bpm: float
    """Negative below the level."""
    rise_s: float
    onset_seen: bool

    @property
    def duration_s(self) -> float:
        return (self.stop - self.start) / TRACE_HZ

    @property
    def is_acceleration(self) -> bool:
        abrupt = self.rise_s < PEAK_WITHIN_S
        return self.amplitude_bpm > 0 and self.onset_seen and abrupt and self.duration_s < LONGEST_S

    @property
    def is_deceleration(self) -> bool:
        return self.amplitude_bpm < 0 and self.onset_seen


def level_bpm(trace: Series) -> Series:
    """Return, for each sample, the median rate of the 20 minutes of signal around it."""
    rates = row_means(in_rows(trace, EPOCH_SAMPLES))
    seen = [rate for rate in rates.tolist() if not isnan(rate)]
    width = min(round(2 * LONGEST_S / EPOCH_S) + 1, len(seen))
    if seen:
        window = sorted(seen[:width])
        medians = [window[width // 2]]
        for leaving, entering in zip(seen, seen[width:], strict=False):
            del window[bisect_left(window, leaving)]
            insort(window, entering)
            medians.append(window[width // 2])
        rates[~np.isnan(rates)] = np.pad(medians, (width // 2, (width - 1) // 2), mode="edge")
    return np.repeat(rates, EPOCH_SAMPLES)[: len(trace)]


def find_excursions(trace: Series, level: Series) -> list[Excursion]:
    """Return the excursions from `level`, in order of time."""
    seen = np.flatnonzero(~np.isnan(trace))
    if not len(seen):
        return []
    offset = trace - level
    # A sine wave's amplitude is about 1.5 times its median distance from its middle.
    band = float(np.clip(1.5 * np.median(np.abs(offset[seen])), *BAND_LIMITS_BPM))
    found = []
    for sign in (1, -1):
        for samples in _stretches(seen, sign * offset[seen] > band):
            if len(samples) <= LEAST_S * TRACE_HZ:
                continue
            heights = sign * offset[samples]
            peak = float(heights.max())
            if peak > LEAST_BPM:
                start, stop = int(samples[0]), int(samples[-1]) + 1
                rise_s = (int(samples[np.argmax(heights >= PEAK_SHARE * peak)]) - start) / TRACE_HZ
                found.append(Excursion(start, stop, sign * peak, rise_s, start > int(seen[0])))
    return sorted(found, key=lambda excursion: excursion.start)


def _stretches(seen: NDArray[np.intp], outside: Mask) -> Iterator[NDArray[np.intp]]:
    """Yield the sample numbers of each stretch outside the band, across short losses."""
    for start, stop in runs(outside):
        samples = seen[start:stop]
        yield from np.split(
            samples, np.flatnonzero(np.diff(samples) > BRIDGED_LOSS_S * TRACE_HZ) + 1
        )
