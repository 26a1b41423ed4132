"""Brings leads into the fetal ECG's band, with filters that shift no wave.

Here and in the rest of this package, `Leads` has a row for each lead.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

Leads = NDArray[np.float64]
Mask = NDArray[np.bool_]

BAND_HZ = (0.6, 150.0)
"""Half the amplitude passes at each edge, and over 95% from 1 to 100 Hz."""
_ORDER = 4
_MAINS_HZ = (50, 60, 100, 120, 150)
_MAINS_DRIFT = 0.006  # of the frequency: what a grid and a recorder's clock stray together
_HUM_OVER_NOISE = 4
_STUCK_S = 0.5  # no live electrode gives one value for so long


def gaps_in(leads: Leads, rate_hz: float) -> Mask:
    """Return where samples are missing, or stuck at one value as with a loose electrode."""
    gaps = ~np.isfinite(leads)
    for lead, gap in zip(leads, gaps, strict=True):
        edges = np.flatnonzero(np.diff(lead, prepend=np.nan, append=np.nan) != 0)
        for run in np.flatnonzero(np.diff(edges) >= _STUCK_S * rate_hz):
            gap[edges[run] : edges[run + 1]] = True
    return gaps


def band_passed(leads: Leads, rate_hz: float) -> Leads:
    sections = signal.butter(_ORDER, BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    # Turning the signal about its end would lift it all, where it ends within a QRS.
    padding = min(leads.shape[1] - 1, round(3 * rate_hz))
    return np.ascontiguousarray(signal.sosfiltfilt(sections, leads, padtype="even", padlen=padding))


def hum_in(leads: Leads, rate_hz: float) -> Leads:
    """Return the mains' lines that stand above the spectrum around them, and nothing else."""
    length = fft.next_fast_len(leads.shape[1] + round(2 * rate_hz), real=True)
    hertz = fft.rfftfreq(length, 1 / rate_hz)
    spectra = fft.rfft(leads, length)
    gains = np.zeros(spectra.shape)
    for mains_hz in _MAINS_HZ:
        away = np.abs(hertz - mains_hz) / (_MAINS_DRIFT * mains_hz)
        line, around = (
            np.mean(np.abs(spectra[:, where]) ** 2, axis=1)
            for where in (away <= 1, (away > 4) & (away < 12))
        )
        near = away < 12
        gains[np.ix_(line > _HUM_OVER_NOISE * around, near)] += 1 / (1 + (away[near] / 2.5) ** 4)
    if not gains.any():
        return np.zeros_like(leads)
    # The record's ends cut the hum off, which would halve its estimate there.
    shape = 1 / (1 + (hertz / (2.5 * _MAINS_DRIFT * _MAINS_HZ[0])) ** 4)
    seen = fft.irfft(fft.rfft(np.ones(leads.shape[1]), length) * shape, length)
    hum: Leads = fft.irfft(spectra * gains, length)[:, : leads.shape[1]] / seen[: leads.shape[1]]
    return hum
