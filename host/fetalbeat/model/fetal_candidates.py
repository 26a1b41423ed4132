"""Acquires a fetus of unknown shape by online EM: the twin of `fetal_candidates.c`."""

from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from fetalbeat.model import parameters as tuned
from fetalbeat.model.fetal_forward import Forward
from fetalbeat.model.fetal_match import HALF_SLOT, MOST_SHAPE_Q8, FetalTemplate, Match, locking_q8
from fetalbeat.model.fetal_noise import AR_ORDER, SLOT, BlockNoise, Noise
from fetalbeat.model.fixed import divide, dot
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.numeric import Ints, energy, exp_q8, histogram_add, limit, root, zeros
from fetalbeat.model.qrs_shape import SHAPE_CENTRE, SHAPE_TICKS

SEED_KINDS = 4
SEEDS = np.array(
    [
        (-2, -10, -28, -45, -19, 55, 100, 55, -19, -45, -28, -10, -2),
        (-1, -4, -15, -37, -59, -49, 0, 49, 59, 37, 15, 4, 1),
    ]
)
MOST_LLR_Q16 = 1000 * 65536
MOST_EXPECTED_Q8 = 12 * 256
RESEED_BLOCKS = 8
KNOWN_EVERY = 6


def make_seed(seed: int, noise: Noise, block: BlockNoise) -> FetalTemplate:
    kind, channel = divmod(seed, noise.leads)
    wave = SEEDS[kind // 2]
    size_q12 = root(energy(noise.prediction_error(np.pad(wave, (AR_ORDER, 0))[None])))
    scale_q20 = (tuned.CANDIDATE_SEED_SNR_Q8 << 22) // size_q12 * (-1) ** kind
    mix_q8 = [0] * noise.leads
    for lead in range(channel, noise.leads):
        row = block.whitener[lead].tolist()
        left = (65536 << int(block.shifts[lead, 0]) if lead == channel else 0) - dot(row, mix_q8)
        mix_q8[lead] = limit(divide(left, row[lead]), 2**23) if row[lead] > 0 else 0
    shape_q8, first = zeros(noise.leads, SHAPE_TICKS), SHAPE_CENTRE - len(wave) // 2
    shape_q8[:, first : first + len(wave)] = np.outer(mix_q8, wave) * scale_q20 >> 20
    return FetalTemplate(
        shape_q8.clip(-MOST_SHAPE_Q8, MOST_SHAPE_Q8), tuned.CANDIDATE_SEED_BEATS * 256
    )


def _ratios_q8(qrs: FetalTemplate, match: Match, block: BlockNoise) -> list[int]:
    """Return the likelihood ratio of a beat at each tick."""
    snr_q8, missed_q8 = max(qrs.snr_q8, 32), tuned.CANDIDATE_MISSED_Q8
    excess_q8 = tuned.CANDIDATE_FREEDOM * len(qrs.shape_q8) * 65536 // qrs.beats_q8 * 256 // snr_q8
    scale_q8 = max(snr_q8 - excess_q8, tuned.CANDIDATE_SEED_SNR_Q8) * 256 // snr_q8
    ratios_q8 = []
    for at, output_q8 in enumerate(match.outputs_q8):
        expected_q8 = min(match.expected_q8[at // HALF_SLOT] * scale_q8 >> 8, MOST_EXPECTED_Q8)
        llr_q8 = (
            expected_q8 * (output_q8 - (expected_q8 >> 1)) >> 8 if block.phases[at // SLOT] else 0
        )
        ratio_q8 = exp_q8(min(llr_q8, tuned.CANDIDATE_MOST_BEAT_Q8))
        ratios_q8.append(missed_q8 + (ratio_q8 * (256 - missed_q8) >> 8))
    return ratios_q8


@dataclass
class Candidate:
    qrs: FetalTemplate
    forward: Forward = field(default_factory=Forward)
    llr_q16: int = 0
    age: int = 0
    rest: int = 0


class Candidates:
    gain_q12: Ints
    residual: Ints

    def __init__(self, leads: int, known: FetalTemplate | None) -> None:
        unseeded = Candidate(FetalTemplate(zeros(leads, SHAPE_TICKS), 0))
        self.all = [unseeded] * (SEED_KINDS * min(leads, 4))
        self.known = known
        self.seed = self.until_known = 0

    def begin(self, noise: Noise, history: History) -> None:
        self.gain_q12 = noise.gain_q12(noise.of(noise.blocks - 1))
        self.residual = history.read(noise.next - BLOCK - SHAPE_CENTRE, BLOCK + SHAPE_TICKS)[
            : noise.leads
        ]
        poor = [
            one
            for one in self.all
            if one.age == tuned.CANDIDATE_TRIAL_BLOCKS
            and one.llr_q16 < tuned.CANDIDATE_POOR_Q8 * 256
        ]
        if poor and noise.blocks % RESEED_BLOCKS == 0:
            min(poor, key=lambda one: one.llr_q16).age = 0

    def step(self, index: int, noise: Noise, weighted_q8: Ints) -> None:
        block = noise.of(noise.blocks - 1)
        if self.all[index].age == 0:
            self.all[index] = Candidate(self._next_seed(noise, block))
        one = self.all[index]
        ratios_q8 = _ratios_q8(one.qrs, one.qrs.match(noise, block, weighted_q8), block)
        gain_q8, chances_q15 = one.forward.block(
            [sum(ratios_q8[at : at + 2]) >> 1 for at in range(0, BLOCK, 2)]
        )
        one.llr_q16 += 256 * gain_q8 - divide(one.llr_q16, tuned.CANDIDATE_MEMORY_BLOCKS)
        one.llr_q16 = min(one.llr_q16, MOST_LLR_Q16)
        self._learn(one.qrs, block, ratios_q8, chances_q15)
        one.age, one.rest = min(one.age + 1, tuned.CANDIDATE_TRIAL_BLOCKS), max(one.rest - 1, 0)
        if one.llr_q16 < tuned.CANDIDATE_HOPELESS_Q16 or (
            (noise.blocks + index) % RESEED_BLOCKS == 0
            and locking_q8(one.qrs.phases, noise.exposure) > tuned.CANDIDATE_LOCKED_Q8
        ):
            one.age = 0

    def pause(self, known: FetalTemplate) -> None:
        self.known = deepcopy(known)
        for one in self.all:
            one.llr_q16 = 0

    def offer(self, least_q8: int) -> tuple[FetalTemplate, int] | None:
        ready = [
            one for one in self.all if one.age and not one.rest and one.llr_q16 >> 8 > least_q8
        ]
        if not ready:
            return None
        best = max(ready, key=lambda one: one.llr_q16 >> 8)
        best.rest = tuned.CANDIDATE_REST_BLOCKS
        if best.llr_q16 >> 8 > tuned.CANDIDATE_SPENT_Q8:
            best.age = 0
        return deepcopy(best.qrs), best.llr_q16 >> 8

    def _next_seed(self, noise: Noise, block: BlockNoise) -> FetalTemplate:
        if self.known:
            self.until_known = (self.until_known - 1) % KNOWN_EVERY
            if self.until_known == KNOWN_EVERY - 1:
                return FetalTemplate(self.known.shape_q8, self.known.beats_q8)
        seed, self.seed = self.seed, (self.seed + 1) % (SEED_KINDS * noise.leads)
        return make_seed(seed, noise, block)

    def _learn(
        self, qrs: FetalTemplate, block: BlockNoise, ratios_q8: list[int], chances_q15: list[int]
    ) -> None:
        sums_q8, beats_q8 = zeros(*qrs.shape_q8.shape), 0
        for at, chance_q15 in zip(range(0, BLOCK, 2), chances_q15, strict=True):
            if chance_q15 < tuned.CANDIDATE_LEARNED_CHANCE_Q15:
                continue
            chance_q8 = chance_q15 >> 7
            first_q8 = chance_q8 * ratios_q8[at] // (ratios_q8[at] + ratios_q8[at + 1])
            histogram_add(qrs.phases, block.phases[at // SLOT], chance_q8)
            if block.phases[at // SLOT]:
                ticks = self.residual[:, at : at + SHAPE_TICKS + 1]
                sums_q8 += first_q8 * ticks[:, :-1] + (chance_q8 - first_q8) * ticks[:, 1:]
                beats_q8 += chance_q8
        if beats_q8:
            qrs.learn(sums_q8, beats_q8, self.gain_q12, tuned.CANDIDATE_MEMORY_BEATS)
