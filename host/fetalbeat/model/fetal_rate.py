"""The rate that a sequence of beats shows: the twin of `fetal_rate.c`."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from fetalbeat.model import parameters as tuned
from fetalbeat.model.beat_rate import AGE, MINUTE, change_q10, rate_of_median
from fetalbeat.model.fetal_rhythm import SHORTEST_INTERVAL
from fetalbeat.model.fetal_viterbi import Beat


class FetalRate(NamedTuple):
    frame: int = 0
    bpm_x10: int = 0


def rate_of(beats: list[Beat], now: int, can_hide: Callable[[int, int], bool]) -> FetalRate:
    pairs = [
        (earlier.frame, later.frame)
        for earlier, later in pairwise(beats)
        if now - later.frame <= AGE and earlier.detected and later.detected and not later.starts
    ]
    if not pairs:
        return FetalRate()
    if _is_irregular(beats):
        return FetalRate(pairs[-1][1], _mean_bpm_x10(beats, now, can_hide))
    return FetalRate(pairs[-1][1], rate_of_median([later - earlier for earlier, later in pairs]))


def _is_irregular(beats: list[Beat]) -> bool:
    changes = sum(
        not (second.starts or third.starts)
        and change_q10(third.frame - second.frame, second.frame - first.frame)
        > tuned.RATE_UNEVEN_Q10
        for first, second, third in zip(beats, beats[1:], beats[2:], strict=False)
    )
    return changes >= tuned.RATE_IRREGULAR_CHANGES


def _mean_bpm_x10(beats: list[Beat], now: int, can_hide: Callable[[int, int], bool]) -> int:
    first = last = len(beats) - 1
    while (
        first > 0 and not beats[first].starts and now - beats[first].frame <= tuned.RATE_MEAN_FRAMES
    ):
        first -= 1
    first += last - first > 2 and (last - first) % 2  # pairs, for bigeminy
    whole, span, counted = beats[last].frame - beats[first].frame, 0, 0
    for n, (earlier, later) in enumerate(pairwise(beats[first:]), first + 1):
        interval = later.frame - earlier.frame
        margin = max(interval * 3 // 8 - SHORTEST_INTERVAL, 0)
        if 2 * interval * (last - first) <= 3 * whole or not can_hide(
            earlier.frame + margin, later.frame - margin
        ):
            span += interval
            counted += later.detected or (
                later.covered
                and n < last
                and change_q10(interval, beats[n + 1].frame - later.frame)
                <= tuned.TRACKER_STEADY_Q10
            )
    return (
        (10 * MINUTE * counted + span // 2) // span if span >= tuned.RATE_LEAST_MEAN_FRAMES else 0
    )
