"""What else a train of beats may be: the twin of `fetus_rivals.c`."""

from enum import Enum, auto
from itertools import combinations, pairwise
from typing import NamedTuple

from fetalbeat.model.beat_rate import Rate, change_q10
from fetalbeat.model.fetus_noise import WINDOW_SLOTS, Noise
from fetalbeat.model.fetus_rate import is_irregular
from fetalbeat.model.fetus_rhythm import LONGEST_INTERVAL
from fetalbeat.model.fetus_search import Candidate
from fetalbeat.model.fetus_train import Beat, Train
from fetalbeat.model.fixed import clamp
from fetalbeat.model.lead_history import BLOCK
from fetalbeat.model.mother_canceller import CancellerState, Owner
from fetalbeat.model.mother_match import sharpness_q8
from fetalbeat.model.numeric import limit, quartile

LEAST_BEATS = 4
SAME_PLACE_FRAMES = 6
HER_QRS_FRAMES = 32
# What is left of her keeps step with her, and beats of hers that have another shape lie in her
# pauses. A train is hers if this share of its pairs of beats lie within 12 ms of the same place in
# her cycle. A beat less than HER_QRS_FRAMES before hers counts as part of it.
LOCKED_PERCENT = 35
LONGEST_PAUSE_FRAMES = 750
# While her intervals change by less than this, what she leaves is in every cycle. So a steady train
# that skips cycles, as in heart block, is not hers.
STEADY_Q10 = 80
# Beside a heart that may be either's, the fetus is the faster one, or, if that heart is plain, the
# sharper by this much.
PLAIN_Q8 = 12 * 256
SHARPER_Q4 = 22
# A train that is being followed is watched over this long, 5 s, for joining her. A fetus can beat
# near her rate, so more of its pairs must be alike.
JOINED_FRAMES = 2500
JOINED_PERCENT = 88
# A unit of her muscles can fire at over 176 a minute. A heart that fast keeps far better time. Over
# the next 20 frames, down to 158, the jitter that is allowed grows by one for each.
MUSCLE_FRAMES = 170
MUSCLE_REACH_FRAMES = 20
MUSCLE_JITTER_Q10 = 16
# A peak this high, against the train's usual one, is as good as its own.
ECHO_Q4 = 13
# A blunter complex is an adult's, or the movement of an electrode.
BLUNTEST_Q8 = 120
# Each step of sharpness under SHARP_Q8 asks for BLUNT_Q8 more proof, and a train that is irregular
# or under 90 bpm for UNUSUAL_Q8 more.
SHARP_Q8 = 150
BLUNT_Q8 = 200
SLOW_FRAMES = 333
UNUSUAL_Q8 = 8 * 256
# Her P and T waves can make a train that keeps its places only to about 30 ms. Each percent of such
# pairs over what chance gives asks for NEAR_Q8 more proof, and with ALL_NEAR_PERCENT a train is
# hers. A faster train has two places, so half as many pairs are alike, and it is doubted twice as
# far.
NEAR_PLACE_FRAMES = 16
CHANCE_PERCENT = 13
NEAR_Q8 = 2 * 256
MOST_NEAR_Q8 = 16 * 256
ALL_NEAR_PERCENT = 60
# A train under 125 bpm that stands higher than a faint "mother" may be the mother herself.
MATERNAL_FRAMES = 240


class Rival(Enum):
    NONE = auto()
    LEFTOVER = auto()
    NOISE = auto()


class Ties(NamedTuple):
    """Percentages: of pairs of beats at one place in her cycle, and of beats in her pauses."""

    locked: int
    near: int
    paused: int


def rival_of(candidate: Candidate, noise: Noise, canceller: CancellerState) -> Rival:
    beats = candidate.train.beats(noise)
    if len(beats) < LEAST_BEATS:
        return Rival.NOISE
    intervals = [beat.frame - last.frame for last, beat in pairwise(beats)]
    usual = quartile(intervals, 2)
    if _is_muscle(intervals, usual) or _is_hum(candidate.train, beats):
        return Rival.NOISE
    if _is_left_of_her(beats, usual, noise.start, canceller) or _may_be_swapped(
        candidate, usual, canceller
    ):
        return Rival.LEFTOVER
    return Rival.NOISE if sharpness_q8(candidate.match.shape) < BLUNTEST_Q8 else Rival.NONE


def has_joined_her(candidate: Candidate, noise: Noise, mother: Rate) -> bool:
    beats = candidate.train.beats(noise, noise.blocks * 2 * BLOCK - JOINED_FRAMES)
    if len(beats) < LEAST_BEATS:
        return False
    mean = _mean_interval(beats)
    at_her_rate = change_q10(mean, mother.usual_interval(2)) < STEADY_Q10
    return at_her_rate and _ties_to_her(beats, noise.start, mother).locked > JOINED_PERCENT


def doubt_q8(candidate: Candidate, noise: Noise, mother: Rate) -> int:
    """Return how much more proof than usual a candidate needs, as a fetus is seldom like it."""
    beats = candidate.train.beats(noise)
    mean = _mean_interval(beats)
    bluntness = max(SHARP_Q8 - sharpness_q8(candidate.match.shape), 0)
    near = _ties_to_her(beats, noise.start, mother).near
    return (
        clamp((near - CHANCE_PERCENT) * NEAR_Q8, 0, MOST_NEAR_Q8 << _is_faster(mean, mother))
        + (mean > SLOW_FRAMES or is_irregular(beats)) * UNUSUAL_Q8
        + BLUNT_Q8 * bluntness
    )


def _ties_to_her(beats: list[Beat], start: int, mother: Rate) -> Ties:
    frames = [2 * start + beat.frame for beat in beats if beat.seen]
    hers, her = mother.beats, len(mother.beats) - 1
    places = []  # how long after her last beat, and after her next
    for frame in frames if her > 0 else []:
        while her > 1 and hers[her - 1] < frame + HER_QRS_FRAMES:
            her -= 1
        after = limit(frame - hers[her], 2**20)
        places.append(
            (after, after if after < HER_QRS_FRAMES else limit(frame - hers[her - 1], 2**20))
        )
    pause = min(mother.usual_interval(1) * 3 // 2, LONGEST_PAUSE_FRAMES)
    paused = sum(after - before > pause for after, before in places)
    apart = [
        (abs(one[0] - other[0]), abs(one[1] - other[1])) for one, other in combinations(places, 2)
    ]
    locked = max(sum(pair[side] <= SAME_PLACE_FRAMES for pair in apart) for side in (0, 1))
    near, pairs = sum(min(pair) <= NEAR_PLACE_FRAMES for pair in apart), max(len(apart), 1)
    return Ties(100 * locked // pairs, 100 * near // pairs, 100 * paused // max(len(places), 1))


def _is_left_of_her(beats: list[Beat], usual: int, start: int, canceller: CancellerState) -> bool:
    mother = canceller.rate
    steady = mother.roughness_q10(3) < STEADY_Q10 and not is_irregular(beats)
    if 2 * usual > 3 * mother.usual_interval(2) and steady and canceller.owner() is Owner.HERS:
        return False
    tied = _ties_to_her(beats, start, mother)
    most_near = ALL_NEAR_PERCENT >> _is_faster(usual, mother)
    return tied.locked > LOCKED_PERCENT or tied.near > most_near or tied.paused > 50


def _may_be_swapped(candidate: Candidate, usual: int, canceller: CancellerState) -> bool:
    """Whether the train can be the mother, and what is being cancelled the fetus or noise."""
    mother, owner, shape = canceller.mother, canceller.owner(), candidate.match.shape
    plain = mother.height_q8 >= PLAIN_Q8
    higher = 4 * candidate.train.clearness_q6(WINDOW_SLOTS // 2) > mother.height_q8
    if owner is Owner.NONE or (not plain and higher and usual > MATERNAL_FRAMES):
        return True
    sharper = 16 * sharpness_q8(shape) > SHARPER_Q4 * sharpness_q8(mother.shape[: len(shape)])
    return (
        owner is Owner.EITHER and not _is_faster(usual, canceller.rate) and not (plain and sharper)
    )


def _mean_interval(beats: list[Beat]) -> int:
    return (beats[-1].frame - beats[0].frame) // (len(beats) - 1) if beats[1:] else LONGEST_INTERVAL


def _is_faster(interval: int, mother: Rate) -> bool:
    return interval * 16 <= mother.usual_interval(2) * 15


def _is_muscle(intervals: list[int], usual: int) -> bool:
    jitter_q10 = min(quartile(map(change_q10, intervals, intervals[lag:]), 2) for lag in (1, 2))
    beyond = max(usual - MUSCLE_FRAMES, 0)
    return beyond < MUSCLE_REACH_FRAMES and jitter_q10 > MUSCLE_JITTER_Q10 + beyond


def _is_hum(train: Train, beats: list[Beat]) -> bool:
    like_q6 = quartile((beat.height_q6 for beat in beats), 2) * ECHO_Q4 >> 4
    return train.peaks_over(beats[0].frame, beats[-1].frame, like_q6) > 2 * len(beats)
