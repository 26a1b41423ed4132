"""Models the noise in the residual, and prewhitens it: the twin of `fetal_noise.c`."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.model import lead_whiten
from fetalbeat.model import parameters as tuned
from fetalbeat.model.beat_rate import Rate
from fetalbeat.model.fixed import clamp, divide, dot, saturate16
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.numeric import (
    Ints,
    divide_each,
    energy,
    histogram_add,
    limit,
    saturate_each,
    zeros,
)

SLOT = 8
SLOT_FRAMES = 2 * SLOT
BLOCK_SLOTS = BLOCK // SLOT
SPAN_SLOTS = BLOCK_SLOTS + 2
SPAN = SPAN_SLOTS * SLOT
WINDOW_BLOCKS = 64
WINDOW_SLOTS = WINDOW_BLOCKS * BLOCK_SLOTS
RESIDUAL_PLACES = 5
QRS_REACH = RESIDUAL_PLACES * SLOT // 2
PHASE_BINS = 24
BINS_BEFORE = 9
AR_ORDER = 6
MOST_REFLECTION_Q12 = 4000
MOST_AR_SUM_Q12 = 13 * 4096
ROUNDING_Q16 = 2**18
MANTISSA_BITS = 13
WELCH = np.arange(1, SPAN + 1) * np.arange(SPAN, 0, -1)


class BlockNoise(NamedTuple):
    whitener: Ints
    shifts: Ints
    """A column, with one for each row of the whitener."""
    weights_q7: Ints
    """For each channel and each slot of the span."""
    phases: list[int]

    def mix(self, spans: Ints) -> Ints:
        return saturate_each(self.whitener @ spans >> self.shifts)


def _average(mean: Ints, sample: Ints, memory: int, stale_bits: int) -> None:
    bits = [
        (own + ROUNDING_Q16).bit_length() - (usual + ROUNDING_Q16).bit_length()
        for own, usual in zip(sample.diagonal().tolist(), mean.diagonal().tolist(), strict=True)
    ]
    share_q12 = 4096 // (min(memory, 4) if -min(bits) > stale_bits else memory)
    shift = max(max(bits) - 2, 0) if memory > 4 else 0
    mean += (sample - mean >> shift) * share_q12 >> 12


def _maternal_lag(maternal: Rate, frame: int) -> int:
    lag = PHASE_BINS * SLOT_FRAMES
    for beat in maternal.beats:
        since = limit(frame - beat, PHASE_BINS * SLOT_FRAMES)
        if since >= 0:
            return lag if 0 < -lag < min(since, (BINS_BEFORE + 1) * SLOT_FRAMES) else since
        lag = since
    return lag


def phase_bin(lag: int) -> int:
    if abs(lag) <= tuned.NOISE_QRS_REACH_FRAMES:
        return 0
    if lag < 0:
        return clamp(-lag // SLOT_FRAMES, 1, BINS_BEFORE)
    return min(BINS_BEFORE + lag // SLOT_FRAMES, PHASE_BINS - 1)


class Noise:
    def __init__(self, leads: int, start: int) -> None:
        self.leads, self.start, self.blocks = leads, start, 0
        self.maternal_beat, self.maternal_beats = 2 * (start + QRS_REACH), 0
        self.near = [zeros(leads, leads)] * 3
        self.usual = zeros(leads, leads)
        self.around_qrs = zeros(RESIDUAL_PLACES, leads, leads)
        self.autocorrelation_q20 = zeros(AR_ORDER)
        self.ar_q12 = [0] * AR_ORDER
        self.exposure = zeros(PHASE_BINS)
        self.window: dict[int, BlockNoise] = {}

    @property
    def next(self) -> int:
        return self.start + self.blocks * BLOCK

    def of(self, block: int) -> BlockNoise:
        return self.window[block % WINDOW_BLOCKS]

    def step(self, history: History, maternal: Rate) -> None:
        start, memory = self.next, min(self.blocks + 1, tuned.NOISE_MEMORY_BLOCKS)
        for first in (start + BLOCK,) if self.blocks else (start, start + BLOCK):
            self.near = [*self.near[1:], self._covariance(history, first, BLOCK)]
        _average(self.usual, self.near[1], memory, 4)
        local = (
            tuned.NOISE_NEIGHBOUR_SHARE_Q4 * (self.near[0] + self.near[2])
            + tuned.NOISE_OWN_SHARE_Q4 * self.near[1]
            + tuned.NOISE_USUAL_SHARE_Q4 * self.usual
        ) >> 4
        for frame in reversed(maternal.beats):
            if frame > self.maternal_beat and frame // 2 + QRS_REACH <= start + 2 * BLOCK:
                self._learn_maternal_residual(history, frame // 2)
                self.maternal_beat = frame
        local += ROUNDING_Q16 * np.eye(self.leads, dtype=np.int64)
        whitener_q22 = lead_whiten.whiten(local, history.bad(start, BLOCK))
        sizes = np.abs(whitener_q22).max(axis=1).tolist()
        narrowing = np.array([[max(size.bit_length() - MANTISSA_BITS, 0)] for size in sizes])
        block = self.window[self.blocks % WINDOW_BLOCKS] = BlockNoise(
            whitener_q22 >> narrowing,
            lead_whiten.BITS - 8 - narrowing,
            zeros(self.leads, SPAN_SLOTS),
            [],
        )
        self._weigh_slots(block, maternal)
        self._learn_spectrum(history, block, memory)
        self.blocks += 1

    def whiten(self, history: History, block: int) -> Ints:
        """Return the block's span in whitened channels, times their weights, in Q8."""
        noise = self.of(block)
        spans = self._filter(history, self.start + block * BLOCK - SLOT, SPAN)
        weighted_q8: Ints = noise.mix(spans) * noise.weights_q7.repeat(SLOT, axis=1) >> 7
        return weighted_q8

    def gain_q12(self, block: BlockNoise) -> Ints:
        covariance_q8 = (block.whitener @ self.usual >> block.shifts + 16).clip(-(2**30), 2**30)
        terms = covariance_q8[:, :, None] * block.whitener[:, None] * 256 >> block.shifts[:, None]
        gain: Ints = (terms.sum(axis=0) >> 12).clip(-(2**23), 2**23)
        return gain

    def prediction_error(self, values: Ints) -> Ints:
        """Return the filter's output, Q12, for each value after the first AR_ORDER of a row."""
        errors: Ints = sliding_window_view(values, AR_ORDER + 1, axis=1) @ np.array(
            [*self.ar_q12[::-1], 4096]
        )
        return errors

    def _filter(self, history: History, start: int, n: int) -> Ints:
        ticks = history.read(start - AR_ORDER, n + AR_ORDER)[: self.leads]
        return saturate_each(self.prediction_error(ticks) + 512 >> 10)

    def _covariance(self, history: History, start: int, n: int) -> Ints:
        return lead_whiten.covariance_q16(self._filter(history, start, n))

    def _learn_maternal_residual(self, history: History, centre: int) -> None:
        self.maternal_beats = min(self.maternal_beats + 1, tuned.NOISE_RESIDUAL_BEATS)
        for place, mean in enumerate(self.around_qrs):
            sample = self._covariance(history, centre - QRS_REACH + place * SLOT, SLOT)
            _average(mean, sample, self.maternal_beats, 6)

    def _residual_variances_q8(self, block: BlockNoise, place: int) -> Ints:
        if not 0 <= place < RESIDUAL_PLACES:
            return zeros(self.leads)
        excess = self.around_qrs[place] - self.usual >> 16
        sums: Ints = (block.whitener @ excess * block.whitener).sum(axis=1)
        return (sums >> 2 * block.shifts[:, 0] + 8).clip(0, 128 * 256)

    def _weigh_slots(self, block: BlockNoise, maternal: Rate) -> None:
        for slot in range(SPAN_SLOTS):
            lag = _maternal_lag(maternal, 2 * self.next + (2 * slot - 1) * SLOT)
            place, part = divmod(lag + 2 * QRS_REACH - SLOT, 16)
            before, after = (self._residual_variances_q8(block, place + n) for n in (0, 1))
            block.weights_q7[:, slot] = (
                128 * 256 // (256 + (before * (16 - part) + after * part >> 4))
            )
            if 1 <= slot <= BLOCK_SLOTS:
                block.phases.append(phase_bin(lag))
                histogram_add(self.exposure, phase_bin(lag), 32)

    def _learn_spectrum(self, history: History, block: BlockNoise, memory: int) -> None:
        lags_q20 = []
        for channel in block.mix(history.read(self.next - SLOT, SPAN)[: self.leads]) * WELCH >> 10:
            if power := energy(channel):
                shift = max(power.bit_length() - 15, 0)
                products = np.correlate(channel, channel, "full")[SPAN : SPAN + AR_ORDER] >> shift
                lags_q20.append(divide_each(products * 32768, power >> shift) * 32)
        if lags_q20:
            mean_q20 = divide_each(np.sum(lags_q20, axis=0), len(lags_q20))
            self.autocorrelation_q20 += divide_each(mean_q20 - self.autocorrelation_q20, memory)
        self._design_filter(self.autocorrelation_q20.tolist())

    def _design_filter(self, lags_q20: list[int]) -> None:
        taps_q12, error_q20 = [0] * AR_ORDER, 2**20 + tuned.NOISE_WHITE_FLOOR_Q20
        self.ar_q12 = [0] * AR_ORDER
        for order in range(AR_ORDER):
            left_q32 = lags_q20[order] * 4096 + dot(self.ar_q12, lags_q20[:order][::-1])
            taps_q12[order] = reflection_q12 = limit(
                divide(-left_q32, error_q20), MOST_REFLECTION_Q12
            )
            for lag in range(order):
                taps_q12[lag] += reflection_q12 * self.ar_q12[order - 1 - lag] >> 12
            if sum(map(abs, taps_q12[:order])) > MOST_AR_SUM_Q12:
                return
            self.ar_q12 = [saturate16(tap) for tap in taps_q12]
            error_q20 -= error_q20 * reflection_q12**2 >> 24
