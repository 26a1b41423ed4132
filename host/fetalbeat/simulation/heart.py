"""One simulated heart: when it beats, and the three components of its electrical vector.

Each wave is a Gaussian, as in the ECGSYN model. Unlike there, no differential equation is solved:
beat times have a closed form, so any stretch can be drawn without the ones before it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

Course = float | tuple[tuple[float, float], ...]
"""A rate in bpm: steady, or straight lines through points (seconds, bpm), level at both ends."""


class Wave(NamedTuple):
    offset_s: float
    """From the R peak, at 60 bpm."""
    width_s: float
    vector: tuple[float, float, float]
    follows_rate: bool = False
    """P and T near the R peak as the rate climbs (Bazett's rule); the QRS keeps its shape."""


ADULT = (
    Wave(-0.180, 0.024, (0.10, 0.04, -0.02), follows_rate=True),
    Wave(-0.026, 0.008, (-0.16, 0.12, 0.06)),
    Wave(0.0, 0.010, (1.0, 0.0, 0.0)),
    Wave(0.028, 0.009, (-0.32, -0.10, 0.26)),
    Wave(0.290, 0.052, (0.22, -0.09, 0.05), follows_rate=True),
)
VENTRICULAR = (
    Wave(0.0, 0.022, (1.3, 0.4, -0.3)),
    Wave(0.065, 0.024, (-0.55, 0.25, 0.25)),
    Wave(0.300, 0.065, (-0.40, 0.10, 0.10), follows_rate=True),
)
FETAL = (
    Wave(-0.150, 0.016, (0.04, 0.02, 0.0), follows_rate=True),
    Wave(-0.013, 0.004, (-0.25, 0.15, 0.10)),
    Wave(0.0, 0.005, (1.0, 0.0, 0.0)),
    Wave(0.014, 0.005, (-0.40, -0.12, 0.25)),
    Wave(0.290, 0.045, (0.05, 0.0, 0.02), follows_rate=True),
)

GOLDEN = (5**0.5 - 1) / 2
"""Its multiples spread evenly round a circle and never repeat."""
SWAY_PERIODS_BEATS = np.array([4.3, 11.0, 29.0, 71.0])
PREMATURITY_BEATS = 0.35
MARGIN_BEATS = 5
"""More than variability and prematurity together can move a beat."""
REACH_S = 1.0
"""No wave reaches further from its R peak, even at 30 bpm."""
TAIL_WIDTHS = 4.5


def course_points(course: Course) -> Floats:
    """Return a course as rows of seconds and bpm."""
    return np.array([(0.0, course)] if np.ndim(course) == 0 else course, dtype=float)


class Clock:
    """Converts between seconds and the count of beats that a course has made by then."""

    def __init__(self, course: Course, repeat_s: float | None) -> None:
        points = course_points(course)
        self._repeat_s = repeat_s
        self._knots_s = np.union1d(points[:, 0], [0.0, repeat_s or 0.0])
        self._hz = np.interp(self._knots_s, points[:, 0], points[:, 1]) / 60
        spans_s = np.diff(self._knots_s)
        self._slopes = np.append(np.diff(self._hz) / spans_s, 0.0)
        self._counts = np.append(0.0, np.cumsum(spans_s * (self._hz[1:] + self._hz[:-1]) / 2))
        self._lap_count = np.interp(repeat_s or 0.0, self._knots_s, self._counts)

    def count(self, t_s: float) -> float:
        laps, t_s = divmod(t_s, self._repeat_s) if self._repeat_s else (0.0, t_s)
        knot = max(int(np.searchsorted(self._knots_s, t_s, "right")) - 1, 0)
        past_s = t_s - self._knots_s[knot]
        mean_hz = self._hz[knot] + self._slopes[knot] * max(past_s, 0.0) / 2
        return float(laps * self._lap_count + self._counts[knot] + mean_hz * past_s)

    def times_s(self, counts: Floats) -> Floats:
        laps = np.floor(counts / self._lap_count) if self._repeat_s else np.zeros_like(counts)
        counts = counts - laps * self._lap_count
        knot = np.maximum(np.searchsorted(self._counts, counts, "right") - 1, 0)
        past, first_hz = counts - self._counts[knot], self._hz[knot]
        last_hz = np.sqrt(first_hz**2 + 2 * self._slopes[knot] * np.maximum(past, 0.0))
        within_s: Floats = self._knots_s[knot] + 2 * past / (first_hz + last_hz)
        return within_s + laps * (self._repeat_s or 0.0)


class Beats(NamedTuple):
    times_s: Floats
    intervals_s: Floats
    """Those of the course, without variability."""
    ectopic: NDArray[np.bool_]


@dataclass(frozen=True)
class Heart:
    waves: tuple[Wave, ...]
    clock: Clock
    seed: tuple[int, ...]
    variability: float = 0.0
    ectopic_share: float = 0.0
    stop_s: float = np.inf

    @cached_property
    def _phases(self) -> Floats:
        return np.random.default_rng(self.seed).random(len(SWAY_PERIODS_BEATS))

    def beats(self, start_s: float, stop_s: float) -> Beats:
        """Return the beats whose R peaks lie from `start_s` to before `stop_s`."""
        first, last = int(self.clock.count(start_s)), int(self.clock.count(stop_s))
        numbers = np.arange(first - MARGIN_BEATS, last + MARGIN_BEATS + 1)
        steady = numbers + 0.3 + 0.4 * self._phases[0]
        ectopic = (numbers * GOLDEN + self._phases[1]) % 1 < self.ectopic_share
        times_s = self.clock.times_s(steady + self._sway(steady) - PREMATURITY_BEATS * ectopic)
        intervals_s = self.clock.times_s(steady) - self.clock.times_s(steady - 1)
        keep = (times_s >= start_s) & (times_s < min(stop_s, self.stop_s))
        return Beats(times_s[keep], intervals_s[keep], ectopic[keep])

    def vector(self, start: int, stop: int, rate_hz: float) -> Floats:
        """Return three columns of samples. The first has R peaks of about 1, the others none."""
        beats = self.beats(start / rate_hz - REACH_S, stop / rate_hz + REACH_S)
        vector = np.zeros((stop - start, 3))
        for waves, chosen in ((self.waves, ~beats.ectopic), (VENTRICULAR, beats.ectopic)):
            if not chosen.any():
                continue
            bumps = []
            for wave in waves:
                stretch = beats.intervals_s[chosen] ** (0.5 if wave.follows_rate else 0.0)
                centres = (beats.times_s[chosen] + wave.offset_s * stretch) * rate_hz - start
                bumps.append(_bumps(centres, wave.width_s * stretch * rate_hz, stop - start))
            vector += np.array(bumps).T @ np.array([wave.vector for wave in waves])
        return vector

    def _sway(self, counts: Floats) -> Floats:
        """Return shifts, in beats, that vary the intervals by `variability` rms."""
        speeds = 2 * np.pi / SWAY_PERIODS_BEATS
        sizes = self.variability * np.sqrt(2 / len(speeds)) / speeds
        sway: Floats = np.sin(np.outer(counts, speeds) + 2 * np.pi * self._phases) @ sizes
        return sway


def _bumps(centres: Floats, widths: Floats, length: int) -> Floats:
    """Return `length` samples of a sum of Gaussians, whose centres and widths are in samples."""
    reach = int(TAIL_WIDTHS * widths.max()) + 1
    indices = np.rint(centres).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    values = np.exp(-0.5 * ((indices - centres[:, None]) / widths[:, None]) ** 2)
    # What falls outside is gathered in one extra bin at each end.
    bins = np.clip(indices + 1, 0, length + 1)
    return np.bincount(bins.ravel(), values.ravel(), length + 2)[1:-1].astype(float, copy=False)
