"""Measures each lead's hum, noise, clipping and QRS complexes in a few seconds of signal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from fetalbeat.ecg.cancel import FETAL, MATERNAL
from fetalbeat.ecg.conditioning import Band, band_pass, bridged, mains_in
from fetalbeat.ecg.loops import Floats, Mask, cut
from fetalbeat.stream import INPUT_RATE_HZ, NANOVOLTS_PER_COUNT, SAMPLE_MISSING, SAMPLE_RAIL, Frames

WINDOW_S = 2
"""It holds a maternal beat at any rate, and is short enough to follow a moving electrode."""

_NOISE_BAND, _FETAL_BAND, _MATERNAL_BAND = Band(15), Band(10, 100), Band(8, 30)
_WIDE_BAND = Band(2)
_MEDIAN_TO_RMS = 1.4826  # of the absolute value of Gaussian noise
_MATERNAL_SNR = 6  # peak over rms in the maternal band; noise alone reaches about 4
_OVER_ERROR = 8  # peak to peak over the noise left in a median beat; noise alone gives about 4
_LATEST_BEATS = 10
_MIN_BEATS = 5
_REFRACTORY_S = 0.3

Values = NDArray[np.float64]
Beats = NDArray[np.int64]


class Measures(NamedTuple):
    """A value for each lead, in microvolts or percent. NaN is unknown, or not found."""

    hum: Values
    noise: Values
    """Rms above 15 Hz without the hum, by the median, so that QRS complexes count for little."""
    maternal: Values
    fetal: Values
    fetal_snr: Values
    """The fetal QRS over the noise from 10 to 100 Hz."""
    clipping: Values
    missing: Values


def measure_leads(
    frames: Frames, maternal_beats: ArrayLike, fetal_beats: ArrayLike, latest: bool = False
) -> Measures:
    """Measure frames of counts, in which the beats are row numbers.

    A measure is the median over windows. With `latest` it is that of the last window, and earlier
    ones serve only to average a QRS that is too small to be measured beat by beat.
    """
    counts = frames.T
    missing = counts == SAMPLE_MISSING
    railed = ~missing & (np.abs(counts) >= SAMPLE_RAIL)
    usable = ~(missing | railed)
    microvolts = np.where(usable, counts * (NANOVOLTS_PER_COUNT / 1000), np.nan)
    leads = band_pass(np.array([bridged(lead) for lead in microvolts]), INPUT_RATE_HZ, _WIDE_BAND)
    count = max(1, len(frames) // (WINDOW_S * INPUT_RATE_HZ))
    windows = np.array_split(np.arange(len(frames)), count)
    hum = mains_in(leads, usable, INPUT_RATE_HZ)
    leads -= hum
    bands = (
        band_pass(leads, INPUT_RATE_HZ, band) for band in (_NOISE_BAND, _FETAL_BAND, _MATERNAL_BAND)
    )
    noise, fetal_band, maternal_band = bands
    maternal, fetal = (np.asarray(beats, np.int64) for beats in (maternal_beats, fetal_beats))
    windows = windows[-1:] if latest else windows
    each = []
    for rows in windows:
        use, beats = usable[:, rows], maternal[np.isin(maternal, rows)] - rows[0]
        values = [
            np.sqrt((hum[:, rows] ** 2).sum(axis=1) / use.sum(axis=1).clip(1)),
            _rms(noise[:, rows], use),
            _rms(fetal_band[:, rows], use),
            np.ptp(leads[:, rows], axis=1),
            _maternal_size(leads[:, rows], maternal_band[:, rows], use, beats),
        ]
        each.append(np.where(use.mean(axis=1) >= 0.5, values, np.nan))
    hum_uv, noise_uv, floor_uv, span_uv, maternal_uv = usual(np.array(each))
    sizes = (
        _median_size(leads, maternal_band, usable, maternal, MATERNAL.qrs_s),
        _median_size(leads, fetal_band, usable, fetal[-_LATEST_BEATS * latest :], FETAL.qrs_s),
    )
    # A QRS that is larger than all of the window is one from before the electrode came off.
    averaged_uv, fetal_uv = (np.where(size < 1.2 * span_uv, size, np.nan) for size in sizes)
    maternal_uv = np.where(np.isnan(maternal_uv), averaged_uv, maternal_uv)
    snr = fetal_uv / np.maximum(floor_uv, NANOVOLTS_PER_COUNT / 1000)
    now = np.s_[:, windows[0][0] :]
    clipped = railed[now] | _flat_topped(counts[now], usable[now])
    shares = 100 * clipped.mean(axis=1), 100 * missing[now].mean(axis=1)
    return Measures(hum_uv, noise_uv, maternal_uv, fetal_uv, snr, *shares)


def usual(values: Values) -> Values:
    """Return the median along the first axis, or NaN where most values are unknown."""
    enough = 2 * np.isfinite(values).sum(axis=0) >= len(values)
    return np.where(enough, np.nanmedian(np.where(enough, values, 0), axis=0), np.nan)


def _rms(leads: Floats, usable: Mask) -> Values:
    pairs = zip(np.abs(leads), usable, strict=True)
    medians = [np.median(lead[use]) if use.any() else np.nan for lead, use in pairs]
    return np.multiply(_MEDIAN_TO_RMS, medians, dtype=np.float64)


def _flat_topped(counts: Frames, usable: Mask) -> Mask:
    """Samples that rest at a lead's extremes, where an amplifier or a file has cut it off."""
    clipped = np.zeros_like(usable)
    for lead, use, marks in zip(counts, usable, clipped, strict=True):
        steps = np.abs(np.diff(lead[use]))
        if not steps.any():
            continue
        low, high = lead[use].min(), lead[use].max()
        if high - low < 100 * steps[steps > 0].min():
            continue  # on so coarse a scale, any peak is flat
        for extreme in (low, high):
            marks |= ndimage.binary_opening(lead == extreme, np.ones(4, bool))
    return clipped


def _maternal_size(leads: Floats, band: Floats, usable: Mask, beats: Beats) -> Values:
    """Until the detector reports beats here, they are the largest peaks of all leads together."""
    noise = _rms(band, usable)
    snr = np.abs(band) * usable / np.where(noise > 0, noise, np.inf)[:, None]
    if not len(beats):
        together = ndimage.uniform_filter1d(np.log1p(snr).sum(axis=0), INPUT_RATE_HZ // 25)
        level = (together.max() + np.median(together)) / 2
        beats = signal.find_peaks(together, level, distance=_REFRACTORY_S * INPUT_RATE_HZ)[0]
    if not len(beats):
        return np.full(len(leads), np.nan)
    reach = round(MATERNAL.qrs_s * INPUT_RATE_HZ)
    peaks = cut(snr, beats, reach, reach).max(axis=2).T
    sizes = np.ptp(cut(leads, beats, reach, reach), axis=2).T
    # A fetal beat can be among them, and is the smaller.
    larger = peaks.sum(axis=0) >= 0.7 * peaks.sum(axis=0).max()
    found = np.median(peaks[:, larger], axis=1) >= _MATERNAL_SNR
    return np.where(found, np.median(sizes[:, larger], axis=1), np.nan)


def _median_size(leads: Floats, band: Floats, usable: Mask, beats: Beats, reach_s: float) -> Values:
    """The size of the median QRS, which passes over beats that the other heart covers."""
    reach = round(reach_s * INPUT_RATE_HZ)
    beats = beats[(beats >= reach) & (beats < leads.shape[1] - reach)]
    sizes = np.full(len(leads), np.nan)
    wide, narrow, whole = (
        cut(each, beats, reach, reach).swapaxes(0, 1) for each in (leads, band, usable)
    )
    for lead, use in enumerate(whole.min(axis=2) > 0.5):
        if use.sum() >= _MIN_BEATS:
            median = np.median(narrow[lead, use], axis=0)
            error = (
                _MEDIAN_TO_RMS * np.median(np.abs(narrow[lead, use] - median)) / use.sum() ** 0.5
            )
            if np.ptp(median) > max(_OVER_ERROR * error, NANOVOLTS_PER_COUNT / 1000):
                sizes[lead] = np.ptp(np.median(signal.detrend(wide[lead, use], type="constant"), 0))
    return sizes
