"""Learns the mother's whole cycle and subtracts it in place: the twin of `mother_cycle.c`."""

from itertools import pairwise

import numpy as np

from fetalbeat.model.fixed import divide, dot
from fetalbeat.model.lead_history import History
from fetalbeat.model.mother_beats import MaternalBeat
from fetalbeat.model.numeric import (
    Ints,
    divide_each,
    limit,
    quartile,
    saturate_each,
    trimmed_mean,
    zeros,
)

BEFORE = 64
AFTER = 144
# The usual error is a mean over so many ticks. While most errors are far over it, nothing is
# learned, and the mean follows slowly.
TICKS = BEFORE + AFTER
MARGIN = 4
CENTRE = MARGIN + BEFORE
# The fit takes a chunk of ticks around her QRS.
CHUNK = 32
FIT_BEFORE = 15
# The usual error is a mean over so many ticks. While most errors are far over it, nothing is
# learned, and the mean follows slowly.
ERROR_TICKS = 512
BURST_TICKS = 2048
FIT_ROUNDS = 4
STIFFNESS = (120, 30, 30)
MEMORY_BEATS = 12  # enough to average the fetus away; few enough to follow her breath
OVERLAP = 8  # ticks that are learned beyond a cycle, for when the next is longer
PIECE = 16
LIMIT_Q4 = 2**19


def lead_in(interval: int) -> int:
    return min(interval * 3 // 8, BEFORE)


def interpolate_q10(values: Ints, fraction_q8: int) -> Ints:
    """Return the cubic through each four values, at a fraction after the second."""
    u, before, after, last = (fraction_q8 + offset for offset in (0, 256, -256, -512))
    first = divide(-u * after * last, 6 << 14)
    third = divide(-before * u * last, 2 << 14)
    fourth = divide(before * u * after, 6 << 14)
    return np.correlate(values, [first, 1024 - first - third - fourth, third, fourth])


class Lead:
    def __init__(self) -> None:
        self.cycle_q4 = zeros(TICKS + 2 * MARGIN)
        self.fit_q12 = [0, 0, 0]
        self.error_q4 = 0
        self.in_burst = False

    def terms_q4(self, offset_q8: int, first: int, n: int) -> Ints:
        """Return the cycle under a beat from `first` ticks after its centre, its slope and bend."""
        start = CENTRE + first - 2 + (-offset_q8 >> 8)
        wide = interpolate_q10(self.cycle_q4[start : start + n + 5], -offset_q8 & 255) + 512 >> 10
        before, here, after = wide[:-2], wide[1:-1], wide[2:]
        return np.stack([here, after - before >> 1, after - 2 * here + before])

    def fit(self, offset_q8: int, signal: Ints) -> None:
        terms = self.terms_q4(offset_q8, -FIT_BEFORE, CHUNK)
        terms = np.vstack([terms, signal * 16 - terms[0]])
        *gram, error = (terms @ terms.T).tolist()
        fit = self.fit_q12 = [0, 0, 0]
        noise = 0
        for _ in range(FIT_ROUNDS):
            for i, row in enumerate(gram):
                left = error[i] * 4096 - dot(row, fit) + row[i] * fit[i]
                fit[i] = limit(divide(left, row[i] + STIFFNESS[i] * noise + 256), 4096)
            noise = error[-1]
            for i, row in enumerate(gram):
                left = 2 * error[i] - sum(row[j] * fit[j] >> 12 for j in range(len(fit)))
                noise -= left * fit[i] >> 12
            noise = max(noise, 0)

    def subtract(self, offset_q8: int, first: int, signal: Ints, weight: int) -> Ints:
        n = len(signal)
        terms = self.terms_q4(offset_q8, first, n)
        error = signal * 16 - terms[0]
        residue = saturate_each(error - (np.array(self.fit_q12) @ terms >> 12) + 8 >> 4)
        most = 3 * self.error_q4 + (np.abs(terms[0]) >> 3) + 16
        clipped, error = np.count_nonzero(abs(error) > most), error.clip(-most, most)
        cycle = self.cycle_q4[CENTRE + first : CENTRE + first + n]
        if not self.in_burst:
            cycle[:] = (cycle + divide_each(error, weight)).clip(-LIMIT_Q4, LIMIT_Q4)
        total = int(np.minimum(np.abs(error), LIMIT_Q4).sum())
        self.in_burst = bool(4 * clipped > 3 * n)
        self.error_q4 += divide(
            total - n * self.error_q4, BURST_TICKS if self.in_burst else ERROR_TICKS
        )
        return residue


class Template:
    def __init__(self, leads: int) -> None:
        self.leads = [Lead() for _ in range(leads)]
        self.last = MaternalBeat(-TICKS)
        self.done = self.weight = self.harm_q8 = 0

    def learn(self, history: History, beats_q8: list[int]) -> None:
        beats_q8 = beats_q8[:MEMORY_BEATS]
        intervals = [later - earlier >> 8 for earlier, later in pairwise(beats_q8)]
        for row, lead in enumerate(self.leads):
            seen: list[list[int]] = [[] for _ in range(TICKS)]
            for n, beat in enumerate(beats_q8):
                before, after = intervals[max(n - 1, 0)], intervals[min(n, len(intervals) - 1)]
                first = max(-lead_in(before) - OVERLAP, -(beat >> 8), -BEFORE)
                stop = min(after - lead_in(after) + OVERLAP, AFTER)
                cut = history.read(self.done + (beat >> 8) - BEFORE - 1, TICKS + 3)[row]
                values = (interpolate_q10(cut, beat & 255) >> 6).tolist()
                for at in range(BEFORE + first, BEFORE + stop):
                    seen[at].append(values[at])
            seen = [sorted(values) if len(values) >= 3 else [0, 0, 0] for values in seen]
            lead.cycle_q4[MARGIN:-MARGIN] = [limit(trimmed_mean(v), LIMIT_Q4) for v in seen]
            lead.error_q4 = quartile((values[-2] - values[1] for values in seen[::PIECE]), 3) // 2
        self.last = MaternalBeat(self.done - TICKS)
        self.weight, self.harm_q8 = len(beats_q8), 0

    def beat(self, history: History, beat: MaternalBeat) -> None:
        self.advance(history, beat.tick - lead_in(beat.tick - self.last.tick))
        self.last = beat
        self.weight = min(self.weight + 1, MEMORY_BEATS)
        for lead, signal in zip(
            self.leads, history.read(beat.tick - FIT_BEFORE, CHUNK), strict=False
        ):
            lead.fit(beat.offset_q8, signal)

    def advance(self, history: History, until: int) -> None:
        tick, offset_q8, _ = self.last
        stop = min(until, tick + AFTER)
        for start in range(self.done, stop, CHUNK):
            n = min(stop - start, CHUNK)
            signals, bad = history.read(start, n), history.bad(start, n)
            for row, lead in enumerate(self.leads):
                if bad[row]:
                    history.write(row, start, zeros(n))
                else:
                    residue = lead.subtract(offset_q8, start - tick, signals[row], self.weight)
                    history.write(row, start, residue)
                    grew = bool((np.abs(residue) - 2 * np.abs(signals[row]) - 1).sum() > 0)
                    self.harm_q8 += grew * 256 - self.harm_q8 >> 4
        self.done = max(self.done, until)
