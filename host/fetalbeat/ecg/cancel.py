"""Cancels a heart by template subtraction: its mean cycle is subtracted at each of its beats.

Unlike the textbook method, beats are aligned to a fraction of a sample, noisy beats get less
weight, and each cycle fades into the next. `variation` models what the mean leaves.
"""

from typing import NamedTuple

import numpy as np

from fetalbeat.ecg import loops
from fetalbeat.ecg.loops import Floats, Mask, nonzero

MIN_BEATS = 3  # the mean of fewer is mostly noise and the other heart
_T_WAVE_SHARE = 0.62  # of an interval belongs to the beat that starts it
_FADE_S = 0.04


class Extent(NamedTuple):
    """How far from its R peak a heart's waves can lie."""

    before_s: float
    after_s: float
    qrs_s: float


MATERNAL = Extent(0.3, 0.7, 0.06)
FETAL = Extent(0.2, 0.4, 0.03)


def robust_mean(cuts: Floats, masks: Floats | None = None, min_weight: float = 1e-30) -> Floats:
    """Return the mean over beats. Above its lead's median power, a cut is weighted inversely."""
    power = np.einsum("blt,blt->bl", cuts, cuts)
    alive = power > 0
    middle = (2 * len(cuts) - alive.sum(axis=0) - 1) // 2
    median = np.sort(power, axis=0)[middle, np.arange(cuts.shape[1])]
    weights = (alive * median / nonzero(np.maximum(power, median))).T[:, None]
    if masks is None:
        total = weights.sum(axis=2)
    else:
        cuts, total = cuts * masks, (weights @ masks.swapaxes(0, 1))[:, 0]
    return np.asarray((weights @ cuts.swapaxes(0, 1))[:, 0] / np.maximum(total, min_weight))


class Cycles:
    """One heart's cycles. A sample belongs to one, or to two where they cross-fade."""

    def __init__(
        self, beats: Floats, extent: Extent, rate_hz: float, usable: Mask | None = None
    ) -> None:
        """With `usable`, gaps are left out of the mean, and it fades where few cycles reach."""
        self.beats = beats
        self.before, self.after, qrs = (round(each * rate_hz) for each in extent)
        self.qrs = slice(self.before - qrs, self.before + qrs + 1)
        fade = float(_FADE_S * rate_hz)
        offsets = np.arange(-self.before, self.after + 1, dtype=np.float32)
        intervals = np.diff(beats, prepend=-np.inf, append=np.inf).astype(np.float32)[:, None, None]
        starts = np.maximum((_T_WAVE_SHARE - 1) * intervals[:-1], fade / 2 - self.before)
        stops = np.minimum(_T_WAVE_SHARE * intervals[1:], self.after - fade / 2)
        self._fades = (np.minimum(offsets - starts, stops - offsets) / fade + 0.5).clip(0, 1)
        self.masks, self._min_weight = self._fades, 1e-30
        if usable is not None:
            self.masks = self._fades * self.cut(usable[:1] if usable.all() else usable)
            self._min_weight = MIN_BEATS

    def cut(self, signal: Floats) -> Floats:
        return loops.cut(signal, self.beats, self.before, self.after)

    def template(self, signal: Floats) -> Floats:
        return robust_mean(self.cut(signal), self.masks, self._min_weight)

    def subtract(self, signal: Floats, cycles: Floats) -> Floats:
        """Return the signal minus one template at every beat, or minus a cycle for each."""
        return loops.subtract(signal, self.beats, self.before, self._fades * cycles)
