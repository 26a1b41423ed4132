"""The rate that a train of beats shows: the twin of `fetus_rate.c`."""

from itertools import pairwise

from fetalbeat.model.beat_rate import AGE, MINUTE, Verdict, change_q10, rate_of_median
from fetalbeat.model.fetus_noise import Noise
from fetalbeat.model.fetus_train import Beat, Train
from fetalbeat.model.fixed import clamp, divide
from fetalbeat.stream import Status

# A rate needs an interval between seen beats that ended in the last 2.5 s.
FRESH_FRAMES = 1250
MEAN_FRAMES = 2500
LEAST_MEAN_FRAMES = 750
# A rate that is irregular, or this far from the mean of the window, needs peaks this high.
PLAIN_Q6 = 4 * 64
CHANGED_Q10 = 80
# A rhythm is irregular if its interval has changed by a fifth so many times in the window. Its rate
# is then the mean of the last 5 s, as no one interval is typical.
UNEVEN_Q10 = 200
IRREGULAR_CHANGES = 4


def fetal_rate(train: Train, noise: Noise, now: int) -> Verdict | None:
    beats = train.beats(noise)
    recent = [(last, beat) for last, beat in pairwise(beats) if now - beat.frame <= AGE]
    seen = [(last, beat) for last, beat in recent if last.seen and beat.seen and not beat.starts]
    if not seen or now - seen[-1][1].frame > FRESH_FRAMES or 3 * len(seen) < len(recent):
        return None
    intervals = [beat.frame - last.frame for last, beat in seen]
    irregular = is_irregular(beats)
    bpm_x10 = _mean_bpm_x10(train, beats, now) if irregular else rate_of_median(intervals)
    usual_bpm_x10 = 10 * MINUTE * (len(beats) - 1) // (beats[-1].frame - beats[0].frame)
    height_q6 = sum(min(beat.height_q6, 8 * 64) for _, beat in recent) // len(recent)
    if height_q6 < PLAIN_Q6 and (irregular or change_q10(usual_bpm_x10, bpm_x10) > CHANGED_Q10):
        return None
    quality = clamp(divide((height_q6 - 2 * 64) * 100, 5 * 64), 1, 100)
    return Verdict(Status.OK, bpm_x10, quality) if bpm_x10 else None


def is_irregular(beats: list[Beat]) -> bool:
    changes = sum(
        change_q10(second.frame - first.frame, third.frame - second.frame) > UNEVEN_Q10
        for (first, second), (_, third) in pairwise(pairwise(beats))
        if not (second.starts or third.starts)
    )
    return changes >= IRREGULAR_CHANGES


def _mean_bpm_x10(train: Train, beats: list[Beat], now: int) -> int:
    first = last = len(beats) - 1
    while first > 0 and not beats[first].starts and now - beats[first].frame <= MEAN_FRAMES:
        first -= 1
    first += last - first > 2 and (last - first) % 2
    whole, span, seen = beats[last].frame - beats[first].frame, 0, 0
    for before, beat in pairwise(beats[first:]):
        interval = beat.frame - before.frame
        if 2 * interval * (last - first) <= 3 * whole or not train.can_hide(
            before.frame, beat.frame
        ):
            span, seen = span + interval, seen + beat.seen
    return (10 * MINUTE * seen + span // 2) // span if span >= LEAST_MEAN_FRAMES else 0
