"""Subtracts a template of the maternal cycle in place: the twin of `maternal_template.c`."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fetalbeat.model import parameters as tuned
from fetalbeat.model import step_costs
from fetalbeat.model.fixed import divide, dot
from fetalbeat.model.lead_history import History
from fetalbeat.model.maternal_beats import MaternalBeat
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
TICKS = BEFORE + AFTER
MARGIN = 4
CENTRE = MARGIN + BEFORE
# The fit takes a chunk of ticks around the QRS.
CHUNK = 32
FIT_BEFORE = 15
FIT_ROUNDS = 4
STIFFNESS = (120, 30, 30)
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
        residual = saturate_each(error - (np.array(self.fit_q12) @ terms >> 12) + 8 >> 4)
        most = 3 * self.error_q4 + (np.abs(terms[0]) >> 3) + 16
        clipped, error = np.count_nonzero(abs(error) > most), error.clip(-most, most)
        cycle = self.cycle_q4[CENTRE + first : CENTRE + first + n]
        if not self.in_burst:
            cycle[:] = (cycle + divide_each(error, weight)).clip(-LIMIT_Q4, LIMIT_Q4)
        total = int(np.minimum(np.abs(error), LIMIT_Q4).sum())
        self.in_burst = bool(4 * clipped > 3 * n)
        self.error_q4 += divide(
            total - n * self.error_q4,
            tuned.TEMPLATE_BURST_TICKS if self.in_burst else tuned.TEMPLATE_ERROR_TICKS,
        )
        return residual


class Template:
    def __init__(self, leads: int) -> None:
        self.leads = [Lead() for _ in range(leads)]
        self.last = MaternalBeat(-TICKS)
        self.done = self.weight = self.harm_q8 = 0

    def learn(self, history: History, beats_q8: list[int]) -> Iterator[int]:
        """Yield the cost of each piece that is learned."""
        beats_q8 = beats_q8[: tuned.TEMPLATE_MEMORY_BEATS]
        for row, lead in enumerate(self.leads):
            spreads = []
            for first in range(0, TICKS, PIECE):
                piece = self._cuts(history, row, first - BEFORE, beats_q8)
                lead.cycle_q4[MARGIN + first : MARGIN + first + PIECE] = [
                    limit(trimmed_mean(values), LIMIT_Q4) for values in piece
                ]
                spreads.append(piece[0][-2] - piece[0][1])
                yield step_costs.CYCLE_PIECE
            lead.error_q4 = quartile(spreads, 3) // 2
        self.last = MaternalBeat(self.done - TICKS)
        self.weight, self.harm_q8 = len(beats_q8), 0

    def _cuts(self, history: History, row: int, start: int, beats_q8: list[int]) -> list[list[int]]:
        """Return the beats' sorted values at each tick of a piece."""
        intervals = [later - earlier >> 8 for earlier, later in pairwise(beats_q8)]
        piece: list[list[int]] = [[] for _ in range(PIECE)]
        for n, beat in enumerate(beats_q8):
            before, after = intervals[max(n - 1, 0)], intervals[min(n, len(intervals) - 1)]
            first = max(-lead_in(before) - OVERLAP, -(beat >> 8))
            stop = after - lead_in(after) + OVERLAP
            cut = history.read(self.done + (beat >> 8) + start - 1, PIECE + 3)[row]
            values = (interpolate_q10(cut, beat & 255) >> 6).tolist()
            for at in range(max(first - start, 0), min(stop - start, PIECE)):
                piece[at].append(values[at])
        return [sorted(values) if len(values) >= 3 else [0, 0, 0] for values in piece]

    def beat(self, history: History, beat: MaternalBeat) -> None:
        self.advance(history, beat.tick - lead_in(beat.tick - self.last.tick))
        self.last = beat
        self.weight = min(self.weight + 1, tuned.TEMPLATE_MEMORY_BEATS)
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
                    residual = lead.subtract(offset_q8, start - tick, signals[row], self.weight)
                    history.write(row, start, residual)
                    grew = bool((np.abs(residual) - 2 * np.abs(signals[row]) - 1).sum() > 0)
                    self.harm_q8 += grew * 256 - self.harm_q8 >> 4
        self.done = max(self.done, until)
