"""The clean intervals between fetal beats, and the two usual measures of their variability.

A detector's beats lie on a grid of some milliseconds, which is as much as a fetus's intervals vary
from one beat to the next. So each beat is timed again, on the fetal ECG.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fetalbeat.ctg.rhythm import Rhythm
from fetalbeat.ecg.pieces import Piece

MIN_INTERVALS = 10


@dataclass(frozen=True)
class Intervals:
    """Those between two reliable beats, near the median length, that touch no premature beat."""

    times_s: list[float] = field(repr=False)
    """The beat that ends each."""
    intervals_ms: list[float] = field(repr=False)
    sdnn_ms: float | None
    """Their standard deviation; None with fewer than ten."""
    rmssd_ms: float | None
    """The rms change between two that share a beat; None with fewer than ten such pairs."""


class IntervalTimer:
    """Takes a record's pieces. Both ends of an interval are timed within one of them."""

    def __init__(self, rhythm: Rhythm) -> None:
        self._rhythm = rhythm
        self._intervals_s = np.full(len(rhythm.intervals_s), np.nan)

    def add(self, piece: Piece) -> None:
        owned = piece.owned[1:] & piece.reliable[1:] & piece.reliable[:-1]
        self._intervals_s[piece.numbers[:-1][owned]] = np.diff(piece.beats_s)[owned]

    def finish(self) -> Intervals:
        return measure(self._rhythm, self._intervals_s)


def timed_intervals(rhythm: Rhythm, pieces: Iterable[Piece]) -> Intervals:
    timer = IntervalTimer(rhythm)
    for piece in pieces if rhythm.regular.any() else ():
        timer.add(piece)
    return timer.finish()


def measure(rhythm: Rhythm, intervals_s: NDArray[np.float64]) -> Intervals:
    """Measure those of the intervals that are regular in the rhythm."""
    clean = rhythm.regular & np.isfinite(intervals_s)
    clean_ms = 1000 * intervals_s[clean]
    changes_ms = 1000 * np.diff(intervals_s)[clean[1:] & clean[:-1]]
    sdnn = np.std(clean_ms, ddof=1) if len(clean_ms) >= MIN_INTERVALS else None
    rmssd = np.sqrt(np.mean(changes_ms**2)) if len(changes_ms) >= MIN_INTERVALS else None
    return Intervals(
        rhythm.beats_s[1:][clean].tolist(),
        clean_ms.round(2).tolist(),
        *(None if each is None else round(float(each), 2) for each in (sdnn, rmssd)),
    )
