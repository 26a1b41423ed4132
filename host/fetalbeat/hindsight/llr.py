"""The log-likelihood ratio (LLR) of a beat sequence, against more than Gaussian noise.

The alternative hypotheses are clutter (muscle and electrode spikes at random times) and maternal
residual, which is phase-locked to the maternal beats. So a beat counts only as far as its timing
is likelier than theirs.
"""

import numpy as np

from fetalbeat.ecg.loops import Floats
from fetalbeat.hindsight.matched_filter import REACH, Heart
from fetalbeat.stream import TICK_RATE_HZ

CLUTTER_SHARE = 0.8
"""A peak of this share of the sequence's median SNR could have been a beat."""
CLUTTER_WITHIN = 2 * TICK_RATE_HZ
PLACE = 1.7
ALLOWANCE = 0.5
SAME_PLACE = 2.5
MAX_LOCKING = 1
"""The mean phase locking, in nats a beat, above which a sequence is maternal residual."""
LOCKING_WEIGHT = 2
USUAL_BPM = (82, 190)
UNUSUAL_PENALTY = 1.2
"""For each beat at another rate: motor units are faster, and steps and breaths slower."""
MIN_SNR = 2.2
TAIL_SHARE = 0.5
SILENCE = 3 * TICK_RATE_HZ
MATERNAL_PAUSE = 1.7


def _clutter_density(heart: Heart) -> Floats:
    """Peaks a tick around each beat, the beats among them."""
    left, top, right = heart.snrs[:-2], heart.snrs[1:-1], heart.snrs[2:]
    ticks = heart.ticks
    peaks = np.flatnonzero((top > CLUTTER_SHARE * heart.snr) & (top > left) & (top >= right))
    peaks = peaks[np.diff(peaks, prepend=-REACH) >= REACH]  # a beat's side lobes are no clutter
    counts = np.searchsorted(peaks, ticks + CLUTTER_WITHIN) - np.searchsorted(
        peaks, ticks - CLUTTER_WITHIN
    )
    density: Floats = np.maximum(counts, 8) / (2 * CLUTTER_WITHIN)
    return density


def _maternal_locking(beats: Floats, maternal: Floats) -> Floats:
    """The log of how much likelier each beat's time is, given the others' maternal phases."""
    best = np.zeros(len(beats))
    if len(maternal) < 3 or len(beats) < 3:
        return best
    chance = 2 * SAME_PLACE / np.median(np.diff(maternal))
    for nearest in (
        np.searchsorted(maternal, beats - REACH),
        np.searchsorted(maternal, beats + REACH) - 1,
    ):
        offsets = beats - maternal[nearest.clip(0, len(maternal) - 1)]
        order = np.sort(offsets)
        alike = np.searchsorted(order, offsets + SAME_PLACE) - np.searchsorted(
            order, offsets - SAME_PLACE
        )
        locking = np.log(0.5 + 0.5 * (alike - 1) / (len(beats) - 1) / chance)
        best = locking if locking.sum() > best.sum() else best
    return best


def beat_llrs(heart: Heart, maternal: Floats | None = None) -> Floats:
    """Return what each beat adds to the LLR."""
    sequence = heart.sequence
    most = ALLOWANCE - np.log(PLACE * _clutter_density(heart))
    own: Floats = sequence.gains - np.maximum(sequence.peak_llr - most, 0)
    return (
        own
        if maternal is None
        else own - LOCKING_WEIGHT * _maternal_locking(sequence.ticks, maternal)
    )


def llr(heart: Heart, maternal: Floats | None = None) -> float:
    return float(beat_llrs(heart, maternal).sum())


def fetal_llr(heart: Heart, maternal: Floats) -> float:
    """Return the LLR, less what rhythmic artefacts could give."""
    ticks = heart.ticks
    if heart.snr < MIN_SNR:
        return 0.0
    bpm = 60 * TICK_RATE_HZ / np.gradient(ticks)
    own = beat_llrs(heart, maternal) - UNUSUAL_PENALTY * (
        (bpm < USUAL_BPM[0]) | (bpm > USUAL_BPM[1])
    )
    # In a pause of the maternal beats, these may be maternal ectopic beats.
    gaps = np.diff(maternal, prepend=0, append=len(heart.snrs))
    alone = gaps[np.searchsorted(maternal, ticks)] > MATERNAL_PAUSE * np.median(gaps)
    return float(np.where(alone, np.minimum(own, 0), own).sum())


def is_phase_locked(heart: Heart, maternal: Floats) -> bool:
    return bool(_maternal_locking(heart.ticks, maternal).mean() > MAX_LOCKING)


def supported(heart: Heart, maternal: Floats) -> Heart:
    """Return the heart without the runs whose LLR is negative."""
    runs = np.cumsum(heart.sequence.missed < 0) - 1
    kept = np.bincount(runs, beat_llrs(heart, maternal))[runs] >= 0
    return heart._replace(sequence=heart.sequence.where(kept))


def trimmed(heart: Heart, maternal: Floats) -> Heart:
    """Return the heart without a tail of much lower LLR than the rest, before a long silence.

    When a heart stops, its sequence can go on for a while in noise.
    """
    ticks = heart.ticks
    if not len(ticks):
        return heart
    own = beat_llrs(heart, maternal)
    above = np.where(heart.sequence.missed < 0, 0, own - TAIL_SHARE * own.mean())
    kept, first = np.ones(len(ticks), bool), 0
    for last in np.flatnonzero(np.diff(ticks, append=len(heart.snrs)) > SILENCE).tolist():
        after = round(ticks[last])
        if np.median(heart.expected[after : after + SILENCE]) > MIN_SNR:  # else it is hidden
            kept[first + np.cumsum(above[first : last + 1]).argmax() + 1 : last + 1] = False
        first = last + 1
    return heart._replace(sequence=heart.sequence.where(kept))
