"""Decides which of two hearts is the mother's, by naive Bayes on QRS width, amplitude and rate.

Width is measured as bandwidth: the narrower the QRS, the higher its rms frequency.
"""

from typing import NamedTuple

import numpy as np

from fetalbeat.ecg.loops import Floats
from fetalbeat.hindsight.matched_filter import REACH, Heart, mean_qrs
from fetalbeat.stream import TICK_RATE_HZ

MIN_FETAL_HZ = 19
MIN_LARGE_FETAL_HZ = 22
MOTION_HZ, MOTION_BPM = 16.5, 65
"""Rhythmic motion artefacts have a lower bandwidth or rate than this."""
MAX_MATERNAL_HZ = 42
MIN_UV = 1
# A lone heart that is as narrow, as fast and as small as this may be a fetus's.
FETAL_HZ, FETAL_BPM, FETAL_UV = 26, 115, 40
BANDWIDTH_WEIGHT = 10
SIZE_WEIGHT = 1.5
FAR_LARGER = 6
"""Beyond this ratio, size counts double."""
MAX_RATE_ODDS = 3


class Features(NamedTuple):
    bandwidth_hz: float
    """The rms frequency of the mean QRS."""
    size_uv: float
    bpm: float


def centre(signal: Floats, heart: Heart) -> float:
    """Return how many ticks after its beats the peak of the mean QRS lies."""
    weights = (mean_qrs(signal, heart.ticks).astype(float) ** 2).sum(axis=0) ** 2
    return float(weights @ np.arange(-REACH, REACH + 1) / (weights.sum() + 1e-30))


def features(signal: Floats, heart: Heart) -> Features:
    template = mean_qrs(signal, heart.ticks)
    ratio = np.sqrt((np.diff(template) ** 2).sum() / ((template**2).sum() + 1e-30))
    bandwidth_hz = np.arcsin(min(ratio / 2, 1)) * TICK_RATE_HZ / np.pi
    return Features(
        float(bandwidth_hz) + 1e-6, float(np.abs(template).max()) + 1e-6, heart.bpm + 1e-6
    )


def _log_normal(bpm: float, typical: float, spread: float) -> float:
    return float(-0.5 * (np.log(bpm / typical) / spread) ** 2 - np.log(spread))


def _fetal_by_rate(bpm: float) -> float:
    fetal = np.logaddexp(_log_normal(bpm, 140, 0.11), _log_normal(bpm, 130, 0.5) - 2)
    return float(fetal - _log_normal(bpm, 85, 0.22))


def odds_of_fetus(one: Features, other: Features) -> float:
    """Return the log odds that `one` is the fetus and `other` the mother, and not the reverse."""
    by_rate = _fetal_by_rate(one.bpm) - _fetal_by_rate(other.bpm)
    larger = np.log(one.size_uv / other.size_uv)
    larger += np.sign(larger) * max(abs(larger) - np.log(FAR_LARGER), 0)
    return float(
        BANDWIDTH_WEIGHT * np.log(one.bandwidth_hz / other.bandwidth_hz)
        - SIZE_WEIGHT * larger
        + np.clip(by_rate, -MAX_RATE_ODDS, MAX_RATE_ODDS)
    )


def is_a_heart(own: Features) -> bool:
    """Residual hum is as periodic as a heart."""
    return own.size_uv >= MIN_UV and own.bandwidth_hz <= MAX_MATERNAL_HZ


def may_be_motion(own: Features) -> bool:
    return own.bandwidth_hz < MOTION_HZ or own.bpm < MOTION_BPM


def is_narrow(own: Features) -> bool:
    """An adult's ventricular beats are wider than any fetus's."""
    return own.bandwidth_hz >= MIN_FETAL_HZ


def is_the_mother(own: Features, other: Features) -> bool:
    return other.bandwidth_hz >= MIN_LARGE_FETAL_HZ and odds_of_fetus(own, other) < 0


def is_small_and_fast(own: Features) -> bool:
    return own.bpm > FETAL_BPM and own.size_uv < FETAL_UV


def may_be_a_fetus(own: Features) -> bool:
    return own.bandwidth_hz > FETAL_HZ and is_small_and_fast(own)
