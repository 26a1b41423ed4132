"""Withholds rates and beats while a sampler's timing could make them wrong."""

from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fetalbeat.stream import (
    INPUT_RATE_HZ,
    SAMPLE_MISSING,
    Frames,
    Output,
    RateClass,
    Reading,
    Status,
)

UNSTEADY = (
    "The board's pace is unsteady, or it loses lines. Pace the sketch by a timer, and raise its "
    "baud rate."
)
PATCHY = "Lost samples may hide beats. Bring the board nearer, or check its cable."

_SETTLE_FRAMES = 8 * INPUT_RATE_HZ  # a reading rests on beats up to about this old
_WARY_FRAMES = 60 * INPUT_RATE_HZ  # after an unsteady pace, lines may be lost unseen
_OUTAGE_FRAMES = INPUT_RATE_HZ  # a gap this long is no patch, and the pipeline knows of it
_INTERVALS = 5
_TOLERANCE = 0.06
_LONG = 1.5  # times the usual interval


class Doubt:
    """Near a gap, a rate must agree with the intervals that hold none."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self._steps = 0
        self._stepped_at = -_WARY_FRAMES
        self._gaps: deque[tuple[int, int]] = deque()
        self._fetal: deque[int] = deque(maxlen=40)
        self._maternal: deque[int] = deque(maxlen=40)
        self._beats_withheld = False

    def follow_pace(self, steps: int, frame: int) -> None:
        if steps != self._steps:
            self._steps, self._stepped_at = steps, frame

    def screened(self, start: int, frames: Frames, output: Output) -> Output:
        """Return what may be shown of the output of frames that are all a gap, or hold none."""
        if len(frames) and (frames == SAMPLE_MISSING).all():
            goes_on = self._gaps and self._gaps[-1][1] == start
            self._gaps.append((self._gaps.pop()[0] if goes_on else start, start + len(frames)))
        while self._gaps and self._gaps[0][1] < start - _SETTLE_FRAMES:
            self._gaps.popleft()
        if start < self._stepped_at + _SETTLE_FRAMES:
            self.reason, self._beats_withheld = UNSTEADY, True
            blanks = [replace(_blank(reading), maternal_bpm=None) for reading in output.readings]
            return Output(readings=blanks)
        self._maternal.extend(output.maternal_beats)
        for beat in output.fetal_beats:
            if self._beats_withheld or self._may_hide_a_beat(beat):
                output.after_hidden = sorted({beat, *output.after_hidden})
            self._fetal.append(beat)
            self._beats_withheld = False
        patchy = any(last - first < _OUTAGE_FRAMES for first, last in self._gaps)
        if patchy or start < self._stepped_at + _WARY_FRAMES:
            output.readings = [self._checked(reading, start) for reading in output.readings]
        else:
            self.reason = None
        return output

    def _checked(self, reading: Reading, now: int) -> Reading:
        if not self._agrees(reading.maternal_bpm, self._maternal, now):
            reading = replace(reading, maternal_bpm=None)
        self.reason = None if self._agrees(reading.fetal_bpm, self._fetal, now) else PATCHY
        return _blank(reading) if self.reason else reading

    def _agrees(self, bpm: float | None, beats: deque[int], now: int) -> bool:
        usual = self._usual_interval(beats, now)
        return bpm is None or abs(bpm * usual / (60 * INPUT_RATE_HZ) - 1) <= _TOLERANCE

    def _may_hide_a_beat(self, beat: int) -> bool:
        if not self._fetal or not self._has_gap(self._fetal[-1], beat):
            return False
        return not beat - self._fetal[-1] < _LONG * self._usual_interval(self._fetal, beat)

    def _usual_interval(self, beats: deque[int], now: int) -> float:
        """The median of the latest intervals with no gap, or NaN if there are too few."""
        recent = (beat for beat in beats if beat >= now - _SETTLE_FRAMES)
        whole = [last - first for first, last in pairwise(recent) if not self._has_gap(first, last)]
        return float(np.median(whole[-_INTERVALS:])) if len(whole) >= 3 else np.nan

    def _has_gap(self, start: int, stop: int) -> bool:
        return any(first < stop and last > start for first, last in self._gaps)


def _blank(reading: Reading) -> Reading:
    return replace(
        reading, fetal_bpm=None, status=Status.NO_SIGNAL, quality=0, rate_class=RateClass.NONE
    )
