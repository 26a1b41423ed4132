"""Takes the mother out: her mean cycle, and the ways in which her QRS is seen to vary."""

from typing import NamedTuple

import numpy as np

from fetalbeat.hindsight import loops
from fetalbeat.hindsight.loops import Floats
from fetalbeat.hindsight.noise import FLOOR_UV2

BEFORE, AFTER = 65, 110
OWN_SHARE = 0.62
"""Of the interval to her next beat, this much belongs to the one before."""
FADE_TICKS = 10
QRS_REACH = 20
MOST_MODES = 6
MODE_EDGE = 1.3
_MEDIAN_SQUARE = 0.455  # of a normal variable


def mean_cut(cuts: Floats, masks: Floats | float = 1.0) -> Floats:
    """Return the mean over beats, in which a noisy cut counts for little in its noisy leads."""
    power = np.einsum("blt,blt->bl", cuts, cuts)
    alive = power > 0
    usual = np.sort(power, axis=0)[
        (2 * len(cuts) - alive.sum(axis=0) - 1) // 2, np.arange(cuts.shape[1])
    ]
    weights = (alive / (np.maximum(power, usual) + FLOOR_UV2))[:, :, None] * masks
    mean: Floats = (weights * cuts).sum(axis=0) / (weights.sum(axis=0) + 1e-30)
    return mean.astype(np.float32)


def mean_cycles(signal: Floats, beats: Floats) -> Floats:
    """Return her mean cycle for each beat, faded out where the next or the last takes over."""
    offsets = np.arange(-BEFORE, AFTER + 1, dtype=np.float32)
    intervals = np.diff(beats, prepend=-np.inf, append=np.inf).astype(np.float32)[:, None]
    starts = np.maximum((OWN_SHARE - 1) * intervals[:-1], FADE_TICKS / 2 - BEFORE)
    stops = np.minimum(OWN_SHARE * intervals[1:], AFTER - FADE_TICKS / 2)
    masks = (np.minimum(offsets - starts, stops - offsets) / FADE_TICKS + 0.5).clip(0, 1)[:, None]
    cycles: Floats = masks * mean_cut(loops.cut(signal, beats, BEFORE, AFTER), masks)
    return cycles


class Modes(NamedTuple):
    """How her QRS varies, in leads mixed by `whitener` so that their noise is 1."""

    beats: Floats
    whitener: Floats
    shapes: Floats
    """Modes by leads by taps, each of length 1."""
    shares: Floats
    """Of what a beat holds of each mode, the part that is hers and not noise."""

    def removed(self, residue: Floats) -> Floats:
        cuts = self.whitener @ loops.cut(residue, self.beats, QRS_REACH, QRS_REACH)
        sizes = np.tensordot(cuts, self.shapes, ((1, 2), (1, 2))) * self.shares
        fitted = np.tensordot(sizes, np.linalg.inv(self.whitener) @ self.shapes, 1)
        return loops.less(residue, self.beats, QRS_REACH, fitted)

    def kept(self, shape: Floats, ticks: int) -> Floats:
        """Return the share of a beat's energy that `removed` leaves, for a beat at each tick."""
        white = self.whitener @ shape
        taps, reach = white.shape[1], QRS_REACH + white.shape[1] // 2
        padded = np.pad(self.shapes, ((0, 0), (0, 0), (taps - 1, taps - 1)))
        windows = np.lib.stride_tricks.sliding_window_view(padded, taps, axis=2)
        taken = self.shares @ np.einsum("mlpt,lt->mp", windows, white) ** 2
        taken /= (white**2).sum() + 1e-30
        kept = loops.less(np.ones((1, ticks), np.float32), self.beats, reach, taken[None])
        return np.asarray(np.maximum(kept[0], 0.05))


def learn_modes(residue: Floats, beats: Floats, usual: Floats) -> Modes:
    """Find the principal components that stand above what noise alone would give."""
    whitener = np.linalg.inv(np.linalg.cholesky(usual.astype(float))).astype(np.float32)
    cuts = whitener @ loops.cut(residue, beats, QRS_REACH, QRS_REACH)
    rows = cuts.reshape(len(beats), cuts.shape[1] * cuts.shape[2])
    if len(beats) < 4:
        return Modes(beats, whitener, cuts[:0], np.zeros(0, np.float32))
    power = np.einsum("bt,bt->b", rows, rows) + 1e-9
    calm = rows * np.sqrt(np.minimum(1, np.median(power) / power))[:, None]
    _, mixes = np.linalg.eigh(calm @ calm.T)
    shapes = mixes[:, -min(MOST_MODES, len(beats) // 4) :].T @ calm
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-20
    # The median, so that a fetal beat on one of hers does not become a mode of its own.
    variances = np.median((rows @ shapes.T) ** 2, axis=0) / _MEDIAN_SQUARE
    chance = MODE_EDGE * (1 + np.sqrt(rows.shape[1] / len(rows))) ** 2
    real = variances > chance
    shares = 1 - chance / 2 / variances[real]
    return Modes(
        beats, whitener, shapes[real].reshape(-1, *cuts.shape[1:]), shares.astype(np.float32)
    )
