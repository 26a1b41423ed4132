"""The beats and the readings that the tracker gives out: the twin of `fetal_output.c`."""

from collections.abc import Iterator

from fetalbeat.model import parameters as tuned
from fetalbeat.model.beat_rate import FetalReading, change_q10
from fetalbeat.model.fetal_rhythm import LONGEST_INTERVAL, SHORTEST_INTERVAL
from fetalbeat.model.fetal_tracker import BLOCK_FRAMES, Tracker
from fetalbeat.model.fetal_viterbi import Beat
from fetalbeat.model.fixed import round_shift
from fetalbeat.model.lead_history import History
from fetalbeat.model.numeric import limit
from fetalbeat.model.qrs_shape import centroid_q4
from fetalbeat.stream import INPUT_RATE_HZ, Status

TAIL_FRAMES = 1
OLDEST_FRAMES = 29 * INPUT_RATE_HZ // 2


def final_beats(tracker: Tracker, history: History, ended: bool) -> Iterator[tuple[int, bool]]:
    """Yield each beat that has become final, and whether one may have been hidden before it."""
    if not tracker.accepted:
        return
    beats = tracker.viterbi.beats(tracker.given - LONGEST_INTERVAL)
    now = 2 * (history.end - tracker.noise.start)
    final = now - tuned.TRACKER_FINAL_FRAMES
    settled = tracker.next_block * BLOCK_FRAMES - tuned.TRACKER_LEARN_FRAMES
    since, until = (
        (final - BLOCK_FRAMES, now) if ended else (now - OLDEST_FRAMES, min(final, settled))
    )
    shift = (
        2 * tracker.noise.start + round_shift(centroid_q4(tracker.qrs.shape_q8), 3) - TAIL_FRAMES
    )
    for n, beat in enumerate(beats):
        is_new = max(tracker.given + SHORTEST_INTERVAL, since) <= beat.frame < until
        if is_new and (beat.detected or _is_under_qrs(beats, n)):
            follows = n > 0 and not beat.starts and beats[n - 1].frame == tracker.given
            yield beat.frame + shift, _give(tracker, beat.frame, follows)


def reading(tracker: Tracker, now: int) -> FetalReading:
    if not tracker.accepted:
        return FetalReading(Status.SAME_AS_MOTHER if tracker.locked else Status.SEARCHING)
    is_fresh = now - 2 * tracker.noise.start - tracker.rate.frame <= tuned.RATE_FRESH_FRAMES
    if tracker.quality and tracker.rate.bpm_x10 and is_fresh:
        return FetalReading(Status.OK, tracker.rate.bpm_x10, tracker.quality)
    return FetalReading(Status.NOISY if tracker.noisy else Status.SEARCHING)


def _is_under_qrs(beats: list[Beat], n: int) -> bool:
    if not 2 <= n < len(beats) - 1:
        return False
    first, before, beat, after = beats[n - 2 : n + 2]
    change = change_q10(2 * (before.frame - first.frame), after.frame - before.frame)
    return (
        beat.covered and before.detected and after.detected and change <= tuned.TRACKER_STEADY_Q10
    )


def _give(tracker: Tracker, frame: int, follows: bool) -> bool:
    interval, last = limit(frame - tracker.given, 2**20), tracker.given_intervals
    hidden = (not follows or (last[0] > 0 and 5 * interval > 7 * max(last))) and (
        tracker.viterbi.can_hide(tracker.given, frame)
        or tracker.viterbi.hints_under_qrs(tracker.given, frame)
    )
    tracker.given, tracker.given_intervals = frame, (last[0] if hidden else interval, last[0])
    return hidden
