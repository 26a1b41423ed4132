"""Learns the maternal QRS a step at a time: the twin of `maternal_learning.c`.

Each generator yields the cost of a step, where the C returns it.
"""

from collections.abc import Generator
from itertools import pairwise

import numpy as np

from fetalbeat.model import parameters as tuned
from fetalbeat.model import step_costs
from fetalbeat.model.fixed import round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.lead_whiten import covariance_q16
from fetalbeat.model.maternal_beats import QRS_REACH, Maternal
from fetalbeat.model.maternal_envelope import BLOCKS, LEARN_TICKS, envelope_beats
from fetalbeat.model.numeric import quartile, root, trimmed_mean
from fetalbeat.model.qrs_shape import SHAPE_CENTRE, SHAPE_TICKS, bandwidth_q8, centroid_q4

BLOCKS_PER_STEP = 4
ROUNDS = 2
LEAST_BEATS = 3

Steps = Generator[int, None, list[int]]


def learn(maternal: Maternal, history: History, start: int) -> Steps:
    """Return the beats as ticks after `start` in Q8, or none if no heart stands out."""
    beats_q8 = yield from _learn_heart(maternal, history, start, [])
    yield step_costs.CHOOSE
    bandwidth = bandwidth_q8(maternal.shape)
    if beats_q8 and bandwidth > tuned.LEARNING_NARROW_Q8:
        other = Maternal(maternal.ignored)
        others_q8 = yield from _learn_heart(other, history, start, beats_q8)
        is_wider = bandwidth_q8(other.shape) * 16 <= bandwidth * tuned.LEARNING_WIDER_Q4
        if others_q8 and is_wider and _is_another_heart(others_q8, beats_q8):
            vars(maternal).update(vars(other))
            beats_q8 = others_q8
        yield step_costs.CHOOSE
    return beats_q8


def _learn_heart(heart: Maternal, history: History, start: int, known_q8: list[int]) -> Steps:
    yield from [step_costs.ENVELOPE] * history.rows
    beats_q8 = envelope_beats(history, start, known_q8)
    yield step_costs.GUESS
    for n in range(ROUNDS):
        if len(beats_q8) < LEAST_BEATS:
            break
        firsts = [start + round_shift(beat, 8) - SHAPE_CENTRE for beat in beats_q8]
        for row in range(history.rows):
            cuts = np.array([history.read(first, SHAPE_TICKS)[row] * 16 for first in firsts])
            heart.shape[row] = [trimmed_mean(tick) for tick in cuts.T.tolist()]
            yield step_costs.SHAPE_ROW
        _measure_noise(heart, history, start, beats_q8)
        yield from [step_costs.NOISE_BLOCKS] * (2 * BLOCKS // BLOCKS_PER_STEP)
        shift_q8 = 0 if n else centroid_q4(heart.shape) * 16
        matched = heart.design(heart.noise_q16, np.zeros(history.rows, bool))
        heart.snr_q8 = matched.height_q8
        heart.rewind(start)
        yield step_costs.DESIGN
        beats_q8 = []
        for block in range(1, BLOCKS + 1):
            if beat := heart.find(history, matched):
                beats_q8.append((beat.tick - start) * 256 + beat.offset_q8 + shift_q8)
            if block % BLOCKS_PER_STEP == 0:
                yield step_costs.SCAN_BLOCKS
    heart.rewind(start)
    heart.weight, heart.misfits_q8 = len(beats_q8), 0
    stands_out = len(beats_q8) >= LEAST_BEATS and heart.snr_q8 >= tuned.LEARNING_LEAST_SNR_Q8
    return beats_q8 if stands_out else []


def _measure_noise(heart: Maternal, history: History, start: int, beats_q8: list[int]) -> None:
    between = [
        covariance_q16(history.read(start + block, BLOCK))
        for block in range(0, LEARN_TICKS, BLOCK)
        if not any(-QRS_REACH < (beat >> 8) - block < BLOCK + QRS_REACH for beat in beats_q8)
    ]
    heart.noise_q16[:] = 0
    size = quartile((root(int(block.trace())) for block in between), 3) if between else 0
    for block_q16 in between:
        heart.learn_noise(block_q16, size**2)


def _is_another_heart(beats_q8: list[int], first_q8: list[int]) -> bool:
    intervals = [later - earlier for earlier, later in pairwise(beats_q8)]
    offsets = [
        beat
        - max((first for first in first_q8 if first < beat + QRS_REACH * 256), default=first_q8[0])
        for beat in beats_q8
    ]
    usual, middle = quartile(intervals, 2), quartile(offsets, 2)
    steady = sum(abs(interval - usual) < usual // 6 for interval in intervals)
    locked = sum(abs(offset - middle) < tuned.LEARNING_SAME_PLACE_TICKS * 256 for offset in offsets)
    return 2 * locked <= len(beats_q8) <= 2 * steady
