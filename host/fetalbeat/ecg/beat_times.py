"""Times beats to a fraction of a sample, by a matched filter and parabolic peak interpolation."""

import numpy as np
from scipy import ndimage, signal

from fetalbeat.ecg import loops, prewhiten
from fetalbeat.ecg.cancel import MATERNAL, robust_mean
from fetalbeat.ecg.conditioning import QRS_BAND, Band, band_pass, upsampled
from fetalbeat.ecg.loops import SLOT, Floats, Mask, nonzero

_RATE_HZ = 250
_SLOPE_BAND = Band(12, 35, 1, 2)
_TEMPLATE_S = 0.04  # at either side of the fetal R peak
_JITTER_S = 0.02  # how far from the R peak a detector usually puts a beat
_MAX_SHIFT_S = 0.06
_PRESENT = 0.5  # of the median beat's match: with more, a beat is likelier there than not
_MIN_SNR = 4  # below this, noise can lift a neighbouring wave above the R peak
_NOISE_S = 0.4
_OUTLIER = 6  # times the median change from one interval to the next
_OUTLIER_MIN_SNR, _OUTLIER_PRESENT = 8, 0.75
_MISSED_MATCH = 0.6  # of the median maternal beat's match; a fetal beat's is far less
_REFRACTORY_S = 0.3
_DOUBLE_WITHIN = 0.5


def _decimated(leads: Floats, rate_hz: float, band: Band) -> tuple[Floats, int]:
    """Return the band at about 250 Hz, with every lead scaled alike, and the decimation factor."""
    step = round(rate_hz / _RATE_HZ)
    narrow = band_pass(leads, rate_hz, band, rate_hz / step)
    return narrow * (10 / nonzero(np.abs(narrow).mean(axis=1, keepdims=True))), step


def _match(leads: Floats, taps: Floats, step: int) -> Floats:
    return upsampled(loops.correlate(leads, taps, taps.shape[1] // 2), step).astype(float)


def maternal_times(leads: Floats, beats: Floats, rate_hz: float) -> Floats:
    """Time the maternal beats, and add those that a live detector missed as it started."""
    slopes, step = _decimated(leads, rate_hz, _SLOPE_BAND)
    reach = round(MATERNAL.qrs_s * rate_hz / step)
    match = _match(slopes, robust_mean(loops.cut(slopes, beats / step, reach, reach)), step)
    beats = nearest_peaks(match, beats, round(_JITTER_S * rate_hz))
    apart, least = _REFRACTORY_S * rate_hz, _MISSED_MATCH * np.median(_at(match, beats))
    peaks = signal.find_peaks(match, least, distance=apart)[0].astype(float)
    missed = peaks[np.abs(peaks[:, None] - beats).min(axis=1) > apart]
    return np.sort(np.append(beats, nearest_peaks(match, missed, 1)))


class FetalMatch:
    """The output of the fetal QRS's matched filter, on leads without the maternal ECG."""

    def __init__(self, leads: Floats, usable: Mask, beats: Floats, rate_hz: float) -> None:
        narrow, step = _decimated(leads, rate_hz, QRS_BAND)
        beats, reach = beats / step, round(_TEMPLATE_S * rate_hz / step)
        taper = signal.windows.tukey(2 * reach + 1).astype(np.float32)
        qrs = robust_mean(loops.cut(narrow, beats, reach, reach)) * taper
        noise = loops.subtract(narrow, beats, reach, qrs)
        slots = usable[:, :: step * SLOT][:, : noise.shape[1] // SLOT]
        # Decorrelated first, or each lead's own filter would spoil the noise that they share.
        axes = np.linalg.eigh(prewhiten.mean_covariance(noise, slots))[1].T
        narrow, noise, qrs = axes @ narrow, axes @ noise, axes @ qrs
        slots = np.broadcast_to(slots.any(axis=0), slots.shape)
        filters = prewhiten.whitening_filters(noise)
        white, noise = (prewhiten.prewhitened(each, filters) for each in (narrow, noise))
        covariance = prewhiten.mean_covariance(noise, slots)
        taps = np.linalg.solve(covariance, prewhiten.prewhitened(qrs, filters))
        self._match, self._noise = _match(white, taps, step), (noise, taps, step)
        self._rate_hz, self._jitter = rate_hz, round(_JITTER_S * rate_hz)

    def retimed(self, beats: Floats) -> Floats:
        """Move each beat to its peak, or to a higher one midway between its neighbours.

        Under a maternal QRS a detector can be some tens of milliseconds off.
        """
        match = self._match
        beats = nearest_peaks(match, beats, self._jitter)
        midway = np.concatenate([beats[:1], (beats[2:] + beats[:-2]) / 2, beats[-1:]])
        others = nearest_peaks(match, midway, self._jitter // 2)
        near = np.abs(others - beats) < _MAX_SHIFT_S * self._rate_hz
        return np.where(near & (_at(match, others) > _at(match, beats)), others, beats)

    def with_missed(self, beats: Floats) -> Floats:
        """Add the beats that show halfway through a double interval."""
        intervals = np.diff(beats)
        double = np.abs(intervals / np.median(intervals) - 2) < _DOUBLE_WITHIN
        found = nearest_peaks(self._match, (beats[:-1] + intervals / 2)[double], self._jitter)
        present = _at(self._match, found) > _PRESENT * np.median(_at(self._match, beats))
        return np.sort(np.append(beats, found[present]))

    def reliable(self, beats: Floats) -> Mask:
        """Return which beats have an SNR high enough for their times to be trusted."""
        peaks = _at(self._match, beats)
        power = ndimage.uniform_filter1d(_match(*self._noise) ** 2, round(_NOISE_S * self._rate_hz))
        # One misplaced beat can double RMSSD, so an outlier needs a higher SNR.
        changes = np.abs(np.diff(beats, 2))
        outlier = np.pad(changes > _OUTLIER * np.median(changes), 1, mode="edge")
        high = peaks**2 > np.where(outlier, _OUTLIER_MIN_SNR, _MIN_SNR) ** 2 * _at(power, beats)
        present = peaks > np.where(outlier, _OUTLIER_PRESENT, _PRESENT) * np.median(peaks)
        return np.asarray(high & present)


def nearest_peaks(match: Floats, beats: Floats, reach: int) -> Floats:
    """Move each beat to the peak of the match within reach. One that has none stays."""
    at = np.rint(beats).astype(np.int64)
    near = match[(at[:, None] + np.arange(-reach - 1, reach + 2)).clip(0, len(match) - 1)]
    best = near[:, 1:-1].argmax(axis=1)
    left, top, right = (near[np.arange(len(at)), best + step] for step in range(3))
    bend = left - 2 * top + right
    peaked = (top >= left) & (top >= right) & (bend < 0)
    fraction = np.divide(left - right, 2 * bend, out=np.zeros_like(bend), where=peaked)
    return np.where(peaked, at + best - reach + fraction, beats)


def _at(match: Floats, beats: Floats) -> Floats:
    return np.asarray(match[np.rint(beats).astype(np.int64).clip(0, len(match) - 1)])
