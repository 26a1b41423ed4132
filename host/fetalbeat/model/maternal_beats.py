"""The maternal beats, by a matched filter: the twin of `maternal_beats.c`."""

from typing import NamedTuple

import numpy as np

from fetalbeat.model import parameters as tuned
from fetalbeat.model.fixed import divide
from fetalbeat.model.lead_history import BLOCK, History, Marks
from fetalbeat.model.lead_whiten import covariance_q16, whiten
from fetalbeat.model.maternal_envelope import LEARN_TICKS
from fetalbeat.model.maternal_match import Matched
from fetalbeat.model.numeric import Ints, divide_each, energy, limit, peak_offset_q8, root, zeros
from fetalbeat.model.qrs_shape import SHAPE_CENTRE, SHAPE_TICKS, centroid_q4

REFRACTORY = 64
QRS_REACH = 16


class MaternalBeat(NamedTuple):
    tick: int
    offset_q8: int = 0
    match_q8: int = 0


class Maternal:
    power_q16: list[Ints]
    held: MaternalBeat | None
    last: int
    next: int

    def __init__(self, ignored: Marks) -> None:
        self.ignored, rows = ignored, len(ignored)
        self.shape = zeros(rows, SHAPE_TICKS)
        self.noise_q16 = zeros(rows, rows)
        self.misfits_q8 = self.snr_q8 = self.weight = 0
        self.rewind(0)

    @property
    def known(self) -> int:
        """Every beat before this tick has been given."""
        return self.held.tick if self.held else self.next

    def scan(self, history: History) -> MaternalBeat | None:
        block = self.next
        power = covariance_q16(history.read(block, BLOCK)).diagonal()
        noise = self.noise_q16 + np.diag(np.min([power, *self.power_q16], axis=0))
        self.power_q16 = [power, self.power_q16[0]]
        matched = self.design(noise, history.bad(block, BLOCK))
        self.snr_q8 += divide(matched.height_q8 - self.snr_q8, tuned.MATERNAL_MEMORY_BLOCKS)
        beat = self.find(history, matched)
        if beat:
            self._learn_beat(history, beat)
        if not self.held and block - BLOCK - self.last >= QRS_REACH:
            quiet = covariance_q16(history.read(block - BLOCK, BLOCK))
            self.learn_noise(quiet, int(self.noise_q16.trace()) + 65536)
        return beat

    def rewind(self, start: int) -> None:
        self.power_q16 = [zeros(len(self.shape))] * 2
        self.held = None
        self.last = start - LEARN_TICKS
        self.next = start

    def learn_noise(self, block_q16: Ints, usual: int) -> None:
        shift = max(int(block_q16.trace()).bit_length() - usual.bit_length() - 2, 0)
        self.noise_q16 += divide_each(
            (block_q16 >> shift) - self.noise_q16, tuned.MATERNAL_MEMORY_BLOCKS
        )

    def design(self, noise_q16: Ints, bad: Marks) -> Matched:
        variation = np.diag((self.shape**2).sum(axis=1) // 4)
        return Matched(self.shape, whiten(noise_q16 + variation, bad | self.ignored))

    def find(self, history: History, matched: Matched) -> MaternalBeat | None:
        out = matched.run(history, self.next)
        best = max(range(1, BLOCK + 1), key=out.__getitem__)
        match_q8 = divide(out[best] * 256, max(matched.height_q8, 256))
        peak = MaternalBeat(
            self.next + best - 1, peak_offset_q8(*out[best - 1 : best + 2]), match_q8
        )
        self.next += BLOCK
        is_peak = (
            match_q8 >= tuned.MATERNAL_LEAST_MATCH_Q8
            and self.last + REFRACTORY <= peak.tick < history.end - 2
        )
        if is_peak and self.held and peak.tick - self.held.tick < REFRACTORY:
            is_peak = False
            climbs_on = peak.tick == self.held.tick + 1 and out[best] >= out[best - 1]
            if match_q8 > self.held.match_q8 or climbs_on:
                self.held = peak
        beat = None
        if self.held and (is_peak or self.next - self.held.tick >= REFRACTORY):
            beat, self.last, self.held = self.held, self.held.tick, None
        if is_peak:
            self.held = peak
        return beat

    def _learn_beat(self, history: History, beat: MaternalBeat) -> None:
        misfit = not tuned.MATERNAL_LEAST_FIT_Q8 <= beat.match_q8 <= tuned.MATERNAL_MOST_FIT_Q8
        self.misfits_q8 += divide(misfit * 256 - self.misfits_q8, 8)
        if misfit:
            return
        first = beat.tick + limit(divide(centroid_q4(self.shape), 32), 1) - SHAPE_CENTRE
        cuts = history.read(first, SHAPE_TICKS)
        self.weight = min(self.weight + 1, tuned.MATERNAL_MEMORY_BEATS)
        for row in np.flatnonzero(~history.bad(first, SHAPE_TICKS)):
            most = root(energy(self.shape[row]) // SHAPE_TICKS) + 64
            error = (cuts[row] * 16 - self.shape[row]).clip(-most, most)
            self.shape[row] += divide_each(error, self.weight)
