"""The noise in the residue, with what is left of the mother: the twin of `fetus_noise.c`."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.model.beat_rate import Rate
from fetalbeat.model.fixed import divide, dot, saturate32
from fetalbeat.model.lead_history import BLOCK, History, Marks
from fetalbeat.model.lead_whiten import covariance_q16, whiten
from fetalbeat.model.numeric import Ints, energy, limit, root, saturate_each, zeros

# The noise is described a slot at a time. A slot is 32 ms, and holds one beat at most.
SLOT = 8
BLOCK_SLOTS = BLOCK // SLOT
# The search looks back over this many blocks, 8.2 s, if the history holds them.
WINDOW_BLOCKS = 64
WINDOW_SLOTS = WINDOW_BLOCKS * BLOCK_SLOTS
# What is left of her QRS is measured at this many places, a slot apart.
HER_PLACES = 5
ORDER = 4
MEMORY_BLOCKS = 32  # of the usual noise and its spectrum
MEMORY_BEATS = 16  # of what is left of her
# This share of white noise is assumed, so that flattening does not lift an empty band far.
WHITE_Q14 = 1200
# These keep the filter's design stable, and its sums within 32 bits.
MOST_REFLECTION_Q12 = 3900
MOST_WEIGHT_Q12 = 3 * 4096
# The noise of a block is these sixteenths of the next one's, its own, the recent and the usual.
AHEAD, OWN, RECENT, USUAL = 3, 3, 7, 3
RECENT_BLOCKS = 3
# A mean that is so many bits above a new sample still holds a burst. What is left of her varies
# more by itself.
STALE_BITS = 4
HER_STALE_BITS = 6
# No lead is trusted to predict more than all but this many bits of another.
RIDGE_BITS = 8
FLOOR_Q16 = 2**18  # the rounding of the residue
HER_REACH = HER_PLACES * SLOT // 2
COVER_TICKS = 12  # half her QRS


class Noise:
    def __init__(self, leads: int, start: int) -> None:
        self.leads, self.start = leads, start
        self.blocks = self.her_beats = 0
        self.her_beat = 2 * (start + HER_REACH)
        self.ahead, self.recent, self.usual = zeros(3, leads, leads)
        self.around_her, self.left_of_her = zeros(2, HER_PLACES, leads, leads)
        self.lags_q14, self.flattener_q12 = [0] * ORDER, [0] * ORDER
        self.usual_gains_q15 = zeros(leads)
        self.gains_q15 = zeros(WINDOW_SLOTS, leads)
        self.inverses_q6 = zeros(WINDOW_SLOTS, leads, leads)
        self.covered = [False] * WINDOW_SLOTS

    @property
    def next(self) -> int:
        return self.start + self.blocks * BLOCK

    def filtered_q12(self, ticks: Ints) -> Ints:
        """Flatten the spectrum of each lead's ticks, which are given with ORDER earlier ones."""
        taps = np.array([*reversed(self.flattener_q12), 4096])
        filtered: Ints = sliding_window_view(ticks, ORDER + 1, axis=1) @ taps
        return filtered

    def flatten(self, ticks: Ints) -> Ints:
        return saturate_each(self.filtered_q12(ticks) + 512 >> 10)

    def step(self, history: History, mother: Rate) -> None:
        start, memory = self.next, min(self.blocks + 1, MEMORY_BLOCKS)
        if self.blocks == 0:
            self._learn_spectrum(history, start, 1)
            self.recent = self.ahead = self._measure(history, start, BLOCK)
        self._learn_spectrum(history, start + BLOCK, memory + 1)
        own, self.ahead = self.ahead, self._measure(history, start + BLOCK, BLOCK)
        self.usual = _average(self.usual, own, memory)
        local = AHEAD * self.ahead + OWN * own + RECENT * self.recent + USUAL * self.usual >> 4
        self.recent = _average(self.recent, own, RECENT_BLOCKS)
        for frame in reversed(mother.beats):
            if frame > self.her_beat and frame // 2 + HER_REACH <= start + 2 * BLOCK:
                self._learn_her_beat(history, frame // 2)
                self.her_beat = frame
        self._describe_slots(local, history.bad(start, BLOCK)[: self.leads], mother)
        self.usual_gains_q15 = _gains_q15(self.usual.diagonal().clip(0) + FLOOR_Q16)
        self.blocks += 1

    def _measure(self, history: History, start: int, n: int) -> Ints:
        return covariance_q16(self.flatten(history.read(start - ORDER, n + ORDER)[: self.leads]))

    def _learn_spectrum(self, history: History, start: int, memory: int) -> None:
        ticks = history.read(start - ORDER, BLOCK + ORDER)[: self.leads]
        whitener = whiten(covariance_q16(ticks), history.bad(start, BLOCK))
        rows = [row for row in saturate_each(whitener @ ticks >> 12) if row[ORDER:].any()]
        for n in range(ORDER if rows else 0):
            pairs = [(row[ORDER:], row[ORDER - n - 1 : -n - 1]) for row in rows]
            total_q14 = sum(
                divide(saturate32(int(now @ past)), (energy(now) + energy(past) >> 15) + 1)
                for now, past in pairs
            )
            self.lags_q14[n] += divide(divide(total_q14, len(rows)) - self.lags_q14[n], memory)
        self.flattener_q12 = _flattener_q12(self.lags_q14)

    def _learn_her_beat(self, history: History, centre: int) -> None:
        self.her_beats = min(self.her_beats + 1, MEMORY_BEATS)
        for place in range(HER_PLACES):
            sample = self._measure(history, centre - HER_REACH + place * SLOT, SLOT)
            around = _average(self.around_her[place], sample, self.her_beats, HER_STALE_BITS)
            above = (around.diagonal() - self.usual.diagonal()).clip(0)
            shares_q8 = [
                root(share * 16) for share in (above * 4096 // (around.diagonal() + 1)).tolist()
            ]
            self.around_her[place] = around
            self.left_of_her[place] = (around >> 16) * np.outer(shares_q8, shares_q8)

    def _describe_slots(self, local: Ints, bad: Marks, mother: Rate) -> None:
        plain, reach = _invert(local, bad), 2 * HER_REACH + SLOT
        left = np.pad(self.left_of_her, ((1, 1), (0, 0), (0, 0)))
        for n in range(BLOCK_SLOTS):
            frame = 2 * (self.next + n * SLOT) + SLOT
            after = next(
                (frame - beat for beat in mother.beats if abs(frame - beat) < reach), reach
            )
            place, part = divmod(after + reach, 2 * SLOT)
            slot = plain
            if place <= HER_PLACES:
                hers = left[place] + ((left[place + 1] - left[place]) * part >> 4)
                slot = _invert(local + hers, bad)
            index = self.blocks % WINDOW_BLOCKS * BLOCK_SLOTS + n
            self.gains_q15[index], self.inverses_q6[index] = slot
            self.covered[index] = abs(after) <= 2 * COVER_TICKS


def _flattener_q12(lags_q14: list[int]) -> list[int]:
    """Levinson's recursion."""
    weights: list[int] = []
    error_q14 = 16384 + WHITE_Q14
    for order in range(ORDER):
        left_q26 = lags_q14[order] * 4096 + dot(weights, reversed(lags_q14[:order]))
        reflection = limit(divide(-left_q26, error_q14), MOST_REFLECTION_Q12)
        weights = [
            limit(weight + (reflection * mirrored >> 12), MOST_WEIGHT_Q12)
            for weight, mirrored in zip(weights, reversed(weights), strict=True)
        ] + [reflection]
        error_q14 -= error_q14 * (reflection**2 >> 12) >> 12
    return weights


def _average(mean: Ints, sample: Ints, memory: int, stale_bits: int = STALE_BITS) -> Ints:
    pairs = zip(sample.diagonal().tolist(), mean.diagonal().tolist(), strict=True)
    excess = np.array([new.bit_length() - (old + FLOOR_Q16).bit_length() for new, old in pairs])
    shifts = (excess - 1).clip(0) // 2 * (memory > 4) * (mean.diagonal() > 0)
    new = sample.diagonal()
    stale = (mean.diagonal() >> stale_bits > new + FLOOR_Q16).astype(np.int64)
    moved = mean >> stale[:, None] + stale
    moved += ((sample >> shifts[:, None] + shifts) - moved) * (4096 // memory) >> 12
    return np.where(np.outer(new > 0, new > 0), moved, mean)


def _gains_q15(variances_q16: Ints) -> Ints:
    return np.array([max(2**23 // root(variance), 1) for variance in variances_q16.tolist()])


def _invert(covariance: Ints, bad: Marks) -> tuple[Ints, Ints]:
    """Return one over each lead's noise, and the inverse of the correlations between the leads."""
    covariance, own = covariance.copy(), covariance.diagonal().clip(0)
    own = own + (own >> RIDGE_BITS) + FLOOR_Q16
    np.fill_diagonal(covariance, own)
    gains_q15 = _gains_q15(own)
    whitener_q10 = (whiten(covariance, bad) * (2**23 // gains_q15) >> 20).clip(-20480, 20480)
    return gains_q15 * ~bad, saturate_each(whitener_q10.T @ whitener_q10 + 2**13 >> 14)
