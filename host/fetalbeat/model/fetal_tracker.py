"""Follows the best template, and asks the verdict about it: the twin of `fetal_tracker.c`."""

from collections.abc import Iterator
from itertools import pairwise

from fetalbeat.model import fetal_verdict, qrs_shape, step_costs
from fetalbeat.model import parameters as tuned
from fetalbeat.model.beat_rate import AGE
from fetalbeat.model.fetal_candidates import Candidates
from fetalbeat.model.fetal_match import FetalTemplate, locking_q8
from fetalbeat.model.fetal_noise import (
    BLOCK_SLOTS,
    SLOT,
    SLOT_FRAMES,
    WINDOW_BLOCKS,
    BlockNoise,
    Noise,
)
from fetalbeat.model.fetal_rate import FetalRate, rate_of
from fetalbeat.model.fetal_rhythm import LONGEST_INTERVAL, SHORTEST_INTERVAL
from fetalbeat.model.fetal_verdict import Odds, QrsMeasures
from fetalbeat.model.fetal_viterbi import Beat, Peak, Viterbi
from fetalbeat.model.fixed import clamp, divide, round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.maternal_canceller import CancellerState
from fetalbeat.model.numeric import (
    Ints,
    histogram_add,
    limit,
    log_q8,
    peak_offset_q8,
    quartile,
    root,
)
from fetalbeat.model.qrs_shape import SHAPE_CENTRE, SHAPE_TICKS

BLOCK_FRAMES = 2 * BLOCK
HIGH_PEAK_Q4 = 13
BETTER_LEAD_Q8 = 57


def find_peak(outputs_q8: list[int], expected_q8: list[int], covered: bool) -> Peak:
    """Return the highest local maximum of a slot's outputs, which have one more at either side."""
    best = max(range(SLOT), key=lambda at: outputs_q8[at + 1])
    before, top, after = outputs_q8[best : best + 3]
    expected_q3 = round_shift(expected_q8[2 * best // SLOT], 5)
    if top <= max(before, 0) or top < after:
        return Peak(0, expected_q3, 0, covered)
    offset_q8 = peak_offset_q8(before, top, after)
    height_q3 = min(round_shift(top + ((after - before) * offset_q8 >> 10), 5), 255)
    return Peak(
        height_q3,
        expected_q3,
        clamp(2 * best + round_shift(offset_q8, 7), 0, SLOT_FRAMES - 1),
        covered,
    )


def quality_of(beats: list[Beat], now: int, odds: Odds) -> int:
    heights_q6 = [min(beat.height_q6, 8 * 64) for beat in beats if now - beat.frame <= AGE]
    by_snr = (sum(heights_q6) // max(len(heights_q6), 1) - 2 * 64) * 100 // (5 * 64)
    return clamp(min(by_snr, odds.fetal_q8 * 20 >> 8), 1, 100)


class Tracker:
    qrs: FetalTemplate
    viterbi: Viterbi
    next_block: int
    learned: int

    def __init__(self, leads: int, start: int, known: FetalTemplate | None = None) -> None:
        self.noise, self.candidates = Noise(leads, start), Candidates(leads, known)
        self.given, self.given_intervals = -LONGEST_INTERVAL, (0, 0)
        self.outputs_q8, self.expected_q8 = [0] * (1 + SLOT + BLOCK), [0] * (2 + 2 * BLOCK_SLOTS)
        self.rate = FetalRate()
        self.llr_q8 = self.support_q8 = self.until_verdict = self.quality = self.best_lead = 0
        self.holding = self.accepted = self.noisy = self.locked = False
        self.idle = True
        self._steps: Iterator[int] = iter(())

    def step(self, history: History, canceller: CancellerState) -> int:
        """Do one step of the work on a block, and return its cost."""
        if self.idle:
            self.idle, self._steps = False, self._block(history, canceller)
        return next(self._steps)

    def _block(self, history: History, canceller: CancellerState) -> Iterator[int]:
        """Yield after each step. `idle` is set before the last."""
        noise = self.noise
        noise.step(history, canceller.rate)
        yield step_costs.MEASURE
        weighted_q8, searching = noise.whiten(history, noise.blocks - 1), False
        behind = history.end - noise.next > tuned.TRACKER_BACKLOG_TICKS
        if self._is_secure():
            self.candidates.pause(self.qrs)
        elif behind and self.holding and self.llr_q8 >= tuned.TRACKER_PROMISING_Q8:
            pass
        elif searching := noise.blocks > tuned.TRACKER_SETTLING_BLOCKS:
            self.candidates.begin(noise, history)
        else:
            self.idle = True
        yield step_costs.WHITEN
        for index in range(len(self.candidates.all) * searching):
            self.candidates.step(index, noise, weighted_q8)
            yield step_costs.CANDIDATE
        if self.holding:
            gain_q8 = self._follow(weighted_q8)
            silent = self._recent_llr_q8() <= 0 and self._is_clear()
            gain_q8 -= tuned.TRACKER_SILENCE_Q8 if silent else tuned.TRACKER_LEAK_Q8
            self.llr_q8 = clamp(self.llr_q8 + gain_q8, 0, tuned.TRACKER_MOST_Q8)
            yield step_costs.FOLLOW
            while self._learn(history):
                yield step_costs.LEARN
            self.until_verdict -= 1
            self.idle = self.until_verdict >= 0
            yield step_costs.SMALL
            self._judge(history, canceller)
            self.idle = self.accepted and self.viterbi.llr_q8(2 * tuned.TRACKER_RECENT_BLOCKS) > 0
            yield step_costs.JUDGE
        self.idle = noise.blocks < tuned.TRACKER_FIRST_BLOCKS or not self._adopt(history)
        yield step_costs.SMALL
        while self.next_block < noise.blocks:
            self._follow(noise.whiten(history, self.next_block))
            yield step_costs.FOLLOW + step_costs.WHITEN
        yield step_costs.SMALL  # the C looks for a beat to learn, and finds none
        self._judge(history, canceller)
        self.idle = True
        yield step_costs.JUDGE

    def _recent_llr_q8(self) -> int:
        return self.viterbi.llr_q8(tuned.TRACKER_RECENT_BLOCKS)

    def _recent_snr_q6(self) -> int:
        return self.viterbi.snr_q6(tuned.TRACKER_RECENT_BLOCKS * BLOCK_SLOTS)

    def _is_clear(self) -> bool:
        return self._recent_snr_q6() >= tuned.TRACKER_NOISY_SNR_Q6

    def _is_secure(self) -> bool:
        return (
            self.accepted
            and self.llr_q8 >= tuned.TRACKER_SECURE_Q8
            and self._recent_llr_q8() > tuned.TRACKER_SECURE_RECENT_Q8
        )

    def _follow(self, weighted_q8: Ints) -> int:
        match = self.qrs.match(self.noise, self.noise.of(self.next_block), weighted_q8)
        self.outputs_q8 = self.outputs_q8[BLOCK:] + match.outputs_q8
        self.expected_q8 = self.expected_q8[-2:] + match.expected_q8
        first, gain_q8 = self.next_block * BLOCK_SLOTS - 1, 0
        self.next_block += 1
        for n in range(self.viterbi.next - first, BLOCK_SLOTS):
            block, slot = divmod(first + n, BLOCK_SLOTS)
            covered = self.noise.of(block).phases[slot] == 0
            gain_q8 += self.viterbi.step(
                find_peak(self.outputs_q8[n * SLOT :], self.expected_q8[2 * n :], covered)
            )
        return gain_q8

    def _choose_lead(self) -> None:
        logs_q8 = [
            log_q8(qrs_shape.peak(shape) + 1) - log_q8(root(variance + 2**20))
            for shape, variance in zip(
                self.qrs.shape_q8, self.noise.usual.diagonal().tolist(), strict=True
            )
        ]
        for lead, own_q8 in enumerate(logs_q8):
            if own_q8 > logs_q8[self.best_lead] + BETTER_LEAD_Q8:
                self.best_lead = lead

    def _learn(self, history: History) -> bool:
        beats = self.viterbi.beats(max(self.learned, self.viterbi.window))
        if (
            not beats
            or beats[0].frame >= self.next_block * BLOCK_FRAMES - tuned.TRACKER_LEARN_FRAMES
        ):
            return False
        beat, block = beats[0], self.noise.of(beats[0].frame // BLOCK_FRAMES)
        self.learned = beat.frame + SHORTEST_INTERVAL
        if beat.height_q6 > 0:
            histogram_add(
                self.qrs.phases, block.phases[beat.frame // SLOT_FRAMES % BLOCK_SLOTS], 256
            )
            if not beat.covered:
                self._learn_beat(history, block, beat.frame)
        return True

    def _learn_beat(self, history: History, block: BlockNoise, frame: int) -> None:
        frame += limit(divide(qrs_shape.centroid_q4(self.qrs.shape_q8), 32), 1)
        first = self.noise.start + (frame >> 1) - SHAPE_CENTRE - 1
        cut = history.read(first, SHAPE_TICKS + 3)[: self.noise.leads]
        between = 9 * (cut[:, 1:-2] + cut[:, 2:-1]) - cut[:, :-3] - cut[:, 3:]
        memory = tuned.TRACKER_TEMPLATE_ENERGY * 256 // max(self.qrs.snr_q8 >> 4, 16) ** 2
        self.qrs.learn(
            16 * between if frame % 2 else 256 * cut[:, 1:-2],
            256,
            self.noise.gain_q12(block),
            clamp(memory, tuned.TRACKER_LEAST_BEATS, tuned.TRACKER_MOST_BEATS),
        )
        self._choose_lead()

    def _judge(self, history: History, canceller: CancellerState) -> None:
        beats, now = self.viterbi.beats(self.viterbi.window), 2 * (history.end - self.noise.start)
        self.noisy = not self._is_clear()
        if len(beats) < fetal_verdict.LEAST_BEATS or self.llr_q8 < tuned.TRACKER_LEAST_Q8:
            self.accepted = False
        else:
            for n, (before, beat) in enumerate(pairwise(beats), 1):
                if self.viterbi.has_gap(before.frame, beat.frame):
                    beats[n] = beat._replace(starts=True)
            self.rate = rate_of(beats, now, self.viterbi.can_hide)
            features = fetal_verdict.features_of(
                self._input(beats, canceller), beats, canceller.rate
            )
            odds = fetal_verdict.odds_of(features)
            self.quality = (
                0 if odds.rate_q8 < fetal_verdict.SHOW_Q8 else quality_of(beats, now, odds)
            )
            faster = features["interval"] < features["maternal_interval"]
            doubt_q8 = tuned.TRACKER_NO_MOTHER_Q8 if faster else tuned.TRACKER_NO_MOTHER_SLOWER_Q8
            doubt_q8 *= not canceller.is_maternal(beside_fetus=faster)
            self.support_q8 = max(
                self.support_q8 + odds.fetal_q8 - fetal_verdict.ACCEPT_Q8 - doubt_q8, 0
            )
            if self.accepted:
                self.accepted = odds.fetal_q8 >= fetal_verdict.KEEP_Q8
            else:
                self.accepted = self.support_q8 >= tuned.TRACKER_SUPPORT_Q8
            if self.accepted:
                self.locked, self.support_q8 = False, 0
            elif (
                self.llr_q8 >= tuned.TRACKER_STRONG_Q8
                and odds.fetal_q8 < tuned.TRACKER_DROPPED_ODDS_Q8
            ):
                self.locked, self.holding, self.llr_q8 = fetal_verdict.is_locked(features), False, 0
        self.until_verdict = tuned.TRACKER_VERDICT_BLOCKS * (1 if self.accepted else 2) - 1

    def _input(self, beats: list[Beat], canceller: CancellerState) -> fetal_verdict.Input:
        high_q6 = quartile((beat.height_q6 for beat in beats), 2) * HIGH_PEAK_Q4 >> 4
        return fetal_verdict.Input(
            2 * self.noise.start,
            self.llr_q8,
            self.viterbi.llr_q8(WINDOW_BLOCKS),
            self._recent_llr_q8(),
            self._recent_snr_q6(),
            self.rate.bpm_x10,
            locking_q8(self.qrs.phases, self.noise.exposure),
            self.viterbi.peaks_over(beats[0].frame, beats[-1].frame, high_q6),
            self.noise.leads,
            canceller.maternal.snr_q8,
            canceller.maternal.misfits_q8,
            QrsMeasures.of(self.qrs.shape_q8, 4),
            QrsMeasures.of(canceller.maternal.shape[: self.noise.leads], 0),
        )

    def _adopt(self, history: History) -> bool:
        least_q8 = max(tuned.TRACKER_ADOPT_Q8, self.llr_q8 + tuned.TRACKER_MARGIN_Q8)
        offer = self.candidates.offer(tuned.TRACKER_REPLACE_Q8 if self.accepted else least_q8)
        if not offer:
            return False
        self.qrs, self.llr_q8 = offer[0], min(offer[1], tuned.TRACKER_MOST_Q8)
        blocks = self.noise.blocks
        held = divide(self.noise.next - (history.end - history.length), BLOCK) - 2
        self.next_block = blocks - max(min(held, blocks, WINDOW_BLOCKS), 1)
        self.learned, self.support_q8 = blocks * BLOCK_FRAMES, 0
        self.viterbi = Viterbi(self.next_block * BLOCK_SLOTS)
        self.outputs_q8 = [0] * len(self.outputs_q8)
        self.holding, self.accepted = True, False
        self._choose_lead()
        return True
