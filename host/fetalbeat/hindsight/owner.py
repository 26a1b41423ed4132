"""Says whose a heart is, from the width and size of its complex and from its rate."""

from typing import NamedTuple

import numpy as np

from fetalbeat.hindsight.heart import REACH, Heart, mean_complex
from fetalbeat.hindsight.loops import Floats
from fetalbeat.stream import TICK_RATE_HZ

BLUNTEST_FETUS_HZ = 19
BLUNTEST_LARGE_FETUS_HZ = 22
MOTION_HZ, MOTION_BPM = 16.5, 65
"""Electrodes that move in time give waves that are blunter or slower than this."""
SHARPEST_MOTHER_HZ = 42
SMALLEST_UV = 1
# A heart with no other beside it, that is as sharp, as fast and as small as this, may be a fetus's.
FETAL_HZ, FETAL_BPM, FETAL_UV = 26, 115, 40
SHARPNESS_WEIGHT = 10
SIZE_WEIGHT = 1.5
FAR_LARGER = 6
"""Beyond this ratio, size counts double."""
MOST_FROM_RATES = 3


class Traits(NamedTuple):
    sharpness_hz: float
    """The rms frequency of the mean complex."""
    size_uv: float
    bpm: float


def centre(signal: Floats, heart: Heart) -> float:
    """Return how many ticks after its beats the peak of the mean complex lies."""
    weights = (mean_complex(signal, heart.ticks).astype(float) ** 2).sum(axis=0) ** 2
    return float(weights @ np.arange(-REACH, REACH + 1) / (weights.sum() + 1e-30))


def traits(signal: Floats, heart: Heart) -> Traits:
    shape = mean_complex(signal, heart.ticks)
    ratio = np.sqrt((np.diff(shape) ** 2).sum() / ((shape**2).sum() + 1e-30))
    sharpness_hz = np.arcsin(min(ratio / 2, 1)) * TICK_RATE_HZ / np.pi
    return Traits(float(sharpness_hz) + 1e-6, float(np.abs(shape).max()) + 1e-6, heart.bpm + 1e-6)


def _log_normal(bpm: float, usual: float, spread: float) -> float:
    return float(-0.5 * (np.log(bpm / usual) / spread) ** 2 - np.log(spread))


def _fetal_by_rate(bpm: float) -> float:
    fetal = np.logaddexp(_log_normal(bpm, 140, 0.11), _log_normal(bpm, 130, 0.5) - 2)
    return float(fetal - _log_normal(bpm, 85, 0.22))


def odds_of_fetus(one: Traits, other: Traits) -> float:
    """Return the log odds that `one` is the fetus and `other` the mother, and not the reverse."""
    by_rate = _fetal_by_rate(one.bpm) - _fetal_by_rate(other.bpm)
    larger = np.log(one.size_uv / other.size_uv)
    larger += np.sign(larger) * max(abs(larger) - np.log(FAR_LARGER), 0)
    return float(
        SHARPNESS_WEIGHT * np.log(one.sharpness_hz / other.sharpness_hz)
        - SIZE_WEIGHT * larger
        + np.clip(by_rate, -MOST_FROM_RATES, MOST_FROM_RATES)
    )


def is_a_heart(own: Traits) -> bool:
    """What is left of hum repeats as well as a heart does."""
    return own.size_uv >= SMALLEST_UV and own.sharpness_hz <= SHARPEST_MOTHER_HZ


def may_be_motion(own: Traits) -> bool:
    return own.sharpness_hz < MOTION_HZ or own.bpm < MOTION_BPM


def is_sharp(own: Traits) -> bool:
    """An adult's ventricular beats are blunter than any fetus's."""
    return own.sharpness_hz >= BLUNTEST_FETUS_HZ


def is_the_mother(own: Traits, other: Traits) -> bool:
    return other.sharpness_hz >= BLUNTEST_LARGE_FETUS_HZ and odds_of_fetus(own, other) < 0


def is_small_and_fast(own: Traits) -> bool:
    return own.bpm > FETAL_BPM and own.size_uv < FETAL_UV


def may_be_a_fetus(own: Traits) -> bool:
    return own.sharpness_hz > FETAL_HZ and is_small_and_fast(own)
