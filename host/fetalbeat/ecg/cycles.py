"""Cuts leads into one heart's cycles, and puts cycles back together."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fetalbeat.ecg.band import Leads, Mask

Stack = NDArray[np.float64]
"""By lead, beat and sample."""
Places = NDArray[np.float64]
"""R peaks in samples, in rising order."""

_P_WAVE_SHARE = 0.35  # of an interval: what belongs to the beat that ends it
_FADE_S = 0.04
LEAST_BEATS = 3  # the mean of fewer is mostly noise and the other heart


class Reach(NamedTuple):
    """How far from its R peak a heart's waves can lie, in seconds."""

    before_s: float
    after_s: float
    qrs_s: float


MOTHER = Reach(0.3, 0.7, 0.06)
FETUS = Reach(0.2, 0.4, 0.03)


def cut(leads: Leads | Mask, at: NDArray[np.int64], before: int, after: int) -> Stack:
    """Return the samples around each place, with zeros beyond the leads' ends."""
    margin = before + after
    windows = sliding_window_view(np.pad(leads, ((0, 0), (margin, margin))), margin, axis=1)
    stack: Stack = windows[:, (at + after).clip(0, windows.shape[1] - 1)].astype(float, copy=False)
    return stack


class Cycles:
    """Each sample belongs to one cycle, or to two where one fades into the next."""

    def __init__(self, places: Places, reach: Reach, seen: Mask, rate_hz: float) -> None:
        """`seen` is False in gaps."""
        self.at = np.rint(places).astype(np.int64)
        self.before, self.after, qrs = (round(each * rate_hz) for each in reach)
        self.qrs = slice(self.before - qrs, self.before + qrs + 1)
        self._late = (places - self.at)[:, None]
        self._length = seen.shape[1]

        fade = _FADE_S * rate_hz
        intervals = np.diff(self.at)
        lead_in = np.minimum(_P_WAVE_SHARE * intervals, self.before - fade / 2)
        starts = -np.append(self.before - fade / 2, lead_in)
        stops = np.minimum(np.append(intervals - lead_in, np.inf), self.after - fade / 2)
        offsets = np.arange(-self.before, self.after)
        inside = np.minimum(offsets - starts[:, None], stops[:, None] - offsets)
        self._shares = (inside / fade + 0.5).clip(0, 1)
        self.weights = self._shares * self.cut(seen)

    def cut(self, leads: Leads | Mask) -> Stack:
        return cut(leads, self.at, self.before, self.after)

    def median(self, leads: Leads) -> Leads:
        """Return a first guess at the cycle, from the beats whose QRS was seen."""
        seen = self.weights[:, :, self.qrs].mean(axis=2) > 0.5
        return np.array(
            [
                np.median(own[use], axis=0) if use.sum() >= LEAST_BEATS else np.zeros(own.shape[1])
                for own, use in zip(self.cut(leads), seen, strict=True)
            ]
        )

    def mean(self, leads: Leads) -> Leads:
        """Return the mean cycle, in which a noisy beat counts for less."""
        stack = self.cut(leads)
        power = np.einsum("lbs,lbs,lbs->lb", stack, stack, self.weights)
        power /= np.maximum(self.weights.sum(axis=2), 1)
        usual = np.median(power, axis=1, keepdims=True)
        trust = np.divide(
            usual, power, out=np.ones_like(power), where=(power > usual) & (usual > 0)
        )
        total = np.einsum("lb,lbs->ls", trust, self.weights)
        summed: Leads = np.einsum("lb,lbs,lbs->ls", trust, self.weights, stack)
        summed /= np.maximum(total, LEAST_BEATS)
        return summed

    def drawn(self, cycle: Leads) -> Leads:
        """Return leads with this cycle at every beat, each moved by its fraction of a sample."""
        return self.joined(cycle[:, None] - self._late * np.gradient(cycle, axis=1)[:, None])

    def joined(self, stack: Stack) -> Leads:
        margin = self.before + self.after
        leads = np.zeros((len(stack), self._length + 2 * margin))
        firsts = (self.at + self.after).clip(0, self._length + margin)
        for first, cycle in zip(firsts, (stack * self._shares).swapaxes(0, 1), strict=True):
            leads[:, first : first + margin] += cycle
        return leads[:, margin:-margin]
