"""Separates a record a minute at a time, so that shapes may change and memory stays bounded."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from fetalbeat.ecg.band import Leads, Mask, band_passed, gaps_in
from fetalbeat.ecg.cycles import LEAST_BEATS, Places
from fetalbeat.ecg.separation import separate
from fetalbeat.records.record import Record, Samples

_PIECE_S = 60
_MARGIN_S = 4  # for the filters to settle, and to hold the beat before a piece's first
_FADE_S = 1
_LEAST_RATE_HZ = 900  # a slower record is interpolated, so that a straight line can shift a QRS


@dataclass(frozen=True)
class Piece:
    """A stretch without the mother, with a margin that overlaps its neighbours."""

    leads: Leads
    seen: Mask
    rate_hz: float
    step: int
    """Every sample of the record is this many here."""
    start_s: float
    own: slice
    """The record's samples that are this piece's, counted from the start of `leads`."""
    places: Places
    """The fetal beats, in samples of `leads`."""
    plain: Mask
    """Those that stand out of the noise, so that their times can be trusted."""
    numbers: NDArray[np.int64]
    """Which of the record's beats they are."""
    owned: Mask
    """Those of them that are this piece's. Each of the record's is one piece's."""
    cancelled: bool
    """False if the mother's beats were not found here."""

    @property
    def beats_s(self) -> Places:
        return self.start_s + self.places / self.rate_hz


def pieces_of(
    record: Record, columns: Sequence[int], maternal_s: Sequence[float], fetal_s: Sequence[float]
) -> Iterator[Piece]:
    """Yield the pieces in order. The beats are on the whole record's clock."""
    step = math.ceil(_LEAST_RATE_HZ / record.rate_hz)
    rate_hz, margin = step * record.rate_hz, round(_MARGIN_S * record.rate_hz)
    hers, its = ((np.array(s) - record.start_s) * rate_hz for s in (maternal_s, fetal_s))
    count = max(1, round(record.duration_s / _PIECE_S))
    edges = np.linspace(0, record.length, count + 1).astype(int)
    owners = np.searchsorted(edges[1:-1] * step, its, "right")
    for number, (start, stop) in enumerate(pairwise(edges.tolist())):
        first, last = max(start - margin, 0), min(stop + margin, record.length)
        leads, seen = _prepared(record.read(first, last)[:, columns], record.rate_hz, step)
        span = (first * step if first else -np.inf, last * step if last < record.length else np.inf)
        maternal, numbers = (np.arange(*np.searchsorted(each, span)) for each in (hers, its))
        leads, places, plain = separate(
            leads, seen, hers[maternal] - first * step, its[numbers] - first * step, rate_hz
        )
        start_s, own = record.start_s + first / record.rate_hz, slice(start - first, stop - first)
        owned = owners[numbers] == number
        yield Piece(
            leads,
            seen,
            rate_hz,
            step,
            start_s,
            own,
            places,
            plain,
            numbers,
            owned,
            len(maternal) >= LEAST_BEATS,
        )


def _prepared(samples: Samples, rate_hz: float, step: int) -> tuple[Leads, Mask]:
    leads = np.ascontiguousarray(samples.T)
    gaps = gaps_in(leads, rate_hz)
    for lead, gap in zip(leads, gaps, strict=True):
        known = np.flatnonzero(~gap)
        lead[gap] = np.interp(np.flatnonzero(gap), known, lead[known]) if len(known) else 0
    if step > 1:
        leads -= leads.mean(axis=1, keepdims=True)  # an offset would come through as a ripple
        leads = signal.resample_poly(leads, step, 1, axis=1, window=("kaiser", 8), padtype="edge")
    return band_passed(leads, step * rate_hz), ~gaps.repeat(step, axis=1)


class Joiner:
    """Turns pieces into the record's own samples, and fades each into the next."""

    def __init__(self) -> None:
        self._overhang = np.empty((0, 0))

    def samples(self, piece: Piece) -> Samples:
        whole = np.where(piece.seen, piece.leads, np.nan)[:, :: piece.step].T
        own = whole[piece.own]
        if length := len(self._overhang):
            own[:length] += np.linspace(1, 0, length)[:, None] * (self._overhang - own[:length])
        self._overhang = whole[piece.own.stop :][: round(_FADE_S * piece.rate_hz / piece.step)]
        return own
