"""Takes signals in any unit through the kernels, which work on 16-bit counts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fetalbeat.ecg.conditioning import bridged
from fetalbeat.kernels import savgol
from fetalbeat.kernels.arrays import Counts
from fetalbeat.kernels.notch import Notch
from fetalbeat.kernels.pan_tompkins import Heart, PanTompkins
from fetalbeat.records.record import Samples

FULL_SCALE = 2**15 - 1
FILTER_HEADROOM = 2
NOTCH_WIDTH_HZ = 2.0
SMOOTHING_ORDER = 3
FLOOR_COUNTS = 8
"""No beat is smaller than this: a two-thousandth of the signal's peak."""


class Detection(NamedTuple):
    beats_s: Samples
    stages: dict[str, Samples]
    """The detector's inner signals in its counts, each in step with the input."""


def scale_for(signal: Samples, headroom: float) -> float:
    """Return the counts a unit at which the signal's peak is full scale over `headroom`."""
    return FULL_SCALE / headroom / (float(np.abs(np.nan_to_num(signal)).max()) or 1)


def to_counts(signal: Samples, scale: float) -> Counts:
    return np.rint(signal * scale).astype(np.int16)


def notch(
    signal: Samples, rate_hz: float, centre_hz: float, width_hz: float = NOTCH_WIDTH_HZ
) -> Samples:
    return _filtered(signal, Notch(rate_hz, centre_hz, width_hz).process)


def smooth(signal: Samples, window: int, order: int = SMOOTHING_ORDER) -> Samples:
    """Savitzky-Golay smoothing, with no delay."""
    return _filtered(signal, lambda counts: savgol.smooth(counts, window, order))


def detect(signal: Samples, rate_hz: float, heart: Heart) -> Detection:
    """Run Pan-Tompkins."""
    whole = bridged(signal)
    whole -= np.median(whole)  # an electrode's offset would use up the 16 bits
    detector = PanTompkins(heart, round(rate_hz), FLOOR_COUNTS)
    beats, stages = detector.trace(to_counts(whole, scale_for(whole, FILTER_HEADROOM)))
    aligned = {
        name: np.append(stage, np.full(detector.delays[name], np.nan))[-len(stage) :]
        for name, stage in stages.items()
    }
    return Detection(np.append(beats, detector.flush()) / rate_hz, aligned)


def _filtered(signal: Samples, process: Callable[[Counts], Counts]) -> Samples:
    whole = bridged(signal)
    scale = scale_for(whole, FILTER_HEADROOM)
    return np.where(np.isnan(signal), np.nan, process(to_counts(whole, scale)) / scale)
