"""Follows the fetus's beats by their own shape: the twin of `tracker.c`."""

from collections import deque
from typing import NamedTuple

import numpy as np

from fetalbeat.model import train
from fetalbeat.model.beat_rate import Rate
from fetalbeat.model.fetus_noise import SLOT, Noise
from fetalbeat.model.fixed import clamp, divide, round_shift, saturate16
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.mother_match import SHAPE_CENTRE, SHAPE_TICKS, Matched, balance_q4
from fetalbeat.model.numeric import (
    Ints,
    divide_each,
    energy,
    limit,
    peak_offset_q8,
    quartile,
    root,
    zeros,
)
from fetalbeat.model.train import Beat, Peak, Train

BLOCKS = train.SLOTS * SLOT // BLOCK
COVER_TICKS = 8
MEMORY = 6
ROUNDS = 2
HEAD_START_Q8 = 512
BURST_GAIN = 140
BURST_FLOOR_Q8 = 2200
TAPER_Q4 = np.pad([4, 8, 12, 15, 16, 16, 16, 16, 16, 16, 16, 15, 13, 10, 7, 3], 4)


class Block(NamedTuple):
    start: int
    noise: Noise
    mother: list[int]
    """The ticks, from `start`, of her nearest beat; empty if there is none."""

    def design(self, shape: Ints) -> Matched:
        return Matched(shape, self.noise.whitener, self.noise.predictors)

    def is_covered(self, tick: int) -> bool:
        return any(abs(tick - beat) <= COVER_TICKS for beat in self.mother)


class Tracker:
    def __init__(self, leads: int, start: int) -> None:
        self.blocks: deque[Block] = deque(maxlen=BLOCKS)
        self.train = Train(start)
        self.shape = zeros(leads, SHAPE_TICKS)
        self.beats: list[Beat] = []
        self.leads = leads
        self.first = self.next = start
        self.score_q8 = self.weight = self.best_lead = 0

    def step(self, history: History, mother: Rate) -> list[int]:
        """Take one more block, and return the matched filter's output for it."""
        ticks = [(frame >> 1) - self.next for frame in reversed(mother.beats)]
        nearest = sorted(ticks, key=lambda tick: abs(tick - SLOT))[:1]
        block = Block(self.next, Noise(history, self.leads, self.next), nearest)
        self.blocks.append(block)
        self.next += BLOCK
        if not self.weight:
            return [0] * BLOCK
        return self._add_matches(history, block.design(self.shape), block)[1:-1]

    def trace(self, history: History) -> None:
        if self.weight:
            self.beats, self.score_q8 = self.train.best(self._window_start(history))

    def learn(self, history: History) -> None:
        latest, shares = self._mean_beat(history, limit(divide(balance_q4(self.shape), 24), 1))
        shares = [share * (5 if n == self.best_lead else 4) for n, share in enumerate(shares)]
        if any(shares):
            self.best_lead = shares.index(max(shares))
        self.weight = min(self.weight + 1, MEMORY)
        self.shape += divide_each(latest - self.shape, self.weight)

    def search(self, history: History) -> bool:
        """Find a shape afresh, and take it if it does clearly better. Return whether it did."""
        guess = zeros(self.leads, SHAPE_TICKS)
        self._retrace(history, None)
        for rounds_left in reversed(range(ROUNDS)):
            guess, _shares = self._mean_beat(history, divide(balance_q4(guess), 16))
            self._retrace(history, guess, rough=rounds_left > 0)
        if self.weight:
            found = self.train, self.beats, self.score_q8
            self._retrace(history, self.shape)
            if found[2] <= self.score_q8 + HEAD_START_Q8:
                return False
            self.train, self.beats, self.score_q8 = found
        self.shape, self.weight = guess, 1
        return True

    def _window_start(self, history: History) -> int:
        held = (self.next - (history.end - history.length)) // BLOCK - 1
        return max(self.next - clamp(held, 0, BLOCKS) * BLOCK, self.first)

    def _add_matches(self, history: History, matched: Matched, block: Block) -> list[int]:
        out = matched.run(history, block.start)
        for first in range(1, BLOCK, SLOT):
            peaks = [
                at
                for at in range(first, first + SLOT)
                if max(out[at - 1], 0) < out[at] >= out[at + 1]
            ]
            at = max(peaks, key=out.__getitem__, default=first)
            half = round_shift(peak_offset_q8(*out[at - 1 : at + 2]), 7) if peaks else 0
            heights = saturate16(out[at] if peaks else 0), saturate16(matched.height_q8)
            self.train.add(Peak(*heights, 2 * (at - first) + 1 + half, block.is_covered(at - 1)))
        return out

    def _add_bursts(self, block: Block) -> None:
        for slot, (tick, size_q4) in enumerate(block.noise.bursts):
            covered = block.is_covered(slot * SLOT + tick)
            evidence_q8 = 0 if covered else max(size_q4 * BURST_GAIN - BURST_FLOOR_Q8, 0)
            self.train.add(Peak(evidence_q8, 0, 2 * tick + 1, covered))

    def _retrace(self, history: History, shape: Ints | None, rough: bool = False) -> None:
        start = self._window_start(history)
        self.train = Train(start)
        for n, block in enumerate(block for block in self.blocks if block.start >= start):
            if shape is None:
                self._add_bursts(block)
                continue
            if not rough or n % 2 == 0:
                matched = block.design(shape)
            self._add_matches(history, matched, block)
        self.beats, self.score_q8 = self.train.best(start)

    def _mean_beat(self, history: History, shift: int) -> tuple[Ints, list[int]]:
        """Return the mean beat, and in each lead its size over that of a beat."""
        cuts = [
            history.read((beat.frame + n % 2 >> 1) + shift - SHAPE_CENTRE, SHAPE_TICKS)
            for n, beat in enumerate(self.beats)
            if not beat.peak.covered
        ]
        mean, shares = zeros(self.leads, SHAPE_TICKS), [0] * self.leads
        for lead in range(self.leads if cuts else 0):
            own = np.array([cut[lead] for cut in cuts])
            sizes = [root(energy(cut)) + 1 for cut in own]
            usual = quartile(sizes, 2)
            weights = [min(usual * 256 // size, 256) ** 2 >> 8 for size in sizes]
            plain = divide_each(np.array(weights) @ own, sum(weights) // 16 + 1)
            mean[lead] = divide_each(plain * TAPER_Q4, 16)
            shares[lead] = root(energy(mean[lead])) * 16 // (usual + 4)
        return mean, shares
