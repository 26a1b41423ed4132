"""Turns a window's hearts into detected beats, and tells pauses from hidden beats. In ticks."""

from typing import NamedTuple

import numpy as np

from fetalbeat.ecg.loops import Floats, Mask
from fetalbeat.hindsight import attribution
from fetalbeat.hindsight.fetal_search import MODEL
from fetalbeat.hindsight.matched_filter import REACH, Heart
from fetalbeat.stream import TICK_RATE_HZ

DETECTED_SNR = 1.0
MIN_EXPECTED_SNR = 1.5
"""Where the expected SNR is lower than this, a peak says nothing."""
HIGH_SNR = 4
"""Where the expected SNR is this high, no beat could be missed."""
STEADY_SHARE = 0.06
HINT_SHARE, HINT_SNR = 0.5, 3
"""A peak above both this share of a beat and this SNR may have been one."""
LONG_SHARE = 1.4
LONGEST_PAUSE = 3 * TICK_RATE_HZ


class Beats(NamedTuple):
    ticks: Floats
    snrs: Floats
    after_hidden: Mask

    @classmethod
    def none(cls) -> "Beats":
        return cls(np.zeros(0), np.zeros(0), np.zeros(0, bool))

    def between(self, start: float, stop: float) -> "Beats":
        first, last = np.searchsorted(self.ticks, [start, stop])
        return Beats(*(field[first:last] for field in self))

    def moved(self, ticks: float) -> "Beats":
        return self._replace(ticks=self.ticks + ticks)

    def then(self, later: "Beats", start: float) -> "Beats":
        """Return these beats up to `start`, and the later ones from there.

        Both may hold a beat that lies near `start`, or only the earlier ones the beat before it.
        """
        early = self.between(-np.inf, start + REACH)
        last = early.ticks[-1] if len(early.ticks) else -np.inf
        late = later.between(max(start, last + MODEL.shortest), np.inf)
        joined = Beats(*(np.concatenate(pair) for pair in zip(early, late, strict=True)))
        if start > 0 and len(late.ticks) and not (np.abs(later.ticks - last) < REACH).any():
            joined.after_hidden[len(early.ticks)] = True
        return joined


def maternal_beats(heart: Heart) -> Beats:
    sequence = heart.sequence
    return Beats(sequence.ticks, sequence.snrs, sequence.missed != 0)


def fetal_beats(heart: Heart, maternal: Floats, residual: Floats) -> Beats:
    sequence = heart.sequence
    expected = heart.expected[np.rint(sequence.ticks).astype(int)]
    detected = (sequence.snrs >= DETECTED_SNR) & (expected >= MIN_EXPECTED_SNR)
    covered = _covered_beats(sequence.ticks[detected], maternal)
    ticks = np.concatenate([sequence.ticks[detected], covered])
    order = np.argsort(ticks)
    snrs = np.concatenate([sequence.snrs[detected], np.zeros(len(covered))])[order]
    beats = Beats(ticks[order], snrs, _after_hidden(ticks[order], heart))
    return beats.moved(attribution.centre(residual, heart))


def _covered_beats(detected: Floats, maternal: Floats) -> Floats:
    """Where a steady rhythm lacks a single beat, and a maternal QRS lies on its place."""
    intervals = np.diff(detected)
    around = np.column_stack([np.roll(intervals, by) for by in (-2, -1, 1, 2)])
    halves = intervals / 2
    steady = (np.abs(around / halves[:, None] - 1) < STEADY_SHARE).sum(axis=1) >= 3
    places = (detected[:-1] + halves)[steady]
    under: Floats = places[
        np.searchsorted(maternal, places + REACH) > np.searchsorted(maternal, places - REACH)
    ]
    return under


def _after_hidden(ticks: Floats, heart: Heart) -> Mask:
    """A long interval is a pause only if a beat in it would have shown, and none did."""
    hidden = np.zeros(len(ticks), bool)
    last = [0.0, 0.0]
    margin = round(MODEL.shortest)
    for n, (start, stop) in enumerate(zip(ticks[:-1].tolist(), ticks[1:].tolist(), strict=True), 1):
        inside = slice(round(start) + margin, round(stop) - margin)
        usual = max(last) or 60 * TICK_RATE_HZ / max(heart.bpm, 1)
        if stop - start > LONG_SHARE * usual and inside.start < inside.stop:
            snrs, expected = heart.snrs[inside], heart.expected[inside]
            hidden[n] = (
                stop - start > LONGEST_PAUSE
                or expected.min() < HIGH_SNR
                or (snrs > np.maximum(HINT_SHARE * expected, HINT_SNR)).any()
            )
            # Several alike are a slower rate, and not beats that were missed in turn.
            alike = np.abs(np.diff(ticks[n - 1 : n + 4]) / (stop - start) - 1) < STEADY_SHARE
            hidden[n] &= alike.sum() < 4
        if not hidden[n]:
            last = [last[1], stop - start]
    return hidden
