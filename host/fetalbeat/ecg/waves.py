"""Marks the waves of the mean beat, which give its QRS duration, PR and QT.

The QRS lasts while the slope over all leads stays above a share of its peak. P starts, and T ends,
where the tangent to its outer flank meets the level beyond, which is Lepeschkin's tangent method.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal
from scipy.interpolate import CubicSpline

from fetalbeat.ctg.rate_trace import Series, bridged, runs
from fetalbeat.ecg.mean_beat import AFTER, MeanBeat

LEAST_RATE_HZ = 200
QRS_LIMITS_MS = (20, 130)

_QRS_SMOOTHING_MS, _QRS_REACH_MS, _QRS_PAUSE_MS = 1.5, 70, 6
_QRS_SHARE, _MOST_QRS_SHARE, _OVER_SLOPE_NOISE = 0.08, 0.13, 3
_OVER_ERROR, _OVER_SECOND, _MIN_SHARE_OF_QRS = 6, 2, 0.02


class _Wave(NamedTuple):
    smoothing_ms: float
    clear_ms: int
    """Its peak lies at least this far from the QRS."""
    agreement_ms: int
    """Leads must place its edge this close together."""


_P, _T = _Wave(4, 15, 15), _Wave(9, 50, 25)


@dataclass(frozen=True)
class Waves:
    """Milliseconds from the R peak. A mark that cannot be trusted is None."""

    p_onset_ms: float | None = None
    qrs_onset_ms: float | None = None
    qrs_end_ms: float | None = None
    t_end_ms: float | None = None

    def durations(self) -> dict[str, float | None]:
        spans = {
            "qrs_ms": (self.qrs_onset_ms, self.qrs_end_ms),
            "pr_ms": (self.p_onset_ms, self.qrs_onset_ms),
            "qt_ms": (self.qrs_onset_ms, self.t_end_ms),
        }
        return {key: None if a is None or b is None else b - a for key, (a, b) in spans.items()}


def mark_waves(mean: MeanBeat | None) -> Waves:
    if mean is None or len(mean.times_s) < 4 or np.diff(mean.times_s)[0] > 1.01 / LEAST_RATE_HZ:
        return Waves()
    usable = np.isfinite(mean.values).all(axis=0) & (mean.error.mean(axis=0) > 0)
    t_ms = np.arange(np.ceil(1000 * mean.times_s[0]), 1000 * mean.times_s[-1])
    if not usable.any() or t_ms[0] > -_QRS_REACH_MS:
        return Waves()
    in_errors = mean.values[:, usable] / mean.error[:, usable].mean(axis=0)
    leads = CubicSpline(1000 * mean.times_s, in_errors)(t_ms).T
    if (qrs := _qrs(leads, t_ms)) is None:
        return Waves()
    onset, end = qrs
    heights = np.ptp(leads[:, onset:end], axis=1)
    p_ms = _outer_edge(leads[:, :onset][:, ::-1], heights, _P)
    p_onset_ms = None if p_ms is None else float(t_ms[onset - 1] - p_ms)
    # After a long PR the window reaches into the next beat's P wave.
    next_p = int(np.searchsorted(t_ms, t_ms[-1] / AFTER[0] + (p_onset_ms or 0)))
    t_end_ms = _outer_edge(leads[:, end : max(next_p, end + 2)], heights, _T)
    return Waves(
        p_onset_ms,
        float(t_ms[onset]),
        float(t_ms[end]),
        None if t_end_ms is None else float(t_ms[end] + t_end_ms),
    )


def _qrs(leads: Series, t_ms: Series) -> tuple[int, int] | None:
    slopes = ndimage.gaussian_filter1d(leads, _QRS_SMOOTHING_MS, order=1, mode="nearest")
    near = np.abs(t_ms) < _QRS_REACH_MS
    slopes /= np.median(np.abs(slopes[:, ~near]), axis=1, keepdims=True) + 1e-9
    # Each lead counts by its signal-to-noise ratio.
    weights = np.abs(slopes[:, near]).max(axis=1) ** 2
    speed = np.sqrt(weights @ slopes**2)
    top = speed[near].max()
    least = max(_QRS_SHARE * top, _OVER_SLOPE_NOISE * np.median(speed[~near]))
    if least > _MOST_QRS_SHARE * top:
        return None
    for start, stop in runs(bridged(speed > least, _QRS_PAUSE_MS)):
        if t_ms[start] <= 0 <= t_ms[stop - 1] and near[start] and stop < len(near):
            return (start, stop) if QRS_LIMITS_MS[0] <= stop - start <= QRS_LIMITS_MS[1] else None
    return None


def _outer_edge(leads: Series, qrs_heights: Series, wave: _Wave) -> int | None:
    """Return how far from the QRS a wave ends, in leads that start at the QRS and lead away."""
    found = [_edge(lead, height, wave) for lead, height in zip(leads, qrs_heights, strict=True)]
    edges = [each for each in found if each is not None]
    if not edges:
        return None
    middle = np.median(edges)
    agreeing = np.abs(np.subtract(edges, middle)) <= wave.agreement_ms / 2
    return round(float(middle)) if agreeing.mean() > 0.5 else None


def _edge(lead: Series, qrs_height: float, wave: _Wave) -> float | None:
    smooth = ndimage.gaussian_filter1d(lead, wave.smoothing_ms, mode="nearest")
    humps = []
    for sign in (1, -1):
        peaks, shape = signal.find_peaks(sign * smooth, prominence=0)
        humps += [(size, at, sign) for size, at in zip(shape["prominences"], peaks, strict=True)]
    humps = sorted((each for each in humps if each[1] >= wave.clear_ms), reverse=True)
    if not humps:
        return None
    size, peak, sign = humps[0]
    second = humps[1][0] if len(humps) > 1 else 0
    if size < max(_OVER_ERROR, _OVER_SECOND * second, _MIN_SHARE_OF_QRS * qrs_height):
        return None
    flank = sign * smooth[peak:]
    slope = np.gradient(flank)
    steepest = int(slope[: int((flank < flank[0] - 0.8 * size).argmax()) + 1].argmin())
    # The level is read where the flank has flattened, which must be within the window.
    flat = np.flatnonzero(slope[steepest:] > 0.15 * slope[steepest])
    if not len(flat) or steepest + flat[0] > len(flank) - wave.smoothing_ms:
        return None
    return float(peak + steepest + (flank[steepest + flat[0]] - flank[steepest]) / slope[steepest])
