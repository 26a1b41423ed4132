"""What the detectors found in a record, and where that is in doubt. A review starts from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fetalbeat.analysis.analyze import analyze_feed
from fetalbeat.analysis.result import Result
from fetalbeat.feed.frames import Feed

LOW_QUALITY = 50
MATCH_S = 0.05
_JOINED_S = 2

Times = NDArray[np.float64]
Span = tuple[float, float]


@dataclass(frozen=True)
class Detection:
    """Times are seconds on the whole record's clock."""

    hindsight: bool
    fetal_s: list[float]
    maternal_s: list[float]
    after_hidden_s: list[float]
    low_quality_s: list[Span]
    disagreement_s: list[Span]


def detect(feed: Feed, hindsight: bool, advance: Callable[[int], object]) -> Detection:
    """`advance` takes the frames done so far, in one pass, or in two with `hindsight`."""

    def analysed(in_hindsight: bool) -> Result:
        settings, before = feed.settings(), feed.length * in_hindsight
        return analyze_feed(feed, settings, lambda _, done: advance(before + done), in_hindsight)

    live = analysed(False)
    result = analysed(True) if hindsight else live
    ours, theirs = result.fetal_beats_s, live.fetal_beats_s
    poor_s = [one.t_s for one in result.readings if one.quality < LOW_QUALITY]
    return Detection(
        hindsight,
        ours,
        result.maternal_beats_s,
        result.after_hidden_s,
        _spans(poor_s),
        _spans(np.append(_unmatched(ours, theirs), _unmatched(theirs, ours))),
    )


def _unmatched(beats_s: ArrayLike, others_s: ArrayLike) -> Times:
    beats = np.asarray(beats_s, float)
    first, stop = (np.searchsorted(others_s, beats + side * MATCH_S) for side in (-1, 1))
    return beats[np.flatnonzero(first == stop)]


def _spans(times_s: ArrayLike) -> list[Span]:
    times = np.sort(np.asarray(times_s, float))
    runs = np.split(times, np.flatnonzero(np.diff(times) > _JOINED_S) + 1)
    return [(float(each[0]), float(each[-1])) for each in runs if len(each)]
