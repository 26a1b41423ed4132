"""A review as its page sees it: views, the way to the next doubt, and commands."""

import math
import queue
import threading
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.monitor.page_frame import Json, numbers, seconds_in
from fetalbeat.monitor.review.detection import Times
from fetalbeat.monitor.review.edits import Corrected, Edit
from fetalbeat.monitor.review.export import write_corrected
from fetalbeat.monitor.review.journal import Journal
from fetalbeat.monitor.review.signals import BLOCK_S, Signals
from fetalbeat.report.record_chart import signal_unit
from fetalbeat.safe_text import printable
from fetalbeat.stream import INPUT_RATE_HZ

LONGEST_VIEW_S = 20
CLOSEST_BEATS_S = 0.1
OVERVIEW_BINS = 1600
_AT_ONCE_BEATS = 10_000  # with more, the files are written when the user pauses
_IDLE_S = 1.0


class Review:
    """One thread calls `run`, and the server's threads call the rest."""

    def __init__(self, feed: Feed, journal: Journal) -> None:
        self._feed, self._journal = feed, journal
        self._start_s = feed.record.start_s
        self._end_s = self._start_s + feed.record.duration_s
        self._signals = Signals(feed, journal.corrected.detection)
        self._editing, self._saving = threading.Lock(), threading.Lock()
        self._saved: Corrected | None = None
        self._failure = ""
        self._wanted_s: queue.SimpleQueue[float] = queue.SimpleQueue()
        self._save()

    def run(self, stop: threading.Event) -> None:
        """Prepare the stretches that may be looked at next, and save whenever the user pauses."""
        try:
            while not stop.is_set():
                try:
                    t_s = self._wanted_s.get(timeout=_IDLE_S)
                except queue.Empty:
                    self._try_to_save()
                    continue
                if self._wanted_s.qsize() < 3:  # older wishes are out of date
                    with suppress(RecordError):  # a view of it will say why
                        self._signals.between(t_s - 3, t_s + 3)
        finally:
            self._save()

    def view(self, query: Mapping[str, str]) -> Json:
        """Return the stretch from `from_s` to `to_s`."""
        from_s = seconds_in(query, "from_s")
        to_s = min(seconds_in(query, "to_s"), from_s + LONGEST_VIEW_S)
        first_s, stretch = self._signals.between(from_s, to_s)
        corrected = self._journal.corrected
        self._wanted_s.put(to_s + BLOCK_S / 2)
        self._wanted_s.put(next((t_s for t_s, _ in corrected.doubts if t_s > to_s), to_s))
        span_s = from_s - 2, to_s + 2
        return {
            "first_s": first_s,
            "step_s": 1 / INPUT_RATE_HZ,
            "leads": [numbers(lead) for lead in stretch.leads],
            "mother_free": numbers(stretch.mother_free),
            "maternal": _within(np.array(corrected.detection.maternal_s), *span_s),
            "fetal": [
                {"t_s": t_s, "edit": corrected.changes.get(t_s)}
                for t_s in _within(corrected.all_beats_s, *span_s)
            ],
        }

    def overview(self, _query: Mapping[str, str]) -> Json:
        """Return what concerns the whole record, in a size that does not grow with its beats."""
        corrected = self._journal.corrected
        ends_s, seen = corrected.beats_s[1:], ~corrected.lost
        step_s = (self._end_s - self._start_s) / OVERVIEW_BINS
        bins = ((ends_s[seen] - self._start_s) // step_s).astype(int).clip(0, OVERVIEW_BINS - 1)
        shortest, longest = np.full((2, OVERVIEW_BINS), np.nan)
        np.fmin.at(shortest, bins, 1000 * np.diff(corrected.beats_s)[seen])
        np.fmax.at(longest, bins, 1000 * np.diff(corrected.beats_s)[seen])
        doubts_s = np.array([doubt.t_s for doubt in corrected.doubts])
        counts = Counter(corrected.changes.values())
        return {
            "name": printable(self._feed.record.name),
            "leads": [printable(name) for name in self._feed.names[: len(self._feed.abdominal)]],
            "unit": signal_unit(self._feed),
            "hindsight": corrected.detection.hindsight,
            "start_s": self._start_s,
            "end_s": self._end_s,
            "shortest_ms": numbers(shortest),
            "longest_ms": numbers(longest),
            "doubt_bins": np.unique((doubts_s - self._start_s) // step_s).tolist(),
            "unusable_s": corrected.unusable_s,
            "beats": len(corrected.beats_s),
            "doubts": len(doubts_s),
            "counts": {kind: counts[kind] for kind in ("added", "moved", "deleted")},
            "last_edit": corrected.edits[-1]._asdict() if corrected.edits else None,
            "last_undone": self._journal.undone[-1]._asdict() if self._journal.undone else None,
            "saved_to": printable(self._journal.annotations),
            "failure": self._failure,
        }

    def doubt(self, query: Mapping[str, str]) -> Json:
        """Return the first doubtful place `after_s`, or the last one `before_s`, or nothing."""
        doubts = self._journal.corrected.doubts
        times_s = [doubt.t_s for doubt in doubts]
        if "before_s" in query:
            number = int(np.searchsorted(times_s, seconds_in(query, "before_s"))) - 1
        elif "after_s" in query:
            number = int(np.searchsorted(times_s, seconds_in(query, "after_s"), "right"))
        else:
            number = 0
        return (
            doubts[number]._asdict() | {"number": number + 1} if 0 <= number < len(doubts) else {}
        )

    def command(self, action: object, value: object) -> str:
        with self._editing:
            self._journal.append(self._edit(action, value))
        if len(self._journal.corrected.all_beats_s) <= _AT_ONCE_BEATS:
            self._try_to_save()
        return ""

    def _edit(self, action: object, value: object) -> Edit:
        match action, value:
            case "add", {"t_s": t_s, **rest}:
                return Edit("add", self._free_place(t_s, rest.get("snap", True)))
            case "delete", {"t_s": t_s}:
                return Edit("delete", self._beat(t_s))
            case "move", {"t_s": t_s, "to_s": to_s, **rest}:
                beat_s = self._beat(t_s)
                return Edit("move", beat_s, self._free_place(to_s, rest.get("snap", True), beat_s))
            case "unusable" | "usable", {"t_s": t_s, "to_s": to_s}:
                if self._time(t_s) >= self._time(to_s):
                    raise SettingsError("Drag over a stretch first.")
                return Edit(str(action), self._time(t_s), self._time(to_s))
            case "undo" | "redo", None:
                edits = self._journal.corrected.edits if action == "undo" else self._journal.undone
                if not edits:
                    raise SettingsError(f"There is nothing to {action}.")
                return Edit(str(action), edits[-1].t_s)
        raise SettingsError("A review has no such command. Reload the page.")

    def _time(self, value: object) -> float:
        if not isinstance(value, int | float) or not -math.inf < value < math.inf:
            raise SettingsError("A time must be a number of seconds.")
        if not self._start_s - 0.001 <= value <= self._end_s + 0.001:
            raise SettingsError("That place is outside the record.")
        return min(max(round(float(value), 3), self._start_s), self._end_s)

    def _beat(self, value: object) -> float:
        t_s = self._time(value)
        near_s = _within(self._journal.corrected.all_beats_s, t_s - 0.002, t_s + 0.002)
        if not near_s:
            raise SettingsError("There is no beat at that place. Select one first.")
        return near_s[0]

    def _free_place(self, value: object, snap: object, own_s: float | None = None) -> float:
        t_s, corrected = self._time(value), self._journal.corrected
        t_s = round(self._signals.snapped(t_s), 3) if snap else t_s
        t_s = min(max(t_s, self._start_s), round(self._end_s - 1 / self._feed.record.rate_hz, 6))
        if t_s == own_s:
            raise SettingsError(
                "The beat is on the best peak there. Hold Shift to place it freely."
            )
        if set(_within(corrected.all_beats_s, t_s - CLOSEST_BEATS_S, t_s + CLOSEST_BEATS_S)) - {
            own_s
        }:
            raise SettingsError("There is a beat already. Move or delete that one.")
        if any(start_s <= t_s <= stop_s for start_s, stop_s in corrected.unusable_s):
            raise SettingsError("That stretch is marked as unusable. Mark it as usable first.")
        return t_s

    def _save(self) -> None:
        with self._saving:
            journal, corrected = self._journal, self._journal.corrected
            if corrected is not self._saved:
                rate_hz = self._feed.record.rate_hz
                write_corrected(corrected, rate_hz, journal.annotations, journal.table)
                self._saved, self._failure = corrected, ""

    def _try_to_save(self) -> None:
        try:
            self._save()
        except RecordError as error:
            self._failure = f"Your edits are kept, but the saved beats are out of date: {error}"


def _within(times_s: Times, start_s: float, stop_s: float) -> list[float]:
    return list(times_s[slice(*np.searchsorted(times_s, (start_s, stop_s)))].tolist())
