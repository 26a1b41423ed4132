"""How near one signal is to another. Gaps are left out, and what is undefined is None."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.records.record import Samples
from fetalbeat.results.score import match_beats

QRS_HALF_S = 0.05


class Fidelity(NamedTuple):
    mse: float | None
    snr_db: float | None
    psnr_db: float | None
    """Against the true signal's own peak."""


def fidelity(signal: Samples, truth: Samples) -> Fidelity:
    error = rms(signal - truth)
    peak = float(np.abs(np.nan_to_num(truth)).max())
    mse = None if error is None else error**2
    return Fidelity(mse, decibels(rms(truth), error), decibels(peak, error))


def rms(signal: Samples) -> float | None:
    known = signal[~np.isnan(signal)]
    with np.errstate(over="ignore"):
        value = math.sqrt(np.mean(known**2)) if len(known) else math.nan
    return value if math.isfinite(value) else None


def decibels(amplitude: float | None, other: float | None) -> float | None:
    return 20 * math.log10(amplitude / other) if amplitude and other else None


def deviation_percent(signal: Samples, exact: Samples) -> float | None:
    """Return the rms of the difference as a share of the exact signal's."""
    error, size = rms(signal - exact), rms(exact)
    return 100 * error / size if size and error is not None else None


def follows_mother(beats_s: ArrayLike, maternal_beats_s: ArrayLike) -> bool:
    """Whether most beats fall on the mother's. By chance, about one in seven does."""
    return (match_beats(beats_s, maternal_beats_s).precision or 0) > 50


def maternal_attenuation_db(
    times_s: Samples, before: Samples, after: Samples, maternal_beats_s: ArrayLike
) -> float | None:
    """Return how far the rms fell within `QRS_HALF_S` of the mother's R peaks."""
    beats = np.asarray(maternal_beats_s, float)
    begun, ended = (np.searchsorted(beats, times_s + reach) for reach in (QRS_HALF_S, -QRS_HALF_S))
    return decibels(rms(before[begun > ended]), rms(after[begun > ended]))
