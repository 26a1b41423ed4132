"""Conditions leads: gap interpolation, zero-phase band-pass, resampling and mains removal.

Filters are applied by FFT, with the gain of a Butterworth filter run forward and backward. The
live engine's feed imports this module, so scipy, which is slow to load, is imported late.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from fetalbeat.ecg.loops import Floats, Mask, correlate

MAINS_HZ = (50, 60)
_MAINS_RANGE_HZ = 1.5
_NOTCH_HZ = 0.75  # half the width of the band that counts as hum, at the fundamental
_HUM_OVER_NOISE = 4
_FAST_LENGTHS = np.sort([2**a * 3**b * 5**c for a, b, c in product(range(26), range(9), range(6))])


class Band(NamedTuple):
    """Half the amplitude passes at each edge."""

    low_hz: float
    high_hz: float = np.inf
    low_order: int = 2
    high_order: int = 2


QRS_BAND = Band(8, 95, 2, 4)
"""In which both hearts' beats are detected and timed."""


def bridged(lead: Floats, gaps: Mask | None = None) -> Floats:
    """Return the lead with a straight line across each gap. By default the gaps are its NaNs."""
    gaps = ~np.isfinite(lead) if gaps is None else gaps
    whole = np.where(gaps, 0.0, lead)
    if gaps.any() and len(known := np.flatnonzero(~gaps)):
        whole[gaps] = np.interp(np.flatnonzero(gaps), known, lead[known])
    return whole


def flat_line(lead: Floats, length: int, span: float = 0) -> Mask:
    """Return where the lead stays within `span` for over `length` samples: a loose electrode."""
    blocks = lead[: len(lead) // (length // 2) * (length // 2)].reshape(-1, length // 2)
    if not (np.ptp(blocks, axis=1) <= span).any():
        return np.zeros(len(lead), bool)
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    spans = maximum_filter1d(lead, length | 1) - minimum_filter1d(lead, length | 1)
    return np.asarray(maximum_filter1d(spans <= span, length | 1))


def band_pass(
    leads: Floats, rate_hz: float, band: Band, new_rate_hz: float = 0, notch: bool = False
) -> Floats:
    """Filter leads that have no gaps. `notch` also suppresses the mains."""
    up, down = Fraction(new_rate_hz / rate_hz or 1).limit_denominator(1000).as_integer_ratio()
    count = leads.shape[1]
    length = down * _fast_length((count + rate_hz) / down)
    padded = np.empty((len(leads), length), np.float32)
    np.subtract(leads, leads[:, :1], out=padded[:, :count], casting="unsafe")
    padded[:, count:] = padded[:, count - 1, None] * np.linspace(1, 0, length - count)
    new_length = length // down * up
    # With any other norm, numpy works in 64 bits one way and takes four times as long.
    spectra = np.fft.rfft(padded, norm="ortho")[:, : new_length // 2 + 1]
    if notch:
        _suppress_mains(spectra, length / rate_hz)
    spectra *= _gain(band, spectra.shape[1], length / rate_hz)
    filtered = np.fft.irfft(spectra, new_length, norm="ortho")
    return np.asarray(filtered[:, : -(-count * up // down)] * (up / down) ** 0.5)


def upsampled(lead: Floats, factor: int) -> Floats:
    """Interpolate by a polyphase windowed sinc, in a tenth of `resample_poly`'s time."""
    away = np.arange(-8, 9) - np.arange(factor)[:, None, None] / factor
    padded, phases = np.pad(lead, 8, "edge")[None], np.sinc(away) * np.cos(np.pi * away / 18) ** 4
    return np.column_stack([correlate(padded, phase, 8)[8:-8] for phase in phases]).ravel()


def _fast_length(least: float) -> int:
    return int(_FAST_LENGTHS[np.searchsorted(_FAST_LENGTHS, least)])


@lru_cache(maxsize=16)
def _gain(band: Band, bins: int, duration_s: float) -> Floats:
    hertz = np.arange(bins).clip(1e-6) / duration_s
    low, high = (band.low_hz / hertz) ** band.low_order, (hertz / band.high_hz) ** band.high_order
    return np.asarray(1 / (1 + low**2) / (1 + high**2), np.float32)


def _suppress_mains(spectra: Floats, duration_s: float) -> None:
    """Attenuate what stands above the neighbouring spectrum, as a Wiener filter does."""
    from scipy.ndimage import uniform_filter1d

    for harmonic, mains_hz in product((1, 2), MAINS_HZ):
        edges_hz = harmonic * mains_hz + np.array([-3, -1, 1, 3]) * _MAINS_RANGE_HZ
        first, low, high, stop = np.ceil(edges_hz * duration_s).astype(int)
        power = np.abs(spectra[:, first:stop]).astype(float) ** 2
        if first < spectra.shape[1]:
            beside = np.delete(power, np.s_[low - first : high - first], axis=1).mean(axis=1)
            smooth = np.maximum(uniform_filter1d(power, 5), 1e-30)
            spectra[:, first:stop] *= np.minimum(1, 3 * beside[:, None] / smooth)


def mains_in(leads: Floats, usable: Mask, rate_hz: float) -> Floats:
    """Return the hum's waveform, to be measured or subtracted, up to the edges of every gap."""
    count, length = leads.shape[1], _fast_length(leads.shape[1] + 2 * rate_hz)
    hertz = np.fft.rfftfreq(length, 1 / rate_hz)
    spectra = np.fft.rfft(leads * usable, length, norm="ortho")
    power = np.abs(spectra) ** 2
    gains = np.zeros(spectra.shape, np.float32)
    for mains_hz in MAINS_HZ:
        near = slice(*np.searchsorted(hertz, mains_hz + np.array([-1, 1]) * _MAINS_RANGE_HZ))
        peaks = power[:, near].sum(axis=0).astype(float) ** 2
        line_hz = peaks @ hertz[near] / peaks.sum() if peaks.any() else mains_hz
        for harmonic in (1, 2, 3):
            reach_hz = np.array([-5, 5]) * _NOTCH_HZ
            near = slice(*np.searchsorted(hertz, harmonic * (line_hz + reach_hz)))
            away = np.abs(hertz[near] / harmonic - line_hz) / _NOTCH_HZ
            line, beside = (
                power[:, near][:, where].mean(axis=1) for where in (away < 0.4, away > 1.6)
            )
            gains[line > _HUM_OVER_NOISE * beside, near] += 1 / (1 + away**4)
    if not gains.any():
        return np.zeros_like(leads)
    # A gap or an end cuts the hum off, which would halve its estimate there.
    masks = (usable[:1] if usable.all() else usable).astype(np.float32)
    smoothing = _gain(Band(0, _NOTCH_HZ), len(hertz), length / rate_hz)
    coverage = np.fft.irfft(
        np.fft.rfft(masks, length, norm="ortho") * smoothing, length, norm="ortho"
    )
    hum = np.fft.irfft(spectra * gains, length, norm="ortho")[:, :count]
    return np.asarray(hum * usable / np.maximum(coverage[:, :count], 0.1))
