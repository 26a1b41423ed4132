"""What the host must choose for a record, from a few seconds of it: a scale, and the best leads."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from fetalbeat.ecg.conditioning import Band, band_pass, bridged
from fetalbeat.feed import clarity
from fetalbeat.records.record import Record, Samples

SURVEY_S = 10
BAND = Band(7.5, 44, 4, 32)  # both hearts' QRS complexes, below the mains
STRETCHES = 6
# A later stretch decides the choice only if the earlier ones show less than this share as much.
GOOD_ENOUGH = 2 / 3
# An input that is off or at a rail moves in fewer of its steps than this.
LEAST_MOVEMENT = 0.02


class Survey:
    """The first `SURVEY_S` seconds, from the sample `start`, in which any of some leads lives."""

    def __init__(
        self, record: Record, columns: Sequence[int], start: int = 0, stop: int | None = None
    ) -> None:
        self._rate_hz = record.rate_hz
        length = round(SURVEY_S * record.rate_hz)
        for first in range(start, stop or record.length, length):
            samples = record.read(first, first + length)[:, columns]
            moves = ((samples[1:] > samples[:-1]) | (samples[1:] < samples[:-1])).sum(axis=0)
            if (lives := moves > LEAST_MOVEMENT * len(samples)).any():
                break
        leads = [bridged(lead) for lead in samples.T]
        self.start = first
        self.alive = {column for column, live in zip(columns, lives, strict=True) if live}
        self.offsets = dict(zip(columns, map(float, np.median(leads, axis=1)), strict=True))
        self._leads = dict(zip(columns, leads, strict=True))

    def qrs_size(self, columns: Sequence[int]) -> float:
        """Return the maternal QRS amplitude in the median lead; 0 if all are dead."""
        sizes = [self._peak(self._band(column)) for column in columns if column in self.alive]
        return float(np.median(sizes)) if sizes else 0.0

    def maternal_clarity(self, columns: Sequence[int]) -> list[float]:
        """Return each lead's maternal SNR."""
        bands = [self._band(column) for column in columns]
        return [_ratio(self._peak(band), float(np.median(np.abs(band)))) for band in bands]

    def fetal_clarity(self, columns: Sequence[int]) -> list[float]:
        """Return each lead's fetal SNR."""
        return list(clarity.fetal_clarity(self._bands(columns)))

    def without_mother(self, columns: Sequence[int]) -> list[int]:
        """Return the leads that look like a scalp lead beside the others."""
        alive = [column for column in columns if column in self.alive]
        if len(alive) < 2:
            return []
        return [alive[n] for n in np.flatnonzero(clarity.without_mother(self._bands(alive)))]

    def _bands(self, columns: Sequence[int]) -> Samples:
        return np.array([self._band(column, clarity.RATE_HZ) for column in columns])

    def _band(self, column: int, rate_hz: float = 0) -> Samples:
        return (
            band_pass(self._leads[column][None], self._rate_hz, BAND, rate_hz).astype(float).ravel()
        )

    def _peak(self, signal: Samples) -> float:
        return clarity.typical_peak(signal, self._rate_hz)


def _ratio(peak: float, floor: float) -> float:
    return peak / floor if floor else 0.0


class Best(NamedTuple):
    columns: list[int]
    start_s: float
    """Where the stretch that decided begins, on the whole record's clock."""
    dead: list[int]


def choose_leads(
    record: Record,
    first: Survey,
    columns: Sequence[int],
    count: int,
    measure: Callable[[Survey, Sequence[int]], list[float]],
) -> Best:
    """Return up to `count` of the clearest leads, and none that is dead wherever it was looked at.

    The first stretch decides, unless electrodes were still being put on or settling in it.
    """
    length = round(SURVEY_S * record.rate_hz)
    room = record.length - first.start
    starts = np.linspace(first.start, record.length - length, min(STRETCHES, room // length))
    later = (Survey(record, columns, start, start + 1) for start in map(int, starts[1:]))
    stretches, alive = [], set()
    for survey in chain([first], later):
        living = [column for column in columns if column in survey.alive]
        scores = dict(zip(living, measure(survey, living), strict=True)) if living else {}
        stretches.append((sum(sorted(scores.values())[-count:]), survey.start, scores))
        alive.update(living)
    enough = GOOD_ENOUGH * max(total for total, _, _ in stretches)
    _, start, scores = next(stretch for stretch in stretches if stretch[0] >= enough)
    ranked = sorted(alive or columns, key=lambda column: (scores.get(column, -1), column))
    dead = sorted({*columns} - alive) if alive else []
    return Best(sorted(ranked[-count:]), record.start_s + start / record.rate_hz, dead)
