"""Estimates each lead's fetal SNR from a few band-passed seconds, to choose among many leads.

The maternal template is subtracted, or its P waves would pass for fetal beats. Then a spatial
matched filter is learned from each fetal cycle's peak, since one lead alone may be too noisy.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fetalbeat.ecg.cancel import MATERNAL, MIN_BEATS, Cycles
from fetalbeat.records.record import Samples

RATE_HZ = 500
MATERNAL_CYCLE_S = 1.5  # holds a beat at any rate from 40 bpm
MATERNAL_QRS_S = 0.12
MATERNAL_REFRACTORY_S = 0.3
FETAL_CYCLE_S = 0.4  # at usual rates, most such stretches hold a beat
LARGEST_PEAK = 20  # in noise floors; it limits what an artefact can teach
REFINEMENTS = 3
MIN_MATERNAL_SHARE = (
    0.25  # the maternal QRS over a lead's own peaks; on the abdomen it is hardly ever less
)
MIN_SNR = 8  # in noise floors


def typical_peak(signal: Samples, rate_hz: float) -> float:
    """Return the maternal QRS amplitude, whatever a few artefacts do."""
    cycles = np.array_split(np.abs(signal), max(1, int(len(signal) / rate_hz / MATERNAL_CYCLE_S)))
    return float(np.median([cycle.max() for cycle in cycles]))


def fetal_clarity(bands: Samples) -> Samples:
    """Return the fetal peak over the noise floor, for each row of leads at `RATE_HZ`."""
    alive = np.ptp(bands, axis=1) > 0
    clarity = np.zeros(len(bands))
    between = _between_maternal_beats(bands[alive]) if alive.any() else bands
    width = round(FETAL_CYCLE_S * RATE_HZ)
    if not alive.any() or between.shape[1] < width:
        return clarity
    floors = np.median(np.abs(between), axis=1, keepdims=True)
    scaled = np.divide(between, floors, out=np.zeros_like(between), where=floors > 0)
    cycles = scaled[:, : scaled.shape[1] // width * width].reshape(len(scaled), -1, width)
    cycles = cycles.clip(-LARGEST_PEAK, LARGEST_PEAK)
    tries = (_refined(cycles, sign * lead) for lead in cycles for sign in (1, -1))
    clarity[alive] = np.abs(max(tries, key=lambda found: found[0])[1])
    return clarity


def without_mother(bands: Samples) -> NDArray[np.bool_]:
    """Tell which leads have high-SNR beats of their own, and little at the slowest lead's beats."""
    sizes = np.abs(bands)
    peaks = np.array([typical_peak(lead, RATE_HZ) for lead in sizes])
    high_snr: NDArray[np.bool_] = peaks > MIN_SNR * np.median(sizes, axis=1)
    width = round(MATERNAL_QRS_S * RATE_HZ) // 2
    sequences = [_peaks(np.convolve(lead, np.hanning(width), "same")) for lead in sizes[high_snr]]
    beats = min(sequences, key=len, default=np.empty(0, np.intp))
    if len(beats) < 3:
        return np.zeros(len(bands), bool)
    around = (beats[:, None] + np.arange(width) - width // 2).clip(0, sizes.shape[1] - 1)
    high_snr &= np.median(sizes[:, around].max(axis=2), axis=1) < MIN_MATERNAL_SHARE * peaks
    return high_snr


def _refined(cycles: Samples, mix: Samples) -> tuple[float, Samples]:
    """From a first guess at a fetal signal: its peaks' SNR, and their pattern."""
    for _ in range(REFINEMENTS):
        pattern = np.median(cycles[:, np.arange(len(mix)), mix.argmax(axis=1)], axis=1)
        mix = np.tensordot(pattern, cycles, 1)
    floor = np.median(np.abs(mix))
    return float(np.median(mix.max(axis=1)) / floor) if floor else 0.0, pattern


def _between_maternal_beats(bands: Samples) -> Samples:
    """The maternal residual, with the maternal QRS complexes cut out."""
    width = round(MATERNAL_QRS_S * RATE_HZ)
    size = np.convolve(np.median(np.abs(bands), axis=0), np.hanning(width // 2), "same")
    beats = _peaks(size)
    if len(beats) >= MIN_BEATS:
        cycles = Cycles(beats, MATERNAL, RATE_HZ, np.ones(bands.shape, bool))
        bands = cycles.subtract(bands, cycles.template(bands))
    at_beat = np.isin(np.arange(len(size)), beats)
    between: Samples = bands[:, np.convolve(at_beat, np.ones(width), "same") == 0]
    return between


def _peaks(size: Samples) -> NDArray[np.intp]:
    reach = round(MATERNAL_REFRACTORY_S * RATE_HZ)
    highest = sliding_window_view(np.pad(size, reach), 2 * reach + 1).max(axis=1)
    return np.flatnonzero((size == highest) & (size > typical_peak(size, RATE_HZ) / 2))
