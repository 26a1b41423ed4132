"""Turns the hearts of a stretch into the beats that were seen. Times are in ticks."""

from typing import NamedTuple

import numpy as np

from fetalbeat.hindsight import owner
from fetalbeat.hindsight.fetus import RULES
from fetalbeat.hindsight.heart import REACH, Heart
from fetalbeat.hindsight.loops import Floats, Mask
from fetalbeat.stream import TICK_RATE_HZ

SEEN_HEIGHT = 1.0
VISIBLE = 1.5
"""Where a beat should stand lower than this, a peak says nothing."""
PLAIN = 4
"""Where a beat should stand this high, none could be missed."""
STEADY_SHARE = 0.06
TRACE_SHARE, TRACE_HEIGHT = 0.5, 3
"""A peak above both this share of a beat and this height may have been one."""
LONG_SHARE = 1.4
LONGEST_PAUSE = 3 * TICK_RATE_HZ


class Beats(NamedTuple):
    ticks: Floats
    heights: Floats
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
        late = later.between(max(start, last + RULES.shortest), np.inf)
        joined = Beats(*(np.concatenate(pair) for pair in zip(early, late, strict=True)))
        if start > 0 and len(late.ticks) and not (np.abs(later.ticks - last) < REACH).any():
            joined.after_hidden[len(early.ticks)] = True
        return joined


def maternal_beats(heart: Heart) -> Beats:
    train = heart.train
    return Beats(train.ticks, train.heights, train.unseen != 0)


def fetal_beats(heart: Heart, hers: Floats, residue: Floats) -> Beats:
    train = heart.train
    expected = heart.expected[np.rint(train.ticks).astype(int)]
    seen = (train.heights >= SEEN_HEIGHT) & (expected >= VISIBLE)
    covered = _under_her(train.ticks[seen], hers)
    ticks = np.concatenate([train.ticks[seen], covered])
    order = np.argsort(ticks)
    heights = np.concatenate([train.heights[seen], np.zeros(len(covered))])[order]
    beats = Beats(ticks[order], heights, _after_hidden(ticks[order], heart))
    return beats.moved(owner.centre(residue, heart))


def _under_her(seen: Floats, hers: Floats) -> Floats:
    """Where a steady rhythm lacks a single beat, and her QRS lies on its place."""
    intervals = np.diff(seen)
    around = np.column_stack([np.roll(intervals, by) for by in (-2, -1, 1, 2)])
    halves = intervals / 2
    steady = (np.abs(around / halves[:, None] - 1) < STEADY_SHARE).sum(axis=1) >= 3
    places = (seen[:-1] + halves)[steady]
    under: Floats = places[
        np.searchsorted(hers, places + REACH) > np.searchsorted(hers, places - REACH)
    ]
    return under


def _after_hidden(ticks: Floats, heart: Heart) -> Mask:
    """A long interval is a pause only if a beat in it would have stood out, and nothing did."""
    hidden = np.zeros(len(ticks), bool)
    last = [0.0, 0.0]
    margin = round(RULES.shortest)
    for n, (start, stop) in enumerate(zip(ticks[:-1].tolist(), ticks[1:].tolist(), strict=True), 1):
        inside = slice(round(start) + margin, round(stop) - margin)
        usual = max(last) or 60 * TICK_RATE_HZ / max(heart.bpm, 1)
        if stop - start > LONG_SHARE * usual and inside.start < inside.stop:
            heights, expected = heart.heights[inside], heart.expected[inside]
            hidden[n] = (
                stop - start > LONGEST_PAUSE
                or expected.min() < PLAIN
                or (heights > np.maximum(TRACE_SHARE * expected, TRACE_HEIGHT)).any()
            )
            # Several alike are a slower rate, and not beats that were missed in turn.
            alike = np.abs(np.diff(ticks[n - 1 : n + 4]) / (stop - start) - 1) < STEADY_SHARE
            hidden[n] &= alike.sum() < 4
        if not hidden[n]:
            last = [last[1], stop - start]
    return hidden
