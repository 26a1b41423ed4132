"""The shape of the fetus's QRS, and the places most like it: the twin of `fetus_match.c`."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.model.fetus_noise import BLOCK_SLOTS, ORDER, SLOT, WINDOW_BLOCKS, WINDOW_SLOTS, Noise
from fetalbeat.model.fixed import clamp, divide, round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.mother_match import SHAPE_CENTRE, SHAPE_TICKS
from fetalbeat.model.numeric import Ints, peak_offset_q8, root, saturate_each, zeros

TAPS = 16
# The peaks that a block gives lie this many slots before its own.
DELAY = 2
MEMORY_BEATS = 24
FIRST_TAP = 4  # of the shape's ticks
TAPER = 3  # taps at each end, which hold more noise than QRS
# These two keep the sums within 32 bits: a tap in units of its lead's usual noise, and how much
# more a lead counts where it is quieter than usual.
MOST_TAP_Q8 = 3200
MOST_WEIGHT_Q8 = 1024
LEAST_EXPECTED_Q8 = 16
# Beats differ from each other, so the noise is taken to be at least a twentieth of one.
MOST_EXPECTED_Q8 = 20 * 256
# The spread is measured on outputs clipped at twice itself, so that beats count for little. Normal
# noise then has a mean size of 256/MEAN_TO_SPREAD_Q8.
SPREAD_BLOCKS = 32
MEAN_TO_SPREAD_Q8 = 328
TAPER_Q8 = np.array([min(min(tap + 1, TAPS - tap) * 256 // TAPER, 256) for tap in range(TAPS)])


class Peak(NamedTuple):
    height_q3: int
    expected_q3: int
    frame: int


class Match:
    sizes_q8: Ints
    taps_q8: Ints
    products_q16: Ints

    def __init__(self, leads: int) -> None:
        self.shape = zeros(leads, SHAPE_TICKS)
        self.weights_q8 = zeros(leads)
        self.weighted_q6 = zeros(leads, 2 * BLOCK)
        self.outputs_q8 = [0] * (BLOCK + 2)
        self.expected_q8 = [0] * (BLOCK_SLOTS + DELAY + 1)
        self.spread_q12, self.spread_blocks = 4096, 0

    def design(self, noise: Noise) -> None:
        flat_q14 = noise.filtered_q12(self.shape[:, FIRST_TAP - ORDER : FIRST_TAP + TAPS])
        taps_q8 = flat_q14 * np.outer(noise.usual_gains_q15, TAPER_Q8) + 2**28 >> 29
        self.sizes_q8 = 2**23 // noise.usual_gains_q15
        self.taps_q8 = taps_q8.clip(-MOST_TAP_Q8, MOST_TAP_Q8)
        self.products_q16 = self.taps_q8 @ self.taps_q8.T

    def block(self, noise: Noise, history: History, block: int) -> list[Peak]:
        """Filter the block after the last, and return the peaks that lie DELAY slots before it."""
        ticks = history.read(noise.start + block * BLOCK - ORDER, BLOCK + ORDER)[: noise.leads]
        first = block % WINDOW_BLOCKS * BLOCK_SLOTS
        gains = noise.gains_q15[first : first + BLOCK_SLOTS]
        inverses = noise.inverses_q6[first : first + BLOCK_SLOTS]
        weights_q8 = np.minimum(gains * self.sizes_q8 >> 15, MOST_WEIGHT_Q8)
        self.expected_q8 = self.expected_q8[BLOCK_SLOTS:] + self._expect(inverses, weights_q8)
        self._weigh(noise.flatten(ticks), gains, inverses, weights_q8)
        self._filter()
        self._learn_spread()
        return [self._find_peak(n) for n in range(BLOCK_SLOTS)]

    def evidence_q8(self) -> list[int]:
        return [
            divide(output * 256, max(self.expected_q8[at // SLOT + 1], LEAST_EXPECTED_Q8))
            for at, output in enumerate(self.outputs_q8[1:-1])
        ]

    def learn(self, noise: Noise, history: History, frame: int) -> None:
        gains = noise.gains_q15[(frame >> 4) % WINDOW_SLOTS]
        weights_q8 = np.minimum(gains * 256 // noise.usual_gains_q15, 256) ** 2 >> 8
        self.weights_q8 = np.minimum(self.weights_q8 + weights_q8, MEMORY_BEATS * 256)
        shares_q10 = weights_q8 * 1024 // np.maximum(self.weights_q8, 1)
        first = noise.start + (frame >> 1) - SHAPE_CENTRE - 1
        cut = history.read(first, SHAPE_TICKS + 3)[: noise.leads]
        between = 9 * (cut[:, 1:-2] + cut[:, 2:-1]) - cut[:, :-3] - cut[:, 3:]
        beat_q4 = between if frame & 1 else 16 * cut[:, 1:-2]
        self.shape += (beat_q4 - self.shape) * shares_q10[:, None] + 512 >> 10

    def _expect(self, inverses_q6: Ints, weights_q8: Ints) -> list[int]:
        both_q14 = np.tril((inverses_q6 * weights_q8[:, :, None] >> 4) * weights_q8[:, None] >> 4)
        energies = ((both_q14 + np.tril(both_q14, -1)) * self.products_q16).sum(axis=(1, 2))
        return [root(energy) >> 7 for energy in energies.clip(0).tolist()]

    def _weigh(self, flat: Ints, gains_q15: Ints, inverses_q6: Ints, weights_q8: Ints) -> None:
        slots = flat.reshape(len(flat), BLOCK_SLOTS, SLOT).swapaxes(0, 1)
        scaled_q7 = (slots * gains_q15[:, :, None] >> 8).clip(-4096, 4095)
        white_q6 = saturate_each(inverses_q6 @ scaled_q7 >> 7)
        weighted_q6 = saturate_each(white_q6 * weights_q8[:, :, None] >> 8)
        weighted_q6 *= self.products_q16.diagonal()[:, None] > 0
        self.weighted_q6 = np.hstack([self.weighted_q6[:, BLOCK:], *weighted_q6])

    def _filter(self) -> None:
        first = BLOCK - DELAY * SLOT + 1 - (SHAPE_CENTRE - FIRST_TAP)
        windows = sliding_window_view(self.weighted_q6, TAPS, axis=1)[:, first : first + BLOCK]
        sums = (np.einsum("lnt,lt->ln", windows, self.taps_q8) >> 6).sum(axis=0)
        self.outputs_q8 = self.outputs_q8[BLOCK:] + sums.clip(-(2**20), 2**20 - 1).tolist()

    def _learn_spread(self) -> None:
        sizes_q12 = []
        for n, expected in enumerate(self.expected_q8[1 : BLOCK_SLOTS + 1]):
            if expected >= LEAST_EXPECTED_Q8:
                most = (expected * self.spread_q12 >> 11) + 1
                outputs = self.outputs_q8[n * SLOT + 1 : (n + 1) * SLOT + 1 : 2]
                sizes_q12.append(sum(min(abs(out), most) for out in outputs) * 128 // expected * 8)
        if sizes_q12:
            self.spread_blocks = min(self.spread_blocks + 1, SPREAD_BLOCKS)
            spread_q12 = clamp(
                sum(sizes_q12) // len(sizes_q12) * MEAN_TO_SPREAD_Q8 >> 8, 256, 32767
            )
            self.spread_q12 += divide(spread_q12 - self.spread_q12, self.spread_blocks)

    def _find_peak(self, n: int) -> Peak:
        outputs, expected = self.outputs_q8[n * SLOT : (n + 1) * SLOT + 2], self.expected_q8[n + 1]
        best = max(range(SLOT), key=lambda at: outputs[at + 1])
        before, top, after = outputs[best : best + 3]
        if top <= max(before, 0) or top < after:
            return Peak(0, round_shift(min(expected, MOST_EXPECTED_Q8), 5), 0)
        side = 2 * best + 1 - SLOT
        expected += (self.expected_q8[n + 2 if side > 0 else n] - expected) * abs(side) >> 4
        offset_q8 = peak_offset_q8(before, top, after)
        top += (after - before) * offset_q8 >> 10
        height_q8 = top * 256 // max(expected, LEAST_EXPECTED_Q8)
        if expected > MOST_EXPECTED_Q8:
            height_q8, expected = height_q8 * MOST_EXPECTED_Q8 // expected, MOST_EXPECTED_Q8
        frame = clamp(2 * best + round_shift(offset_q8, 7), 0, 2 * SLOT - 1)
        return Peak(min(round_shift(height_q8, 5), 255), round_shift(expected, 5), frame)
