"""Separates a record a minute at a time, so that shapes may change and memory stays bounded."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fetalbeat.ecg.cancel import MIN_BEATS
from fetalbeat.ecg.conditioning import Band, band_pass, bridged, flat_line
from fetalbeat.ecg.loops import Floats, Mask, nonzero
from fetalbeat.ecg.separation import separate
from fetalbeat.records.record import Record, Samples

BAND = Band(0.6, 150, 4, 4)
"""Over 95% of the amplitude passes from 1 to 100 Hz."""
_FLAT_S = 0.5  # no live electrode gives one value for so long
_MIRROR_S = 3
_PIECE_S = 60
_MARGIN_S = 4  # for the filters to settle, and to hold the beat before a piece's first
_FADE_S = 1
_MIN_RATE_HZ = 900  # a slower record is interpolated, for exact beat times


@dataclass(frozen=True)
class Piece:
    """A segment of the fetal ECG, with a margin that overlaps its neighbours."""

    leads: Floats
    usable: Mask
    rate_hz: float
    step: int
    """Every sample of the record is this many here."""
    start_s: float
    own: slice
    """The record's samples that are this piece's, counted from the start of `leads`."""
    beats: Floats
    """The fetal beats, in samples of `leads`."""
    reliable: Mask
    """Those whose SNR is high enough for their times to be trusted."""
    numbers: NDArray[np.int64]
    """Which of the record's beats they are."""
    owned: Mask
    """Those of them that are this piece's. Each of the record's is one piece's."""
    cancelled: bool
    """False if no maternal beats were detected here."""

    @property
    def beats_s(self) -> Floats:
        return self.start_s + self.beats / self.rate_hz


def pieces_of(
    record: Record, columns: Sequence[int], maternal_s: Sequence[float], fetal_s: Sequence[float]
) -> Iterator[Piece]:
    """Yield the pieces in order. The beats are on the whole record's clock."""
    step = math.ceil(_MIN_RATE_HZ / record.rate_hz)
    rate_hz, margin = step * record.rate_hz, round(_MARGIN_S * record.rate_hz)
    mother, fetus = ((np.array(s) - record.start_s) * rate_hz for s in (maternal_s, fetal_s))
    count = max(1, round(record.duration_s / _PIECE_S))
    edges = np.linspace(0, record.length, count + 1).astype(int)
    owners = np.searchsorted(edges[1:-1] * step, fetus, "right")
    for number, (start, stop) in enumerate(pairwise(edges.tolist())):
        first, last = max(start - margin, 0), min(stop + margin, record.length)
        leads, usable, scales = _prepared(
            record.read(first, last)[:, columns], record.rate_hz, step
        )
        span = (first * step if first else -np.inf, last * step if last < record.length else np.inf)
        maternal, numbers = (np.arange(*np.searchsorted(b, span)) for b in (mother, fetus))
        leads, beats, reliable = separate(
            leads, usable, mother[maternal] - first * step, fetus[numbers] - first * step, rate_hz
        )
        start_s, own = record.start_s + first / record.rate_hz, slice(start - first, stop - first)
        owned = owners[numbers] == number
        yield Piece(
            leads * scales,
            usable,
            rate_hz,
            step,
            start_s,
            own,
            beats,
            reliable,
            numbers,
            owned,
            len(maternal) >= MIN_BEATS,
        )


def _prepared(samples: Samples, rate_hz: float, step: int) -> tuple[Floats, Mask, Floats]:
    """Return the conditioned leads, where they are usable, and the scales that undo their own."""
    leads = np.ascontiguousarray(samples.T)
    gaps = ~np.isfinite(leads)
    for lead, gap in zip(leads, gaps, strict=True):
        gap |= flat_line(bridged(lead, gap), round(_FLAT_S * rate_hz))
        lead[:] = bridged(lead, gap)
    scales = np.ptp(leads, axis=1, keepdims=True)  # so that any unit fits in 32 bits
    # Mirrored, because a record that ends within a QRS would otherwise end in a step.
    pad = round(_MIRROR_S * rate_hz)
    leads = np.pad(leads / nonzero(scales), ((0, 0), (pad, pad)), "reflect")
    leads = band_pass(leads, rate_hz, BAND, step * rate_hz)[:, step * pad : -step * pad]
    return leads, ~gaps.repeat(step, axis=1), scales


class Joiner:
    """Turns pieces into the record's own samples, and fades each into the next."""

    def __init__(self) -> None:
        self._overhang = np.empty((0, 0))

    def samples(self, piece: Piece) -> Samples:
        whole = np.where(piece.usable, piece.leads, np.nan)[:, :: piece.step].T
        own = whole[piece.own]
        if length := len(self._overhang):
            own[:length] += np.linspace(1, 0, length)[:, None] * (self._overhang - own[:length])
        self._overhang = whole[piece.own.stop :][: round(_FADE_S * piece.rate_hz / piece.step)]
        return own
