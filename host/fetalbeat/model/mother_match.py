"""The filter that best finds a known shape in known noise: the twin of `mother_match.c`."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.model import lead_whiten
from fetalbeat.model.fixed import divide
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.numeric import Ints, energy, root, zeros

SHAPE_TICKS = 24
SHAPE_CENTRE = 11
PREDICTOR_ORDER = 4
TAP_BITS = 11
LEAST_SHIFT = 3


def predicted_q12(values: Ints, predictors_q12: Ints) -> Ints:
    """Return, for each tick of each row, its predictor times the ticks before it."""
    total = zeros(*values.shape)
    for lag in range(1, PREDICTOR_ORDER + 1):
        total[:, lag:] += predictors_q12[:, [lag - 1]] * values[:, :-lag]
    return total


class Matched:
    def __init__(self, shape_q4: Ints, whitener: Ints, predictors: Ints | None = None) -> None:
        work = shape_q4
        if predictors is not None:
            work = work + (predicted_q12(work, predictors) >> 12)
        work = (whitener @ work >> lead_whiten.BITS - 4).clip(-(2**24), 2**24 - 1)
        self.height_q8 = root(energy(work))
        work = whitener.T @ (work * (2**30 // max(self.height_q8, 1)) >> 16) >> 14
        if predictors is not None:
            work = work + (predicted_q12(work[:, ::-1], predictors)[:, ::-1] >> 12)
        bits = np.array([[size.bit_length()] for size in np.abs(work).max(axis=1).tolist()])
        narrowing = np.maximum(bits - TAP_BITS, 0)
        self.taps = work >> narrowing
        self.shifts = np.maximum(lead_whiten.BITS - 8 - narrowing, LEAST_SHIFT)

    def run(self, history: History, start: int) -> list[int]:
        """Return the output, in Q8, for the block at `start` and one more tick at either side."""
        signals = history.read(start - 1 - SHAPE_CENTRE, BLOCK + 1 + SHAPE_TICKS)
        windows = sliding_window_view(signals[: len(self.taps)], SHAPE_TICKS, axis=1)
        sums = np.einsum("rnt,rt->rn", windows, self.taps)
        out: list[int] = (sums >> self.shifts).sum(axis=0).clip(-(2**20), 2**20).tolist()
        return out


def sharpness_q8(shape_q4: Ints) -> int:
    return root(energy(np.diff(shape_q4))) * 256 // (root(energy(shape_q4)) + 1)


def balance_q4(shape_q4: Ints) -> int:
    moment = int((shape_q4**2 * (np.arange(SHAPE_TICKS) - SHAPE_CENTRE)).sum())
    return divide(16 * moment, energy(shape_q4) + 1)
