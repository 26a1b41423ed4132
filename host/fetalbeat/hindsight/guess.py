"""First guesses at the fetus's shape, which need no beat to stand out.

Each starts as a spike in one lead, and is improved by expectation and maximisation: every tick
counts towards the next shape by its chance of being a beat of a steady heart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fetalbeat.hindsight import loops, noise
from fetalbeat.hindsight.heart import REACH, TAPER, Finder, usual_height
from fetalbeat.hindsight.loops import SLOT, Floats

SPIKE_TICKS = 1.6
HEIGHT = 2.4
"""That a guess is taken to have."""
LEAST_RATIO, MOST_RATIO = 0.05, 100
LEAST_CHANCE = 0.02
ROUNDS = ((2, 4), (4, 3))
"""So many passes, after which so many guesses go on."""
BLUNT_TICKS = 2.5


class Guess(NamedTuple):
    score: float
    shape: Floats


def _spikes(filters: Floats) -> Iterator[Floats]:
    """An even and an odd narrow wave, either way up, in each lead."""
    widths = np.arange(-REACH, REACH + 1, dtype=np.float32) / SPIKE_TICKS
    bell = np.exp(-(widths**2) / 2)
    for wave in ((1 - widths**2) * bell, widths * bell):
        for sign in (1, -1):
            for lead in range(len(filters)):
                shape = np.zeros((len(filters), len(wave)), np.float32)
                shape[lead] = sign * wave
                yield noise.flattened(shape, filters)


def _improved(search: Finder, clear: Floats, shape: Floats) -> Guess:
    heights, expected = search.match(shape)
    expected *= clear * (HEIGHT / usual_height(expected))
    expected = np.minimum(expected, 2 * HEIGHT)
    ratios = np.exp(np.minimum(expected * (heights - expected / 2), np.log(MOST_RATIO)))
    ratios = LEAST_RATIO + (1 - LEAST_RATIO) * ratios
    pairs = (ratios[::2] + ratios[1::2]) / 2
    of_pairs, score = loops.steady_chances(pairs)
    chances = (of_pairs / pairs / 2).repeat(2) * ratios * clear
    ticks = np.flatnonzero(chances[REACH:-REACH] > LEAST_CHANCE) + REACH
    if not len(ticks):
        return Guess(-np.inf, shape)
    chances = chances[ticks]
    sums = chances @ search.data.weighted.take(
        ticks[:, None] + np.arange(-REACH, REACH + 1), axis=1
    )
    weights = np.tensordot(chances, search.data.inverses[ticks // SLOT], 1)
    shape = np.linalg.pinv(weights, hermitian=True) @ sums * TAPER
    return Guess(score, shape - ndimage.gaussian_filter1d(shape, BLUNT_TICKS, mode="constant"))


def guessed_shapes(search: Finder, filters: Floats) -> list[Floats]:
    """Return the likeliest few. Her complexes are left out, so as not to learn her leftovers."""
    clear = np.ones(search.data.signal.shape[1], np.float32)
    if search.covered is not None:
        clear[search.covered] = 0
    search = Finder(search.data, search.rules)
    guesses = [Guess(0, shape) for shape in _spikes(filters)]
    for passes, kept in ROUNDS:
        for _ in range(passes):
            guesses = [_improved(search, clear, guess.shape) for guess in guesses]
        guesses = sorted(guesses, key=lambda guess: -guess.score)[:kept]
    return [guess.shape for guess in guesses]
