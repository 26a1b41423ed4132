"""The mean fetal beat, by signal averaging with inverse-variance weights.

Premature and noisy beats are left out.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from fetalbeat.ctg.rhythm import SHORTEST_INTERVAL_S, Rhythm
from fetalbeat.ecg.beat_times import nearest_peaks
from fetalbeat.ecg.cancel import FETAL, robust_mean
from fetalbeat.ecg.conditioning import Band, band_pass
from fetalbeat.ecg.loops import Floats, correlate, cut, nonzero
from fetalbeat.ecg.pieces import Piece
from fetalbeat.ecg.variation import detrended
from fetalbeat.records.record import Samples

MIN_BEATS = 8
# The window holds the P and T waves and ends before the next beat's: a share of the median
# interval on that side, and a limit in seconds.
BEFORE, AFTER = (0.4, 0.25), (0.75, 0.45)
_WANDER = 0.55  # of the fetal rate: what is slower is no part of a beat that repeats
_NOISY = 8  # times the median beat's noise power


class MeanBeat(NamedTuple):
    times_s: Floats
    values: Samples
    """NaN for a lead with too few beats."""
    error: Samples
    beats: list[int]
    """How many were averaged, in each lead."""

    def clearest_first(self) -> list[int]:
        """Return the leads in the order of their beat's amplitude over its standard error."""
        snr = np.ptp(self.values, axis=0) / nonzero(self.error.mean(axis=0))
        return list(np.argsort(-snr).tolist())


def _without_wander(piece: Piece) -> Floats:
    """Return the leads without the wander that is slower than the slowest beats."""
    if len(piece.beats) < MIN_BEATS:
        return piece.leads
    longest = max(np.percentile(np.diff(piece.beats), 90), SHORTEST_INTERVAL_S * piece.rate_hz)
    pad = round(4 * longest)
    mirrored = np.pad(piece.leads.astype(np.float32), ((0, 0), (pad, pad)), "reflect")
    band = Band(_WANDER * piece.rate_hz / longest, low_order=4)
    return band_pass(mirrored, piece.rate_hz, band)[:, pad:-pad].copy()


class Averager:
    """Takes a record's pieces in order. A beat's weight is one over its noise power."""

    def __init__(self, rhythm: Rhythm) -> None:
        self._beats_s = rhythm.beats_s.copy()
        spans_s = np.diff(rhythm.beats_s, prepend=-np.inf, append=np.inf)[: len(self._beats_s) + 1]
        on_time = ~np.append(False, rhythm.premature)[: len(self._beats_s)]
        self._chosen = on_time.copy()
        self._window_s = []
        for side_s, (share, most_s) in ((spans_s[:-1], BEFORE), (spans_s[1:], AFTER)):
            median_s = float(np.median(side_s[on_time])) if on_time.any() else np.inf
            self._window_s.append(min(share * median_s, most_s))
            self._chosen &= side_s > self._window_s[-1] + FETAL.qrs_s
        self._sums: Floats | None = None
        """Of 1, w, w x, and the squares that give the error: each by lead and sample."""
        self._rate_hz, self._step = 1.0, 1

    def add(self, piece: Piece) -> None:
        self._rate_hz, self._step = piece.rate_hz, piece.step
        times, numbers = piece.beats[piece.owned], piece.numbers[piece.owned]
        chosen = self._chosen[numbers]
        if chosen.any():
            piece = replace(piece, leads=_without_wander(piece))
            sums = self._summed(piece, times[chosen])
            # Each piece times its beats by a mean beat of its own, so bring them into line.
            if self._sums is not None and (lag := self._lag(sums[2], self._sums[2])):
                times = times + lag
                sums = self._summed(piece, times[chosen])
            self._sums = sums if self._sums is None else self._sums + sums
        self._beats_s[numbers] = piece.start_s + times / piece.rate_hz

    def finish(self, scales: Floats) -> tuple[MeanBeat | None, Floats]:
        """Return the mean beat and the beats' times, both with the R peak at zero.

        The R peak is the QRS's tallest wave over all leads, which `scales` bring to one unit.
        """
        if self._sums is None or self._sums[0].max() < MIN_BEATS:
            return None, self._beats_s
        count, w, wx, ww, wwx, wwxx = self._sums
        mean = wx / nonzero(w)
        scatter = np.maximum(wwxx - 2 * mean * wwx + mean**2 * ww, 0)
        error = np.sqrt(scatter * count / np.maximum(count - 1, 1)) / nonzero(w)
        mean -= np.median(mean, axis=1, keepdims=True)
        enough = count >= MIN_BEATS
        before, after, reach = self._window()
        power = ((np.where(enough, mean, 0) * scales[:, None]) ** 2).sum(axis=0)
        peak = nearest_peaks(power, np.array([before + power[self._qrs()].argmax()], float), 0)[0]
        offsets = np.arange(-(before // self._step), after // self._step + 1) * self._step
        curves = (CubicSpline(np.arange(len(power)), each.T) for each in (mean, error))
        values, errors = (np.where(enough[:, 0], each(peak + offsets), np.nan) for each in curves)
        beats = count[:, 0].astype(int).tolist()
        late_s = (peak - before - reach) / self._rate_hz
        return MeanBeat(offsets / self._rate_hz, values, errors, beats), self._beats_s + late_s

    def _window(self) -> list[int]:
        """Samples before and after the R peak, and those added at both ends to look for it."""
        return [round(each_s * self._rate_hz) for each_s in (*self._window_s, FETAL.qrs_s)]

    def _qrs(self) -> slice:
        before, _, reach = self._window()
        return slice(before, before + 2 * reach + 1)

    def _summed(self, piece: Piece, times: Floats) -> Floats:
        before, after, reach = self._window()
        window = before + reach, after + reach
        beats = cut(piece.leads, times, *window)
        beats -= beats.mean(axis=2, keepdims=True)
        usable = piece.usable[:1] if piece.usable.all() else piece.usable
        whole = np.broadcast_to(
            cut(usable, times.round(), *window).min(axis=2) > 0.5, beats.shape[:2]
        )
        sums = np.zeros((6, *beats.shape[1:]))
        for lead in np.flatnonzero(whole.any(axis=0)):
            own = beats[whole[:, lead], lead].astype(float)
            noise = np.mean((own - robust_mean(own[:, None])) ** 2, axis=1)
            median = np.median(noise)
            w = (noise <= _NOISY * median) / nonzero(np.maximum(noise, median))
            terms = np.sign(w).sum(), w.sum(), w @ own, w @ w, w**2 @ own, w**2 @ own**2
            sums[:, lead] = np.broadcast_arrays(*terms)
        return sums

    def _lag(self, ours: Floats, earlier: Floats) -> int:
        qrs = detrended(earlier[:, self._qrs()])
        sizes = nonzero(np.linalg.norm(qrs, axis=1) * np.linalg.norm(ours, axis=1))
        match = correlate(ours, qrs / sizes[:, None], qrs.shape[1] // 2)[self._qrs()]
        return int(match.argmax()) - len(match) // 2
