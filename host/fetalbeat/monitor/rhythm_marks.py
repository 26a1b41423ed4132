"""What the page marks and says of the fetal rhythm."""

import math
from typing import NamedTuple

from fetalbeat.ctg.rhythm import SETTLED_BEATS, Rhythm, describe_rhythm
from fetalbeat.formats.edf.recording import AFTER_HIDDEN
from fetalbeat.monitor.rate_history import History

CONTEXT_S = 40
"""Beats further than this from a stretch change nothing in it."""
RECENT_S = 30


class Marks(NamedTuple):
    premature_beats_s: list[float]
    pauses_s: list[float]
    irregular_spans_s: list[tuple[float, float]]


def marks_between(
    history: History, start_s: float, stop_s: float, known_to_s: float = math.inf
) -> Marks:
    """Return the marks in a stretch, from the beats up to `known_to_s`.

    The last beats get none yet, since they may prove to be the start of a new rate.
    """
    span_s = start_s - CONTEXT_S, min(stop_s + CONTEXT_S, known_to_s)
    beats_s = history.beats_s("fetal", *span_s)
    if len(beats_s) <= SETTLED_BEATS:
        return Marks([], [], [])
    rhythm = describe_rhythm(beats_s, history.beats_s(AFTER_HIDDEN, *span_s))
    return _within(rhythm, start_s, min(stop_s, beats_s[-1 - SETTLED_BEATS]))


def recent_marks(history: History, now_s: float) -> Marks:
    """Return the marks of the last `RECENT_S`, as a live run would have had them at `now_s`."""
    return marks_between(history, now_s - RECENT_S, now_s, now_s)


def _within(rhythm: Rhythm, start_s: float, stop_s: float) -> Marks:
    return Marks(
        [t_s for t_s in rhythm.premature_beats_s if start_s <= t_s <= stop_s],
        [t_s for t_s in rhythm.pauses_s if start_s <= t_s <= stop_s],
        [
            (max(first_s, start_s), min(last_s, stop_s))
            for first_s, last_s in rhythm.irregular_spans_s
            if first_s < stop_s and last_s > start_s
        ],
    )
