"""A first guess at the maternal beats: the twin of `maternal_envelope.c`."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.model.fixed import divide
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.numeric import Ints, quartile, zeros

LEARN_TICKS = 1280
# Sums of 6 ticks keep the maternal QRS and lose most of the fetal one.
STEP = 4
WIDTH = 6
STEPS = LEARN_TICKS // STEP
BLOCKS = LEARN_TICKS // BLOCK
SPREAD = 3  # steps at either side: a complex lasts about 100 ms
PARTS = 4  # each long enough to hold a beat
SHORTEST_STEPS = 20  # 187 bpm


def envelope_beats(history: History, start: int, known_q8: list[int]) -> list[int]:
    """Return the large, wide complexes other than the known, as ticks after `start` in Q8."""
    ones, unknown = np.ones(SPREAD + 1, np.int64), _energy(history, start)
    for beat_q8 in known_q8:
        centre = divide(beat_q8 + STEP * 128, STEP * 256)
        unknown[max(centre - SPREAD, 0) : centre + SPREAD + 2] = 0
    energy = np.convolve(np.convolve(unknown, ones)[SPREAD:], ones)[:STEPS].tolist()
    tops = sorted(max(energy[at : at + STEPS // PARTS]) for at in range(0, STEPS, STEPS // PARTS))
    least = min((tops[1] // 2 + tops[2] // 2) // 2, tops[1])
    return [
        step * STEP * 256
        for step in range(SPREAD, STEPS - SPREAD)
        if energy[step] > max(least, *energy[max(step - SHORTEST_STEPS, 0) : step])
        and energy[step] >= max(energy[step : step + SHORTEST_STEPS + 1])
    ]


def _energy(history: History, start: int) -> Ints:
    signals = history.read(start - WIDTH // 2, LEARN_TICKS + WIDTH - 1)
    sums = sliding_window_view(signals, WIDTH, axis=1)[:, ::STEP].sum(axis=2)
    bad = np.array([history.bad(start + block * BLOCK, BLOCK) for block in range(BLOCKS)])
    energy = zeros(STEPS)
    for slow, marks in zip(np.minimum(np.abs(sums) // 2, 2**15 - 1), bad.T, strict=True):
        sizes = slow.reshape(BLOCKS, -1).sum(axis=1)[~marks].tolist()
        if len(sizes) >= BLOCKS // 4:
            noise = quartile(sizes, 2) + BLOCK // STEP
            energy += np.minimum(slow * 32 // noise, 4095) ** 2
    return energy
