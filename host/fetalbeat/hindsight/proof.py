"""Weighs a train against what else could have made it, which Gaussian noise is the least of.

Muscles and electrodes make sharp peaks at random times, and the mother makes them in step with her.
So a beat proves only as much as its timing does beside those rivals.
"""

import numpy as np

from fetalbeat.hindsight.heart import REACH, Heart
from fetalbeat.hindsight.loops import Floats
from fetalbeat.stream import TICK_RATE_HZ

RIVAL_SHARE = 0.8
"""A peak of this share of the train's usual height could have been a beat."""
RIVALS_WITHIN = 2 * TICK_RATE_HZ
PLACE = 1.7
ALLOWANCE = 0.5
SAME_PLACE = 2.5
IN_STEP = 1
HER_WEIGHT = 2
"""The mean of what her cycle tells of a beat's time, above which the train is hers."""
USUAL_BPM = (82, 190)
UNUSUAL_TOLL = 1.2
"""For each beat at another rate: motor units are faster, and steps and breaths slower."""
LEAST_HEIGHT = 2.2
TAIL_SHARE = 0.5
SILENCE = 3 * TICK_RATE_HZ
HER_PAUSE = 1.7


def _rival_density(heart: Heart) -> Floats:
    """Peaks a tick around each beat, the beats among them."""
    left, top, right = heart.heights[:-2], heart.heights[1:-1], heart.heights[2:]
    ticks = heart.ticks
    peaks = np.flatnonzero((top > RIVAL_SHARE * heart.height) & (top > left) & (top >= right))
    peaks = peaks[np.diff(peaks, prepend=-REACH) >= REACH]  # a beat's side lobes are no rivals
    counts = np.searchsorted(peaks, ticks + RIVALS_WITHIN) - np.searchsorted(
        peaks, ticks - RIVALS_WITHIN
    )
    density: Floats = np.maximum(counts, 8) / (2 * RIVALS_WITHIN)
    return density


def _told_by_her(beats: Floats, hers: Floats) -> Floats:
    """The log of how much likelier each beat's time is, given where the others lie in her cycle."""
    best = np.zeros(len(beats))
    if len(hers) < 3 or len(beats) < 3:
        return best
    chance = 2 * SAME_PLACE / np.median(np.diff(hers))
    for nearest in np.searchsorted(hers, beats - REACH), np.searchsorted(hers, beats + REACH) - 1:
        offsets = beats - hers[nearest.clip(0, len(hers) - 1)]
        order = np.sort(offsets)
        alike = np.searchsorted(order, offsets + SAME_PLACE) - np.searchsorted(
            order, offsets - SAME_PLACE
        )
        told = np.log(0.5 + 0.5 * (alike - 1) / (len(beats) - 1) / chance)
        best = told if told.sum() > best.sum() else best
    return best


def proofs(heart: Heart, hers: Floats | None = None) -> Floats:
    """Return what each beat adds to the proof."""
    train = heart.train
    most = ALLOWANCE - np.log(PLACE * _rival_density(heart))
    own: Floats = train.gains - np.maximum(train.evidence - most, 0)
    return own if hers is None else own - HER_WEIGHT * _told_by_her(train.ticks, hers)


def proof(heart: Heart, hers: Floats | None = None) -> float:
    return float(proofs(heart, hers).sum())


def fetal_proof(heart: Heart, hers: Floats) -> float:
    """Return the proof, less what rivals with a rhythm of their own could give."""
    ticks = heart.ticks
    if heart.height < LEAST_HEIGHT:
        return 0.0
    bpm = 60 * TICK_RATE_HZ / np.gradient(ticks)
    own = proofs(heart, hers) - UNUSUAL_TOLL * ((bpm < USUAL_BPM[0]) | (bpm > USUAL_BPM[1]))
    # Where her beats stop, she may be going on in another shape.
    gaps = np.diff(hers, prepend=0, append=len(heart.heights))
    alone = gaps[np.searchsorted(hers, ticks)] > HER_PAUSE * np.median(gaps)
    return float(np.where(alone, np.minimum(own, 0), own).sum())


def keeps_step(heart: Heart, hers: Floats) -> bool:
    return bool(_told_by_her(heart.ticks, hers).mean() > IN_STEP)


def proven(heart: Heart, hers: Floats) -> Heart:
    """Return the heart without the runs that prove nothing."""
    runs = np.cumsum(heart.train.unseen < 0) - 1
    kept = np.bincount(runs, proofs(heart, hers))[runs] >= 0
    return heart._replace(train=heart.train.where(kept))


def trimmed(heart: Heart, hers: Floats) -> Heart:
    """Return the heart without a tail that proves much less than the rest, before a long silence.

    When a heart stops, its train can go on for a while in noise.
    """
    ticks = heart.ticks
    if not len(ticks):
        return heart
    own = proofs(heart, hers)
    above = np.where(heart.train.unseen < 0, 0, own - TAIL_SHARE * own.mean())
    kept, first = np.ones(len(ticks), bool), 0
    for last in np.flatnonzero(np.diff(ticks, append=len(heart.heights)) > SILENCE).tolist():
        after = round(ticks[last])
        if np.median(heart.expected[after : after + SILENCE]) > LEAST_HEIGHT:  # else it is hidden
            kept[first + np.cumsum(above[first : last + 1]).argmax() + 1 : last + 1] = False
        first = last + 1
    return heart._replace(train=heart.train.where(kept))
