"""The filter that best finds a known shape in known noise: the twin of `maternal_match.c`."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.model import lead_whiten
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.numeric import Ints, energy, limit, root
from fetalbeat.model.qrs_shape import SHAPE_CENTRE, SHAPE_TICKS

# Blurring so often halves what lies at 27 Hz, where a fetal QRS is strong and a maternal one weak.
BLUR_ROUNDS = 6
TAP_BITS = 11
LEAST_SHIFT = 3  # only a row with hardly any noise would need less


class Matched:
    def __init__(self, shape_q4: Ints, whitener: Ints) -> None:
        work = shape_q4
        for _ in range(BLUR_ROUNDS):
            padded = np.pad(work, ((0, 0), (1, 1)))
            work = padded[:, :-2] + 2 * work + padded[:, 2:] >> 2
        work = (whitener @ work >> lead_whiten.BITS - 4).clip(-(2**24), 2**24 - 1)
        work = whitener.T @ (work * (2**30 // max(root(energy(work)), 1)) >> 16) >> 14
        bits = np.array([[size.bit_length()] for size in np.abs(work).max(axis=1).tolist()])
        narrowing = np.maximum(bits - TAP_BITS, 0)
        self.taps = work >> narrowing
        self.shifts = np.maximum(lead_whiten.BITS - 8 - narrowing, LEAST_SHIFT)
        heights_q8 = (self.taps * shape_q4).sum(axis=1, keepdims=True) >> self.shifts + 4
        self.height_q8 = limit(int(heights_q8.sum()), 2**28)

    def run(self, history: History, start: int) -> list[int]:
        """Return the output, in Q8, for the block at `start` and one more tick at either side."""
        signals = history.read(start - 1 - SHAPE_CENTRE, BLOCK + 1 + SHAPE_TICKS)
        windows = sliding_window_view(signals[: len(self.taps)], SHAPE_TICKS, axis=1)
        sums = np.einsum("rnt,rt->rn", windows, self.taps)
        out: list[int] = (sums >> self.shifts).sum(axis=0).clip(-(2**20), 2**20).tolist()
        return out
