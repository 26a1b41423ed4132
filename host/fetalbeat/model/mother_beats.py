"""The mother's beats, by the shape of her QRS: the twin of `mother_beats.c`."""

from copy import deepcopy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fetalbeat.model.fixed import divide, round_shift
from fetalbeat.model.lead_history import BLOCK, History, Marks
from fetalbeat.model.lead_whiten import covariance_q16, whiten
from fetalbeat.model.mother_guess import LEARN_TICKS, envelope_beats
from fetalbeat.model.mother_match import (
    SHAPE_CENTRE,
    SHAPE_TICKS,
    Matched,
    balance_q4,
    sharpness_q8,
)
from fetalbeat.model.numeric import (
    Ints,
    divide_each,
    energy,
    limit,
    peak_offset_q8,
    quartile,
    root,
    trimmed_mean,
    zeros,
)

REFRACTORY = 64
LEAST_BEATS = 3
LEAST_MATCH_Q8 = 160  # of her height: a fetus of her size matches less
# A beat of another size is cancelled, but not learned from.
LEAST_FIT_Q8 = 180
MOST_FIT_Q8 = 2 * 256
LEAST_HEIGHT_Q8 = 8 * 256  # noise alone can be made to look about half as high
MEMORY_BEATS = 16  # of her shape
MEMORY_BLOCKS = 16  # of the noise, and of her height
QRS_REACH = 16  # ticks from her beat, beyond which a block is noise alone
# A heart whose complex is sharper than this may be a large fetus. Another is then looked for, and
# taken as the mother if its sharpness is under WIDER_Q4 sixteenths of the first's.
SHARP_Q8 = 130
WIDER_Q4 = 14
SAME_PLACE_Q8 = 6 * 256  # ticks: beats that stay this close are one heart's waves


class MaternalBeat(NamedTuple):
    tick: int
    offset_q8: int = 0
    match_q8: int = 0


def _is_another_heart(beats_q8: list[int], first_q8: list[int]) -> bool:
    intervals = [later - earlier for earlier, later in pairwise(beats_q8)]
    offsets = [
        beat
        - max((first for first in first_q8 if first < beat + QRS_REACH * 256), default=first_q8[0])
        for beat in beats_q8
    ]
    usual, middle = quartile(intervals, 2), quartile(offsets, 2)
    steady = sum(abs(interval - usual) < usual // 6 for interval in intervals)
    locked = sum(abs(offset - middle) < SAME_PLACE_Q8 for offset in offsets)
    return 2 * locked <= len(beats_q8) <= 2 * steady


class Mother:
    power_q16: list[Ints]
    held: MaternalBeat | None
    last: int
    next: int

    def __init__(self, rows: int) -> None:
        self.shape = zeros(rows, SHAPE_TICKS)
        self.noise_q16 = zeros(rows, rows)
        self.misfits_q8 = self.height_q8 = self.weight = 0
        self._rewind_to(0)

    @property
    def known(self) -> int:
        """Every beat before this tick has been given."""
        return self.held.tick if self.held else self.next

    def learn(self, history: History, start: int) -> list[int]:
        """Return her beats as ticks after `start` in Q8, or none if no heart stands out."""
        beats_q8 = self._learn_heart(history, start, envelope_beats(history, start, []))
        sharpness = sharpness_q8(self.shape)
        if not beats_q8 or sharpness <= SHARP_Q8:
            return beats_q8
        other = deepcopy(self)
        others_q8 = other._learn_heart(history, start, envelope_beats(history, start, beats_q8))
        is_wider = others_q8 and sharpness_q8(other.shape) * 16 <= sharpness * WIDER_Q4
        if not is_wider or not _is_another_heart(others_q8, beats_q8):
            return beats_q8
        vars(self).update(vars(other))
        return others_q8

    def _learn_heart(self, history: History, start: int, beats_q8: list[int]) -> list[int]:
        height_q8 = 0
        for is_last in (False, True):
            if len(beats_q8) < LEAST_BEATS:
                break
            self._first_shape(history, start, beats_q8)
            self._first_noise(history, start, beats_q8)
            shift_q8 = 0 if is_last else balance_q4(self.shape) * 16
            matched = self._design(self.noise_q16, np.zeros(history.rows, bool))
            height_q8 = matched.height_q8
            self._rewind_to(start)
            found = filter(
                None, (self._find(history, matched) for _ in range(LEARN_TICKS // BLOCK))
            )
            beats_q8 = [(beat.tick - start) * 256 + beat.offset_q8 + shift_q8 for beat in found]
        self._rewind_to(start)
        self.weight, self.misfits_q8, self.height_q8 = len(beats_q8), 0, height_q8
        return beats_q8 if len(beats_q8) >= LEAST_BEATS and height_q8 >= LEAST_HEIGHT_Q8 else []

    def scan(self, history: History) -> MaternalBeat | None:
        block = self.next
        power = covariance_q16(history.read(block, BLOCK)).diagonal()
        noise = self.noise_q16 + np.diag(np.min([power, *self.power_q16], axis=0))
        self.power_q16 = [power, self.power_q16[0]]
        matched = self._design(noise, history.bad(block, BLOCK))
        self.height_q8 += divide(matched.height_q8 - self.height_q8, MEMORY_BLOCKS)
        beat = self._find(history, matched)
        if beat:
            self._learn_beat(history, beat)
        if not self.held and block - BLOCK - self.last >= QRS_REACH:
            quiet = covariance_q16(history.read(block - BLOCK, BLOCK))
            self._learn_noise(quiet, int(self.noise_q16.trace()) + 65536)
        return beat

    def _rewind_to(self, start: int) -> None:
        self.power_q16 = [zeros(len(self.shape))] * 2
        self.held = None
        self.last = start - LEARN_TICKS
        self.next = start

    def _learn_noise(self, block_q16: Ints, usual: int) -> None:
        shift = max(int(block_q16.trace()).bit_length() - usual.bit_length() - 2, 0)
        self.noise_q16 += divide_each((block_q16 >> shift) - self.noise_q16, MEMORY_BLOCKS)

    def _first_noise(self, history: History, start: int, beats_q8: list[int]) -> None:
        clear = [
            covariance_q16(history.read(start + block, BLOCK))
            for block in range(0, LEARN_TICKS, BLOCK)
            if not any(-QRS_REACH < (beat >> 8) - block < BLOCK + QRS_REACH for beat in beats_q8)
        ]
        self.noise_q16[:] = 0
        size = quartile((root(int(block.trace())) for block in clear), 3) if clear else 0
        for block_q16 in clear:
            self._learn_noise(block_q16, size**2)

    def _first_shape(self, history: History, start: int, beats_q8: list[int]) -> None:
        firsts = [start + round_shift(beat, 8) - SHAPE_CENTRE for beat in beats_q8]
        cuts = np.stack([history.read(first, SHAPE_TICKS) * 16 for first in firsts], axis=2)
        self.shape = np.array([[trimmed_mean(tick) for tick in row] for row in cuts.tolist()])

    def _design(self, noise_q16: Ints, bad: Marks) -> Matched:
        variation = np.diag((self.shape**2).sum(axis=1) // 4)
        return Matched(self.shape, whiten(noise_q16 + variation, bad))

    def _find(self, history: History, matched: Matched) -> MaternalBeat | None:
        out = matched.run(history, self.next)
        best = max(range(1, BLOCK + 1), key=out.__getitem__)
        match_q8 = divide(out[best] * 256, max(matched.height_q8, 256))
        peak = MaternalBeat(
            self.next + best - 1, peak_offset_q8(*out[best - 1 : best + 2]), match_q8
        )
        self.next += BLOCK
        is_peak = (
            match_q8 >= LEAST_MATCH_Q8 and self.last + REFRACTORY <= peak.tick < history.end - 2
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
        misfit = not LEAST_FIT_Q8 <= beat.match_q8 <= MOST_FIT_Q8
        self.misfits_q8 += divide(misfit * 256 - self.misfits_q8, 8)
        if misfit:
            return
        first = beat.tick + limit(divide(balance_q4(self.shape), 32), 1) - SHAPE_CENTRE
        cuts = history.read(first, SHAPE_TICKS)
        self.weight = min(self.weight + 1, MEMORY_BEATS)
        for row in np.flatnonzero(~history.bad(first, SHAPE_TICKS)):
            most = root(energy(self.shape[row]) // SHAPE_TICKS) + 64
            error = (cuts[row] * 16 - self.shape[row]).clip(-most, most)
            self.shape[row] += divide_each(error, self.weight)
