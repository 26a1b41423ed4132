"""A fetal QRS template and its matched filter: the twin of `fetal_match.c`."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.model import parameters as tuned
from fetalbeat.model.fetal_noise import AR_ORDER, BLOCK_SLOTS, PHASE_BINS, SLOT, BlockNoise, Noise
from fetalbeat.model.fixed import clamp, divide
from fetalbeat.model.lead_history import BLOCK
from fetalbeat.model.numeric import Ints, divide_each, root, saturate_each, zeros
from fetalbeat.model.qrs_shape import SHAPE_CENTRE

HALF_SLOT = SLOT // 2
TAPS = 16
FIRST_TAP = 4
TAPER = 3
RAMPS = np.minimum(np.minimum(np.arange(1, TAPS + 1), np.arange(TAPS, 0, -1)), TAPER)
MOST_OUTPUT_Q8 = 8191
MOST_SHAPE_Q8 = 2**23 - 1
LEAST_NORM_Q8 = 16
MEAN_TO_SPREAD_Q8 = 328


class Match(NamedTuple):
    outputs_q8: list[int]
    expected_q8: list[int]
    """For each half of a slot."""


@dataclass
class FetalTemplate:
    shape_q8: Ints
    beats_q8: int
    snr_q8: int = 0
    spread_q12: int = 4096
    blocks: int = 0
    phases: Ints = field(default_factory=lambda: zeros(PHASE_BINS))

    def match(self, noise: Noise, block: BlockNoise, weighted_q8: Ints) -> Match:
        mixed_q8 = saturate_each(block.whitener @ self.shape_q8 >> block.shifts + 6)
        filtered_q20 = noise.prediction_error(np.pad(mixed_q8, ((0, 0), (AR_ORDER, 0))))
        taps_q8 = (filtered_q20[:, FIRST_TAP : FIRST_TAP + TAPS] >> 12).clip(-4096, 4095)
        taps_q8 = divide_each(taps_q8 * RAMPS, TAPER)
        windows = sliding_window_view(
            weighted_q8[:, SLOT - SHAPE_CENTRE + FIRST_TAP :], TAPS, axis=1
        )
        sums_q8 = (np.einsum("cnt,ct->cn", windows[:, :BLOCK], taps_q8) >> 8).sum(axis=0)
        own_q8 = (taps_q8**2).sum(axis=1, keepdims=True) >> 8
        energies_q8 = (own_q8 * block.weights_q7 >> 7).sum(axis=0).tolist()
        scales_q16, expected_q8 = [], []
        for half in range(2 * BLOCK_SLOTS):
            slot = 1 + half // 2
            energy_q10 = 3 * energies_q8[slot] + energies_q8[slot + (1 if half % 2 else -1)]
            norm_q8 = root(energy_q10 * 64)
            unit_q8 = max(
                norm_q8 * self.spread_q12 >> 12, energy_q10 // (tuned.MATCH_MOST_SNR_Q8 // 64)
            )
            scales_q16.append(0 if norm_q8 < LEAST_NORM_Q8 else 2**24 // unit_q8)
            expected_q8.append(energy_q10 * scales_q16[-1] >> 18)
        outputs_q8 = sums_q8 * np.repeat(scales_q16, HALF_SLOT) >> 16
        match = Match(outputs_q8.clip(-MOST_OUTPUT_Q8 - 1, MOST_OUTPUT_Q8).tolist(), expected_q8)
        self._learn_spread(block, match)
        return match

    def learn(self, sums_q8: Ints, beats_q8: int, gain_q12: Ints, memory: int) -> None:
        self.beats_q8 = min(self.beats_q8 + beats_q8, memory * 256)
        share_q16 = 2**24 // self.beats_q8
        errors_q8 = sums_q8 * share_q16 - self.shape_q8 * (beats_q8 * share_q16 >> 8) >> 16
        moved_q8 = self.shape_q8 + (gain_q12 @ errors_q8 >> 12)
        self.shape_q8 = moved_q8.clip(-MOST_SHAPE_Q8, MOST_SHAPE_Q8)

    def _learn_spread(self, block: BlockNoise, match: Match) -> None:
        slots = [n for n in range(BLOCK_SLOTS) if block.phases[n] and match.expected_q8[2 * n] > 0]
        if not slots:
            return
        sizes_q8 = [
            min(abs(output), 2 * 256)
            for slot in slots
            for output in match.outputs_q8[slot * SLOT : (slot + 1) * SLOT : 2]
        ]
        self.blocks = min(self.blocks + 1, tuned.MATCH_SPREAD_BLOCKS)
        ratio_q8 = sum(sizes_q8) * MEAN_TO_SPREAD_Q8 // len(sizes_q8) >> 8
        self.spread_q12 += divide(self.spread_q12 * (ratio_q8 - 256) >> 8, self.blocks + 2)
        self.spread_q12 = clamp(self.spread_q12, tuned.MATCH_LEAST_SPREAD_Q12, 32767)
        snr_q8 = sum(match.expected_q8[2 * slot] for slot in slots) // len(slots)
        self.snr_q8 += divide(snr_q8 - self.snr_q8, min(self.blocks, 16))


def locking_q8(phases: Ints, exposure: Ints) -> int:
    """Return the chi-squared distance from chance of where beats fall in the maternal cycle."""
    beats, chances_q12 = int(phases.sum()), exposure * 4096 // (exposure.sum() + 1)
    excess_q12 = divide_each(
        phases * 4096 - beats * chances_q12, beats + tuned.MATCH_PRIOR_BEATS * 256
    )
    return int((excess_q12**2 // (chances_q12 + 64) >> 4).sum())
