"""Averages the fetal beats that are on time and not noisy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scipy.interpolate import CubicSpline

from fetalbeat.ctg.rhythm import SHORTEST_INTERVAL_S, Rhythm
from fetalbeat.ecg.band import Leads
from fetalbeat.ecg.beat_times import best_places, matches, nonzero
from fetalbeat.ecg.cycles import FETUS, cut
from fetalbeat.ecg.pieces import Piece
from fetalbeat.records.record import Samples

LEAST_BEATS = 8
# The window holds the P and T waves and ends before the next beat's: a share of the usual
# interval on that side, and a limit in seconds.
BEFORE, AFTER = (0.4, 0.25), (0.75, 0.45)
_WANDER = 0.55  # of the fetal rate: what is slower is no part of a beat that repeats
_NOISY = 8  # times the usual beat's noise power


class MeanBeat(NamedTuple):
    times_s: NDArray[np.float64]
    values: Samples
    """NaN for a lead with too few beats."""
    error: Samples
    beats: list[int]
    """How many were averaged, in each lead."""

    def clearest_first(self) -> list[int]:
        """Return the leads in the order of their beat's height over its error."""
        clarity = np.ptp(self.values, axis=0) / nonzero(self.error.mean(axis=0))
        return list(np.argsort(-clarity).tolist())


def _steadied(piece: Piece) -> Leads:
    """Return the leads without the wander that is slower than the slowest beats."""
    if len(piece.places) < LEAST_BEATS:
        return piece.leads
    longest = max(np.percentile(np.diff(piece.places), 90), SHORTEST_INTERVAL_S * piece.rate_hz)
    sections = signal.butter(4, _WANDER / longest, "highpass", fs=1, output="sos")
    padding = min(piece.leads.shape[1] - 1, round(4 * longest))
    leads: Leads = signal.sosfiltfilt(sections, piece.leads, padtype="even", padlen=padding)
    return leads


class Averager:
    """Takes a record's pieces in order. A beat's weight is one over its noise power."""

    def __init__(self, rhythm: Rhythm) -> None:
        self._beats_s = rhythm.beats_s.copy()
        spans_s = np.diff(rhythm.beats_s, prepend=-np.inf, append=np.inf)[: len(self._beats_s) + 1]
        on_time = ~np.append(False, rhythm.premature)[: len(self._beats_s)]
        self._chosen = on_time.copy()
        self._window_s = []
        for side_s, (share, most_s) in ((spans_s[:-1], BEFORE), (spans_s[1:], AFTER)):
            usual_s = float(np.median(side_s[on_time])) if on_time.any() else np.inf
            self._window_s.append(min(share * usual_s, most_s))
            self._chosen &= side_s > self._window_s[-1] + FETUS.qrs_s
        self._sums: NDArray[np.float64] | None = None
        """Of 1, w, w x, and the squares that give the error: each by lead and sample."""
        self._rate_hz, self._step = 1.0, 1

    def add(self, piece: Piece) -> None:
        self._rate_hz, self._step = piece.rate_hz, piece.step
        places, numbers = piece.places[piece.owned], piece.numbers[piece.owned]
        chosen = self._chosen[numbers]
        if chosen.any():
            piece = replace(piece, leads=_steadied(piece))
            sums = self._summed(piece, places[chosen])
            # Each piece times its beats by a mean beat of its own, so bring them into line.
            if self._sums is not None and (lag := self._lag(sums[2], self._sums[2])):
                places = places + lag
                sums = self._summed(piece, places[chosen])
            self._sums = sums if self._sums is None else self._sums + sums
        self._beats_s[numbers] = piece.start_s + places / piece.rate_hz

    def finish(self, scales: NDArray[np.float64]) -> tuple[MeanBeat | None, NDArray[np.float64]]:
        """Return the mean beat and the beats' times, both with the R peak at zero.

        The R peak is the QRS's tallest wave over all leads, which `scales` bring to one unit.
        """
        if self._sums is None or self._sums[0].max() < LEAST_BEATS:
            return None, self._beats_s
        count, w, wx, ww, wwx, wwxx = self._sums
        mean = wx / nonzero(w)
        scatter = np.maximum(wwxx - 2 * mean * wwx + mean**2 * ww, 0)
        error = np.sqrt(scatter * count / np.maximum(count - 1, 1)) / nonzero(w)
        mean -= np.median(mean, axis=1, keepdims=True)
        enough = count >= LEAST_BEATS
        before, after, reach = self._window()
        heights = ((np.where(enough, mean, 0) * scales[:, None]) ** 2).sum(axis=0)
        peak = best_places(heights, np.array([before + heights[self._qrs()].argmax()], float), 0)[0]
        offsets = np.arange(-(before // self._step), after // self._step + 1) * self._step
        curves = (CubicSpline(np.arange(len(heights)), each.T) for each in (mean, error))
        values, errors = (np.where(enough[:, 0], each(peak + offsets), np.nan) for each in curves)
        beats = count[:, 0].astype(int).tolist()
        late_s = (peak - before - reach) / self._rate_hz
        return MeanBeat(offsets / self._rate_hz, values, errors, beats), self._beats_s + late_s

    def _window(self) -> list[int]:
        """Samples before and after the R peak, and those added at both ends to look for it."""
        return [round(each_s * self._rate_hz) for each_s in (*self._window_s, FETUS.qrs_s)]

    def _qrs(self) -> slice:
        before, _, reach = self._window()
        return slice(before, before + 2 * reach + 1)

    def _summed(self, piece: Piece, places: NDArray[np.float64]) -> NDArray[np.float64]:
        before, after, reach = self._window()
        window = np.rint(places).astype(np.int64), before + reach, after + reach + 1
        beats, whole = cut(piece.leads, *window), cut(piece.seen, *window).min(axis=2) > 0
        beats -= beats.mean(axis=2, keepdims=True)
        weights = np.zeros((*whole.shape, 1))
        for lead in np.flatnonzero(whole.any(axis=1)):
            own = beats[lead, whole[lead]]
            noise = np.mean((own - np.median(own, axis=0)) ** 2, axis=1)
            usual = np.median(noise)
            clean = noise <= _NOISY * usual
            weights[lead, whole[lead], 0] = clean / nonzero(np.maximum(noise, usual))
        ones = np.ones_like(beats)
        weightings = (np.sign(weights), weights, weights, weights**2, weights**2, weights**2)
        terms = (ones, ones, beats, ones, beats, beats**2)
        return np.array([(w * x).sum(axis=1) for w, x in zip(weightings, terms, strict=True)])

    def _lag(self, ours: Leads, earlier: Leads) -> int:
        qrs = signal.detrend(earlier[:, self._qrs()])
        sizes = nonzero(np.linalg.norm(qrs, axis=1) * np.linalg.norm(ours, axis=1))
        match = matches(ours, qrs / sizes[:, None])[self._qrs()]
        return int(match.argmax()) - len(match) // 2
