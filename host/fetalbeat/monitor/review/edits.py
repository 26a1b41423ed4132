"""A record's fetal beats as a person has corrected them, and where they are still in doubt."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fetalbeat.monitor.review.detection import Detection, Span, Times

ODD_INTERVAL = 0.15
"""Of the usual interval. A healthy heart changes by under a tenth from beat to beat."""
_NEIGHBOURS = 9
_LONG = 1.5  # times the usual interval, so that it may hold a beat
_SAME_PLACE_S = 1.0
_STEP_S = 4.0  # between the places of a long doubtful stretch, so that all of it comes into view

Mask = NDArray[np.bool_]


class Edit(NamedTuple):
    action: str
    """Add and delete take one time; move, unusable and usable go from one time to another."""
    t_s: float
    to_s: float | None = None


class Doubt(NamedTuple):
    t_s: float
    reason: str


@dataclass(frozen=True)
class Corrected:
    """The outcome of some edits. It never changes, so any thread may read it."""

    detection: Detection
    edits: tuple[Edit, ...]

    @cached_property
    def changes(self) -> dict[float, str]:
        """The beats that are "added" or "moved", and the detected ones that are "deleted"."""
        detected, changes = set(self.detection.fetal_s), dict[float, str]()
        for action, t_s, to_s in self.edits:
            kind = "added"
            if action in ("delete", "move"):
                kind = changes.pop(t_s, "moved")
                if t_s in detected:
                    changes[t_s] = "deleted" if action == "delete" else "moved away"
            if action in ("add", "move"):
                changes[t_s if to_s is None else to_s] = kind
        return changes

    @cached_property
    def unusable_s(self) -> list[Span]:
        """In order, and apart from each other."""
        spans: list[Span] = []
        for action, start, stop in self.edits:
            if action in ("unusable", "usable") and stop is not None:
                met = [(a, b) for a, b in spans if a <= stop and b >= start]
                spans = [span for span in spans if span not in met]
                first, last = min([start, *(a for a, _ in met)]), max([stop, *(b for _, b in met)])
                new = [(first, last)] if action == "unusable" else [(first, start), (stop, last)]
                spans += [(a, b) for a, b in new if a < b]
        return sorted(spans)

    @cached_property
    def all_beats_s(self) -> Times:
        """Also those in unusable stretches, which return if the mark is taken off."""
        new = [t_s for t_s, kind in self.changes.items() if kind in ("added", "moved")]
        detected = np.array(self.detection.fetal_s)
        return np.sort(np.append(detected[~np.isin(detected, list(self.changes))], new))

    @cached_property
    def beats_s(self) -> Times:
        beats_s = self.all_beats_s
        return beats_s[~_overlap(beats_s, beats_s, self.unusable_s)]

    @cached_property
    def lost(self) -> Mask:
        """The intervals that are lost signal: marked so, or so found and not yet filled in."""
        starts_s, stops_s = self.beats_s[:-1], self.beats_s[1:]
        detected = np.array(self.detection.fetal_s)
        ends = np.flatnonzero(np.isin(detected[1:], self.detection.after_hidden_s)) + 1
        hidden_s = list(zip(detected[ends - 1] + 0.1, detected[ends] - 0.1, strict=True))
        edited = np.isin(self.beats_s, list(self.changes))
        filled = (edited[:-1] | edited[1:]) & (self._ratios < _LONG)
        return self.marked | (_overlap(starts_s, stops_s, hidden_s) & ~filled)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """In order. Doubts that start within a second of each other are one place."""
        starts_s, stops_s = self.beats_s[:-1], self.beats_s[1:]
        odd = (np.abs(self._ratios - 1) > ODD_INTERVAL) & ~self.marked
        middles_s = np.minimum((starts_s + stops_s) / 2, starts_s + _SAME_PLACE_S)
        found = [(t_s, "an odd interval") for t_s in middles_s[odd].round(3).tolist()]
        for reason, spans in (
            ("low quality", self.detection.low_quality_s),
            ("the live detector and hindsight disagree", self.detection.disagreement_s),
        ):
            each = (np.arange(start_s, stop_s + 0.001, _STEP_S) for start_s, stop_s in spans)
            times_s = np.concatenate([np.empty(0), *each]).round(3)
            usable_s = times_s[~_overlap(times_s, times_s, self.unusable_s)]
            found += [(t_s, reason) for t_s in usable_s.tolist()]
        doubts: list[Doubt] = []
        for t_s, reason in sorted(found):
            if not doubts or t_s - doubts[-1].t_s > _SAME_PLACE_S:
                doubts.append(Doubt(t_s, reason))
            elif reason not in doubts[-1].reason:
                doubts[-1] = Doubt(doubts[-1].t_s, f"{doubts[-1].reason}; {reason}")
        return doubts

    @cached_property
    def marked(self) -> Mask:
        return _overlap(self.beats_s[:-1], self.beats_s[1:], self.unusable_s)

    @cached_property
    def _ratios(self) -> Times:
        intervals_s = np.diff(self.beats_s)
        ratios: Times = intervals_s / ndimage.median_filter(intervals_s, _NEIGHBOURS, mode="mirror")
        return ratios


def _overlap(starts_s: Times, stops_s: Times, spans: list[Span]) -> Mask:
    """Tell which stretches meet any of the spans, which are in order."""
    firsts_s, lasts_s = np.reshape(spans, (-1, 2)).T
    return np.greater(
        np.searchsorted(firsts_s, stops_s, "right"), np.searchsorted(lasts_s, starts_s)
    )
