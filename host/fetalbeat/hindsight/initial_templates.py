"""Initial fetal QRS templates, by expectation-maximisation, for an SNR too low for single beats.

Each starts as a spike in one lead. The forward-backward algorithm gives the posterior of a beat at
every tick in a steady rhythm, and the mean weighted by it is the next template.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fetalbeat.ecg import prewhiten
from fetalbeat.ecg.loops import SLOT, Floats
from fetalbeat.hindsight.matched_filter import REACH, TAPER, Detector, median_snr
from fetalbeat.hindsight.viterbi import beat_posteriors

SPIKE_TICKS = 1.6
ASSUMED_SNR = 2.4
"""The SNR that a guess is assumed to have."""
MIN_RATIO, MAX_RATIO = 0.05, 100
MIN_POSTERIOR = 0.02
ROUNDS = ((2, 4), (4, 3))
"""So many passes, after which so many guesses go on."""
HIGH_PASS_TICKS = 2.5


class Guess(NamedTuple):
    score: float
    template: Floats


def _spikes(filters: Floats) -> Iterator[Floats]:
    """An even and an odd narrow wave, either way up, in each lead."""
    widths = np.arange(-REACH, REACH + 1, dtype=np.float32) / SPIKE_TICKS
    bell = np.exp(-(widths**2) / 2)
    for wave in ((1 - widths**2) * bell, widths * bell):
        for sign in (1, -1):
            for lead in range(len(filters)):
                template = np.zeros((len(filters), len(wave)), np.float32)
                template[lead] = sign * wave
                yield prewhiten.prewhitened(template, filters)


def _improved(search: Detector, clear: Floats, template: Floats) -> Guess:
    snrs, expected = search.match(template)
    expected *= clear * (ASSUMED_SNR / median_snr(expected))
    expected = np.minimum(expected, 2 * ASSUMED_SNR)
    ratios = np.exp(np.minimum(expected * (snrs - expected / 2), np.log(MAX_RATIO)))
    ratios = MIN_RATIO + (1 - MIN_RATIO) * ratios
    pairs = (ratios[::2] + ratios[1::2]) / 2
    of_pairs, score = beat_posteriors(pairs)
    posteriors = (of_pairs / pairs / 2).repeat(2) * ratios * clear
    ticks = np.flatnonzero(posteriors[REACH:-REACH] > MIN_POSTERIOR) + REACH
    if not len(ticks):
        return Guess(-np.inf, template)
    posteriors = posteriors[ticks]
    sums = posteriors @ search.data.weighted.take(
        ticks[:, None] + np.arange(-REACH, REACH + 1), axis=1
    )
    weights = np.tensordot(posteriors, search.data.inverses[ticks // SLOT], 1)
    template = np.linalg.pinv(weights, hermitian=True) @ sums * TAPER
    return Guess(
        score, template - ndimage.gaussian_filter1d(template, HIGH_PASS_TICKS, mode="constant")
    )


def initial_templates(search: Detector, filters: Floats) -> list[Floats]:
    """Return the likeliest few. Maternal QRS ticks are left out, or their residual is learned."""
    clear = np.ones(search.data.signal.shape[1], np.float32)
    if search.covered is not None:
        clear[search.covered] = 0
    search = Detector(search.data, search.model)
    guesses = [Guess(0, template) for template in _spikes(filters)]
    for passes, kept in ROUNDS:
        for _ in range(passes):
            guesses = [_improved(search, clear, guess.template) for guess in guesses]
        guesses = sorted(guesses, key=lambda guess: -guess.score)[:kept]
    return [guess.template for guess in guesses]
