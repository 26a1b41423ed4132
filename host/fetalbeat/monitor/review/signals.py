"""The leads and the mother-free signal of any stretch, worked out when it is looked at."""

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from fetalbeat.ecg.cancel import FETAL
from fetalbeat.ecg.conditioning import Band, band_pass, bridged, mains_in
from fetalbeat.ecg.loops import Floats, cut
from fetalbeat.ecg.pieces import Joiner, pieces_of
from fetalbeat.feed.frames import Feed
from fetalbeat.monitor.review.detection import Detection, Times
from fetalbeat.records.record import Lead, in_memory
from fetalbeat.stream import INPUT_RATE_HZ, NANOVOLTS_PER_COUNT, SAMPLE_MISSING, SAMPLE_RAIL

SNAP_S = 0.05
BLOCK_S = 20

_BLOCK, _MARGIN = BLOCK_S * INPUT_RATE_HZ, 5 * INPUT_RATE_HZ
_LEAD_BAND, _FETAL_BAND = Band(3, 100), Band(10, 80)
_FEWEST_BEATS = 8


class Stretch(NamedTuple):
    leads: Floats
    mother_free: Times
    match: Times
    """Peaks where a fetal beat is likeliest."""


class Signals:
    """In microvolts at 500 Hz, with NaN in gaps. Edits change none of them."""

    def __init__(self, feed: Feed, detection: Detection) -> None:
        self._feed = feed
        self._origin_s = feed.signal_time_s(0)
        self._beats_s = np.array(detection.maternal_s), np.array(detection.fetal_s)
        self._reading = threading.Lock()
        self._block = lru_cache(maxsize=32)(self._compute)

    def between(self, start_s: float, stop_s: float) -> tuple[float, Stretch]:
        """Return the time of the first sample, and the samples. Both are within the record."""
        start, stop = (round((t_s - self._origin_s) * INPUT_RATE_HZ) for t_s in (start_s, stop_s))
        start = min(max(start, 0), self._feed.length - 1)
        stop = min(max(stop, start + 1), self._feed.length)
        numbers = range(start // _BLOCK, (stop - 1) // _BLOCK + 1)
        rows = np.s_[..., start % _BLOCK : start % _BLOCK + stop - start]
        parts = (np.hstack(each)[rows] for each in zip(*map(self._block, numbers), strict=True))
        return self._origin_s + start / INPUT_RATE_HZ, Stretch(*parts)

    def snapped(self, t_s: float) -> float:
        """Return the best peak within `SNAP_S`, or the same time if there is none."""
        first_s, stretch = self.between(t_s - SNAP_S - 0.002, t_s + SNAP_S + 0.004)
        peaks = signal.find_peaks(stretch.match)[0]
        if not len(peaks):
            return t_s
        return first_s + int(peaks[stretch.match[peaks].argmax()]) / INPUT_RATE_HZ

    def _compute(self, number: int) -> Stretch:
        start = number * _BLOCK
        first, last = max(start - _MARGIN, 0), min(start + _BLOCK + _MARGIN, self._feed.length)
        with self._reading:
            counts = self._feed.frames(first, last)[:, : len(self._feed.abdominal)]
        seen = (counts != SAMPLE_MISSING) & (np.abs(counts) < SAMPLE_RAIL)
        samples = np.where(seen, counts * (NANOVOLTS_PER_COUNT / 1000), np.nan)
        record = in_memory("", samples, INPUT_RATE_HZ, (Lead(""),) * samples.shape[1])
        maternal_s, fetal_s = (
            beats_s[(beats_s >= 0) & (beats_s < record.duration_s)]
            for beats_s in (each - self._origin_s - first / INPUT_RATE_HZ for each in self._beats_s)
        )
        (piece,) = pieces_of(record, range(samples.shape[1]), list(maternal_s), list(fetal_s))
        leads = _filtered(_LEAD_BAND, samples.T)
        residues = _filtered(_FETAL_BAND, Joiner().samples(piece).T) * seen.T
        mother_free, match = _combined(residues, fetal_s)
        whole = (
            np.where(seen.T, leads - mains_in(leads, seen.T, INPUT_RATE_HZ), np.nan),
            np.where(seen.any(axis=1), mother_free, np.nan),
            match,
        )
        return Stretch(*(each[..., start - first : start - first + _BLOCK] for each in whole))


def _filtered(band: Band, leads: Floats) -> Floats:
    return band_pass(np.array([bridged(lead) for lead in leads]), INPUT_RATE_HZ, band).astype(float)


def _combined(residues: Floats, beats_s: Times) -> tuple[Times, Times]:
    """Return the mix of the leads in which the fetal QRS stands highest, and its matched filter."""
    if len(beats_s) < _FEWEST_BEATS:
        floors = np.abs(residues).mean(axis=1)
        peakiest = residues[
            (np.percentile(np.abs(residues), 99, axis=1) / (floors + 1e-9)).argmax()
        ]
        return peakiest, np.abs(peakiest)
    reach = round(FETAL.qrs_s * INPUT_RATE_HZ)
    qrs = np.median(cut(residues, beats_s * INPUT_RATE_HZ, reach, reach), axis=0)
    covariance = residues @ residues.T
    pattern = np.linalg.svd(qrs, full_matrices=False)[0][:, 0]
    loading = np.diag(0.02 * np.diag(covariance) + 1e-9)
    weights = np.linalg.solve(covariance + loading, pattern)
    # Upright, and as large as in the lead where the fetal QRS is largest.
    weights *= np.abs(pattern).max() / (weights @ pattern)
    weights *= np.sign(max(weights @ qrs, key=abs)) or 1
    mix = weights @ residues
    return mix, np.correlate(mix, weights @ qrs, "same")
